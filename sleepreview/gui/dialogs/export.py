"""Choosing what leaves, and where to."""

import os
import re
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QWidget,
)

from sleepreview.domain import CancelledError, Progress, Recording, SleepReviewError
from sleepreview.domain.words import counted
from sleepreview.formats import EXPORT_FORMATS, ExportFormat
from sleepreview.gui.dialogs.settings import SettingsDialog
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import (
    ask,
    button,
    dialog_buttons,
    plain_label,
    run_dialog,
    show_lines,
    tell,
)
from sleepreview.review import ReviewSnapshot
from sleepreview.workspace import Workspace
from sleepreview.workspace.exporting import (
    ExportChoices,
    ExportPlan,
    export_review,
    export_unscored,
    plan_export,
)
from sleepreview.workspace.finding import NamedNight

_SUFFIXES = [each.suffix for each in EXPORT_FORMATS]
_UNSCORED = ["The signals, the stages and the other events", "Nobody's arousals or RERAs"]
_FLAG = re.compile(r" \(--[^)]*\)")


def _suggested(review: ReviewSnapshot, recording: Recording, ending: str) -> Path:
    who = re.sub(r"\W+", "-", review.clinician).strip("-")[:40]
    path = recording.path.absolute().with_name(f"{recording.path.stem[:120]}_{who}_{ending}")
    return path if path.parent.is_dir() else Path.home() / path.name


def export_asking(
    parent: QWidget, workspace: Workspace, night: NamedNight, review: ReviewSnapshot
) -> str:
    """Returns what to say of it."""
    dialog = ExportDialog(parent, workspace, night, review)
    if not run_dialog(dialog):
        raise CancelledError
    what = "a copy" if dialog.for_scorer else counted(len(review.arousals), "arousal")
    done = f"Exported {what} to {dialog.target}."
    if dialog.warnings:
        tell(parent, "Exported", "\n\n".join([done, *dialog.warnings]))
    return done


