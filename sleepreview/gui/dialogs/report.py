"""Chooses what the agreement report covers, and writes it."""

import contextlib
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from PySide6.QtCore import QDate, QStandardPaths, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDateEdit,
    QDialog,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSpinBox,
    QWidget,
)

from sleepreview.domain import CancelledError, FileError, Progress, SleepReviewError
from sleepreview.gui.tasks import Task, run_with_progress
from sleepreview.gui.widgets import ask, dialog_buttons, hbox, plain_label, tell, vbox
from sleepreview.reports import Selection
from sleepreview.reports.agreement import choices, wording
from sleepreview.reports.agreement.measuring import measure_agreement
from sleepreview.reports.agreement.values import Report
from sleepreview.reports.agreement.writing import write_agreement
from sleepreview.workspace import Workspace
from sleepreview.workspace.audits import EPOCHS, set_usual_reference, usual_reference

_TITLE = "Agreement report"
_FORMATS = {
    ".pdf": "PDF, to print or file",
    ".html": "Web page",
    ".csv": "CSV, for a spreadsheet",
    ".json": "JSON, for programs",
}


class Picker(QWidget):
    """Names to tick, with a search. `unticked` says what it means that none is."""

    def __init__(self, what: str, unticked: str = "all") -> None:
        super().__init__()
        self._what, self._unticked = what, unticked
        self.heading, self.names = plain_label(style="heading"), QListWidget()
        self.names.setAccessibleName(what)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName(f"Search the {what.lower()}")
        layout = vbox(self, spacing=4)
        for widget in (self.heading, self.search, self.names):
            layout.addWidget(widget)
        self.names.itemChanged.connect(self._count)
        self.search.textChanged.connect(self._narrow)
        self._count()

    def offer(self, names: Iterable[str]) -> None:
        for name in names:
            item = QListWidgetItem(name)
            item.setCheckState(Qt.CheckState.Unchecked)
            self.names.addItem(item)

    @property
    def chosen(self) -> list[str]:
        return [self.names.item(row).text() for row in self.chosen_rows]

    @property
    def chosen_rows(self) -> list[int]:
        return [at for at, it in enumerate(self._items) if it.checkState() is Qt.CheckState.Checked]

    @property
    def _items(self) -> list[QListWidgetItem]:
        return [self.names.item(row) for row in range(self.names.count())]

    def _count(self) -> None:
        count = len(self.chosen)
        self.heading.setText(f"{self._what}: {f'{count} chosen' if count else self._unticked}")

    def _narrow(self, text: str) -> None:
        for item in self._items:
            item.setHidden(text.casefold() not in item.text().casefold())


