"""Assigning the quarter's audit, and its record."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QSpinBox, QWidget

from sleepreview.domain import CancelledError, Progress, SleepReviewError
from sleepreview.domain.words import told
from sleepreview.gui.dialogs.report import Picker, choose_report_file
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import (
    button,
    dialog_buttons,
    fill_table,
    hbox,
    plain_label,
    plain_table,
    show_lines,
    tell,
    vbox,
)
from sleepreview.reports import audit
from sleepreview.reports.agreement.wording import SIMULATED
from sleepreview.workspace import Workspace
from sleepreview.workspace.audits import EPOCHS, NIGHTS, Audits, usual_reference
from sleepreview.workspace.finding import night_to_assign
from sleepreview.workspace.history import Correction
from sleepreview.workspace.names import same_name
from sleepreview.workspace.worklist import Listing

_MARGINS = (16, 14, 16, 14)


def _reference_box(workspace: Workspace) -> QComboBox:
    box = QComboBox()
    box.addItems(workspace.settings.people)
    box.setCurrentText(usual_reference(workspace))
    return box


class AssignDialog(QDialog):
    def __init__(
        self, parent: QWidget, workspace: Workspace, listings: Sequence[Listing], who: str
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Assign an audit")
        self.resize(660, 480)
        self._workspace, self._who = workspace, who
        self._listings = [it for it in reversed(listings) if it.night and it.path]
        self.nights, self.scorers = Picker("Nights", "none"), Picker("Scorers")
        self.nights.offer(it.night.name for it in self._listings if it.night)
        self.scorers.offer(workspace.settings.people)
        self.reference = _reference_box(workspace)
        self.reference.setEditable(True)
        self.reference.setCompleter(None)  # type: ignore[arg-type]
        self.others = QLineEdit(placeholderText="Names that are not listed, with ; between them")
        self.first = QSpinBox(maximum=99_999)
        self.first.setSpecialValueText("Where the patient falls asleep")
        lists, form = hbox(spacing=12), QFormLayout()
        lists.addWidget(self.nights)
        lists.addWidget(self.scorers)
        form.addRow("&More scorers", self.others)
        form.addRow("&Reference scorer", self.reference)
        form.addRow("&First epoch", self.first)
        about = (
            f"Tick {NIGHTS} nights. Each scorer finds them on the worklist, and scores {EPOCHS} "
            "epochs of each, blind. This takes the place of what was assigned in this quarter."
        )
        layout = vbox(self, spacing=10, margins=_MARGINS)
        layout.addWidget(plain_label(about, style="muted"))
        layout.addLayout(lists, 1)
        layout.addLayout(form)
        layout.addWidget(dialog_buttons(self, "Assign"))

    def accept(self) -> None:
        workspace, first = self._workspace, self.first.value() or None
        nights = [self._listings[row].folder for row in self.nights.chosen_rows]
        others = [name for name in self.others.text().split(";") if name.strip()]
        scorers = [*(self.scorers.chosen or workspace.settings.people), *others]
        people = (self.reference.currentText(), scorers)

        def assign(_: Progress) -> None:
            studies = [
                (night_to_assign(workspace, it.locate(), it.record.joined), first) for it in nights
            ]
            Audits(workspace).assign(studies, *people, Correction(self._who))

        try:
            run_with_progress(self, "Assigning", assign)
        except SleepReviewError as error:
            tell(self, "Not assigned", str(error))
        else:
            super().accept()


class RecordDialog(QDialog):
    """Accepted when the clinician wants to step through the `selected` result."""

    def __init__(self, parent: QWidget, workspace: Workspace, clinician: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Audit record")
        self.resize(880, 480)
        self._workspace, self._clinician = workspace, clinician
        self.record: audit.AuditRecord | None = None
        self.reference, self.quarter = _reference_box(workspace), QComboBox()
        quarters = sorted({it.quarter for it in Audits(workspace).every()}, reverse=True)
        for quarter in quarters or [""]:
            self.quarter.addItem(quarter or "None was assigned", quarter)
        self.table = plain_table(*audit.HEADER)
        self.table.setAccessibleName("Each scorer and study")
        self.findings = plain_label()
        self.step = button("Step through my disagreements", self.accept)
        self._lay_out()
        self.table.currentItemChanged.connect(self._enable)
        for box in (self.reference, self.quarter):
            box.activated.connect(self._measure)
        self._measure()

    def _lay_out(self) -> None:
        form, buttons = QFormLayout(), hbox(spacing=8)
        form.addRow("&Quarter", self.quarter)
        form.addRow("&Reference scorer", self.reference)
        buttons.addWidget(self.step)
        buttons.addStretch()
        buttons.addWidget(button("Save the record…", self.save, primary=True))
        buttons.addWidget(button("Close", self.reject))
        layout = vbox(self, spacing=10, margins=_MARGINS)
        layout.addLayout(form)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.findings)
        layout.addLayout(buttons)

    @property
    def selected(self) -> audit.AuditRow | None:
        row = self.table.currentIndex().row()
        return self.record.rows[row] if self.record and row >= 0 else None

    def _enable(self) -> None:
        row = self.selected
        self.step.setEnabled(row is not None and same_name(row.clinician, self._clinician))

    def _measure(self) -> None:
        asked = (self._workspace, self.reference.currentText(), self.quarter.currentData() or None)
        self.record = None
        self.table.clear()
        try:
            record = run_with_progress(self, "Comparing", lambda told: audit.audit(*asked, told))
        except SleepReviewError as error:
            show_lines(self.findings, [str(error)])
        else:
            self.record = record
            fill_table(self.table, map(audit.cells, record.rows))
            simulated = told({SIMULATED: record.simulated})
            lines = [*simulated, *record.findings(), *record.warnings[:2], audit.COVERS]
            show_lines(self.findings, lines)
            own = (
                at for at, it in enumerate(record.rows) if same_name(it.clinician, self._clinician)
            )
            if item := self.table.topLevelItem(next(own, 0)):
                self.table.setCurrentItem(item)
        self._enable()

    def save(self) -> None:
        if (record := self.record) is None:
            return
        name = f"audit-{record.quarter or 'so-far'}.pdf"
        try:
            if target := choose_report_file(self, self._workspace, name):
                run_with_progress(self, "Writing", lambda _: audit.write_audit(record, target))
                tell(self, "Audit record", f"{target} is written.")
        except CancelledError:
            pass
        except SleepReviewError as error:
            tell(self, "The record was not written", str(error))