class ExportDialog(QDialog):
    def __init__(
        self, parent: QWidget, workspace: Workspace, night: NamedNight, review: ReviewSnapshot
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setMinimumWidth(660)
        self._workspace, self._night, self._review = workspace, night, review
        self.warnings: list[str] = []
        self.format = QComboBox()
        self.format.addItems([f"{each.description} ({each.suffix})" for each in EXPORT_FORMATS])
        self.signals = QCheckBox("A copy of the &signals, with the file's other annotations")
        self.whole = QCheckBox("The night's &whole scoring: its stages and other events")
        self.stages = QCheckBox("The sleep s&tages")
        self.keep = QCheckBox("&Keep the source's arousals that this review never judged")
        self.keep.setChecked(True)
        self.durations = QCheckBox("Give the &proposed duration to arousals that have none")
        self.deidentify = QCheckBox("&De-identify: leave out the patient's details, date and notes")
        self.unscored = QCheckBox("For an &outside scorer: the signals, without any arousals")
        self._boxes = (
            *(self.signals, self.whole, self.stages, self.keep, self.durations),
            *(self.deidentify, self.unscored),
        )
        self.holds, self.cautions = plain_label(), plain_label(style="warning")
        self._labels = plain_label()
        self._suggested = _suggested(review, night.header, "arousals.edf")
        self.file = QLineEdit(str(self._suggested))
        self.file.setAccessibleName("File")
        self._lay_out()
        self.format.currentIndexChanged.connect(self._take_format)
        self.file.textEdited.connect(self._follow_suffix)
        self.deidentify.toggled.connect(self._rename)
        self.unscored.toggled.connect(lambda on: self.deidentify.setChecked(True) if on else None)
        for box in self._boxes:
            box.toggled.connect(self._show_plan)
        self._show_plan()

    def _lay_out(self) -> None:
        place, labels = QHBoxLayout(), QHBoxLayout()
        place.addWidget(self.file)
        place.addWidget(button("&Browse…", self._browse))
        labels.addWidget(self._labels, 1)
        labels.addWidget(button("&Change…", self._change_labels))
        form = QFormLayout(self)
        form.addRow("&Format", self.format)
        for box in self._boxes:
            form.addRow("Include" if box is self.signals else "", box)
        form.addRow("EDF+ labels", labels)
        form.addRow("File", place)
        form.addRow(plain_label("The file will hold", style="heading"))
        form.addRow(self.holds)
        form.addRow(self.cautions)
        form.addRow(dialog_buttons(self, "Export"))

    @property
    def for_scorer(self) -> bool:
        return self.unscored.isChecked() and self.unscored.isEnabled()

    def _plan(self) -> ExportPlan:
        choices = ExportChoices(
            signals=self.signals.isChecked() and self.signals.isEnabled(),
            stages=self.stages.isChecked(),
            whole=self.whole.isChecked(),
            deidentify=self.deidentify.isChecked(),
            keep_unjudged=self.keep.isChecked(),
            propose_durations=self.durations.isChecked(),
            byte_order_mark=True,
        )
        return plan_export(self._workspace, self._night, self._review, choices)

    def _show_plan(self) -> None:
        can_copy = self._format.signals and self._night.recording is not None
        self.unscored.setEnabled(can_copy)
        ours = not self.for_scorer
        self.signals.setEnabled(can_copy and ours)
        self.whole.setEnabled(ours)
        self.stages.setEnabled(ours and self._review.hypnogram is not None)
        self._labels.setText(self._workspace.settings.wording.style.text)
        plan = self._plan()
        self.keep.setEnabled(ours and bool(plan.unjudged))
        self.durations.setEnabled(ours and (plan.proposable > 0 or self.durations.isChecked()))
        lines = plan.lines() if ours else _UNSCORED
        if self._review.unaided and not self._review.finished:
            # The source's arousals are not for the eyes of someone who is still scoring.
            lines = [line for line in lines if "source's" not in line]
        self.holds.setText("\n".join(f"•  {line}" for line in lines))
        cautions = plan.warnings(self._workspace) if ours else []
        show_lines(self.cautions, [_FLAG.sub("", text) for text in cautions])
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def _change_labels(self) -> None:
        run_dialog(SettingsDialog(self, self._workspace))
        self._show_plan()

    @property
    def _format(self) -> ExportFormat:
        return EXPORT_FORMATS[self.format.currentIndex()]

    @property
    def target(self) -> Path:
        """A bare name lands beside the recording, and a folder gets the usual name."""
        typed = self._suggested.parent / self.file.text().strip()
        if os.path.isdir(typed):  # noqa: PTH112 - unlike Path.is_dir, it takes any text
            typed /= self._suggested.stem
        return typed if typed.suffix.lower() in _SUFFIXES else Path(f"{typed}{self._format.suffix}")

    def _take_format(self) -> None:
        if self.target.suffix.lower() != self._format.suffix:
            self.file.setText(str(self.target.with_suffix(self._format.suffix)))
        self._show_plan()

    def _follow_suffix(self) -> None:
        if (suffix := Path(self.file.text().strip()).suffix.lower()) in _SUFFIXES:
            self.format.setCurrentIndex(_SUFFIXES.index(suffix))

    def _rename(self, deidentify: bool) -> None:
        # Recordings are often named after the patient.
        if deidentify and self._night.header.path.stem in self.target.name:
            what = "to-score" if self.for_scorer else "arousals"
            name = f"night-{self._review.night.fingerprint[:8]}_{what}{self._format.suffix}"
            self.file.setText(str(self.target.with_name(name)))

    def _browse(self) -> None:
        unasked = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(self, "Export", str(self.target), options=unasked)
        if name:
            self.file.setText(name)
            self._follow_suffix()

    def accept(self) -> None:
        """Stays open, with its settings, unless the file is written."""
        header, target = self._night.header, self.target
        # The writer refuses a source itself, so there is nothing to ask.
        source = target in map(Path.absolute, (header.path, *header.files))
        if (
            os.path.lexists(target)
            and not source
            and not ask(self, "Export", f"{target} exists already.", "Replace it", wary=True)
        ):
            return
        try:
            write = partial(self._write, self._plan(), self.for_scorer, target)
            self.warnings = run_with_progress(self, "Exporting", write)
        except CancelledError:
            pass
        except SleepReviewError as error:
            tell(self, "Not exported", str(error))
        else:
            super().accept()

    def _write(
        self, plan: ExportPlan, for_scorer: bool, target: Path, progress: Progress
    ) -> list[str]:
        workspace, night, deidentify = self._workspace, self._night, plan.choices.deidentify
        if for_scorer:
            return export_unscored(
                workspace, night.header, target, deidentify=deidentify, progress=progress
            )
        return export_review(workspace, night, plan, target, progress=progress)


def choose_summary_file(
    parent: QWidget, review: ReviewSnapshot, recording: Recording
) -> Path | None:
    suggested = str(_suggested(review, recording, "summary.pdf"))
    name, _ = QFileDialog.getSaveFileName(
        parent, "Night summary", suggested, "PDF or web page (*.pdf *.html)"
    )
    if not name:
        return None
    return Path(name if name.lower().endswith((".pdf", ".html")) else f"{name}.pdf")