class ReportDialog(QDialog):
    def __init__(self, parent: QWidget | None, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self.setWindowTitle(_TITLE)
        self.resize(640, 520)
        self.clinicians, self.nights = Picker("Clinicians"), Picker("Nights")
        self.clinicians.offer(workspace.settings.people)
        self.reference, self.format = QComboBox(), QComboBox()
        for name in ("", *workspace.settings.clinicians):
            self.reference.addItem(name or "Nobody", name)
        self.reference.setCurrentIndex(self.reference.findData(usual_reference(workspace)))
        self.reference.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        for suffix, text in _FORMATS.items():
            self.format.addItem(text, suffix)
        today = QDate.currentDate()
        self.by_date, self.by_epoch = QCheckBox("Finished from"), QCheckBox("Epochs from")
        self.since, self.until = QDateEdit(today.addMonths(-3)), QDateEdit(today)
        for day in (self.since, self.until):
            day.setCalendarPopup(True)
            day.setDisplayFormat("d MMM yyyy")
        self.first, self.last = (
            QSpinBox(minimum=1, maximum=99_999, value=value) for value in (1, EPOCHS)
        )
        self._lay_out()
        self.task = Task(lambda _: choices.night_names(workspace), self)
        self.task.done.connect(lambda found: self.nights.offer(sorted({*found.values()} - {""})))
        self.task.failed.connect(self.nights.heading.setText)
        self.task.start()

    def _lay_out(self) -> None:
        lists, form = hbox(spacing=12), QFormLayout()
        lists.addWidget(self.clinicians)
        lists.addWidget(self.nights)
        form.addRow(self.by_date, _range(self.by_date, self.since, self.until))
        form.addRow(self.by_epoch, _range(self.by_epoch, self.first, self.last))
        form.addRow("Reference scorer", self.reference)
        form.addRow("Format", self.format)
        layout = vbox(self, spacing=10, margins=(16, 14, 16, 14))
        if self._workspace.simulated:
            layout.addWidget(plain_label(wording.SIMULATED, style="badge"))
        about = (
            "How well each clinician agrees with colleagues, with a reference scorer and with the "
            "model, from finished reviews. Tick names to narrow it down."
        )
        layout.addWidget(plain_label(about, style="muted"))
        layout.addLayout(lists, 1)
        layout.addLayout(form)
        layout.addWidget(dialog_buttons(self, "Save the report…"))

    def selection(self) -> Selection:
        days = [
            date(day.year(), day.month(), day.day())
            for day in (self.since.date(), self.until.date())
        ]
        since, until = days if self.by_date.isChecked() else (None, None)
        epochs = (self.first.value(), self.last.value()) if self.by_epoch.isChecked() else None
        chosen = (self.clinicians.chosen, self.nights.chosen)
        return Selection(*chosen, since, until, epochs, self.reference.currentData())

    def accept(self) -> None:
        """Stays open, with the choices kept, unless the report was written."""
        try:
            selection = self.selection()
            if (target := self._choose_file()) is None:
                return
            report = run_with_progress(self, _TITLE, lambda p: self._write(selection, target, p))
        except CancelledError:
            return
        except SleepReviewError as error:
            tell(self, "The report was not written", str(error))
            return
        said = [f"{target} is written.", *wording.missing(report), *report.warnings[:3]]
        if ask(self, _TITLE, "\n\n".join(said), "Open it", "Close"):
            QDesktopServices.openUrl(QUrl.fromLocalFile(target))
        super().accept()

    def _choose_file(self) -> Path | None:
        name = f"agreement-{date.today()}{self.format.currentData()}"
        return choose_report_file(self, self._workspace, name)

    def _write(self, selection: Selection, target: Path, progress: Progress) -> Report:
        report = measure_agreement(self._workspace, selection, progress, parallel=True)
        progress(1, "Writing the report")
        write_agreement(report, target)
        # A read-only workspace can still be reported on.
        with contextlib.suppress(FileError):
            set_usual_reference(self._workspace, selection.reference or "")
        return report


def choose_report_file(parent: QWidget, workspace: Workspace, name: str) -> Path | None:
    suffix, title = Path(name).suffix, parent.windowTitle()
    folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    suggested = Path(folder) / (f"simulated-{name}" if workspace.simulated else name)
    kinds = sorted(_FORMATS, key=lambda each: each != suffix)
    patterns = ";;".join(f"{_FORMATS[each]} (*{each})" for each in kinds)
    name, _ = QFileDialog.getSaveFileName(parent, title, str(suggested), patterns)
    if not name or Path(name).suffix.lower() in _FORMATS:
        return Path(name) if name else None
    # The file dialog asked about replacing the name as typed, not this one.
    target = Path(name + suffix)
    free = not target.exists() or ask(parent, title, f"{target} exists already.", "Replace it")
    return target if free else None


def _range(switch: QCheckBox, low: QWidget, high: QWidget) -> QHBoxLayout:
    row = hbox(spacing=8)
    row.addWidget(low, 1)
    row.addWidget(plain_label("to", wrap=False))
    row.addWidget(high, 1)
    for end, name in ((low, switch.text()), (high, f"{switch.text()}, to")):
        end.setAccessibleName(name)
        end.setEnabled(False)
        switch.toggled.connect(end.setEnabled)
    return row
