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

from sleepreview.domain import CancelledError, Recording, SleepReviewError
from sleepreview.domain.words import counted
from sleepreview.formats import EXPORT_FORMATS, ExportFormat
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, button, dialog_buttons, plain_label, tell
from sleepreview.review import ReviewSnapshot
from sleepreview.workspace import export_review
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.transfer import export_warnings

_SUFFIXES = [each.suffix for each in EXPORT_FORMATS]


def _suggested(review: ReviewSnapshot, recording: Recording, ending: str) -> Path:
    who = re.sub(r"\W+", "-", review.clinician).strip("-")[:40]
    return recording.path.absolute().with_name(f"{recording.path.stem[:120]}_{who}_{ending}")


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, desk: Desk) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setMinimumWidth(620)
        self._desk, self._review = desk, desk.session.review
        self.warnings: list[str] = []
        self.format = QComboBox()
        self.format.addItems([f"{each.description} ({each.suffix})" for each in EXPORT_FORMATS])
        self.signals = QCheckBox(
            "Include a copy of the &signals, with the file's other annotations"
        )
        self.stages = QCheckBox("Include the sleep s&tages")
        self.stages.setEnabled(self._review.hypnogram is not None)
        self.deidentify = QCheckBox(
            "&De-identify: leave out the patient's details, the date and notes"
        )
        self._suggested = _suggested(self._review, desk.recording, "arousals.edf")
        self.file = QLineEdit(str(self._suggested))
        self.file.setAccessibleName("File")
        place = QHBoxLayout()
        place.addWidget(self.file)
        place.addWidget(button("&Browse…", self._browse))
        form = QFormLayout(self)
        form.addRow(plain_label(self._what_leaves(), style="heading"))
        for warning in export_warnings(desk.workspace, self._review):
            form.addRow(plain_label(warning, style="warning"))
        form.addRow("&Format", self.format)
        for box in (self.signals, self.stages, self.deidentify):
            form.addRow("", box)
        form.addRow("File", place)
        form.addRow(dialog_buttons(self, "Export"))
        self.format.currentIndexChanged.connect(self._take_format)
        self.file.textEdited.connect(self._follow_suffix)
        self.deidentify.toggled.connect(self._rename)

    def _what_leaves(self) -> str:
        arousals = len(self._review.arousals)
        others = len(self._review.events) - arousals
        more = f" and {others} other events" * bool(others)
        return f"Accepted or added: {counted(arousals, 'arousal')}{more}."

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
        self.signals.setEnabled(self._format.signals)
        if self.target.suffix.lower() != self._format.suffix:
            self.file.setText(str(self.target.with_suffix(self._format.suffix)))

    def _follow_suffix(self) -> None:
        if (suffix := Path(self.file.text().strip()).suffix.lower()) in _SUFFIXES:
            self.format.setCurrentIndex(_SUFFIXES.index(suffix))

    def _rename(self, deidentify: bool) -> None:
        # Recordings are often named after the patient.
        if deidentify and self._desk.recording.path.stem in self.target.name:
            name = f"night-{self._review.night.fingerprint[:8]}_arousals{self._format.suffix}"
            self.file.setText(str(self.target.with_name(name)))

    def _browse(self) -> None:
        unasked = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(self, "Export", str(self.target), options=unasked)
        if name:
            self.file.setText(name)
            self._follow_suffix()

    def accept(self) -> None:
        """Stays open, with its settings, unless the file is written."""
        desk, target = self._desk, self.target
        # The writer refuses a source itself, so there is nothing to ask.
        source = target in (
            desk.recording.path.absolute(),
            *map(Path.absolute, desk.recording.files),
        )
        if (
            os.path.lexists(target)
            and not source
            and not ask(self, "Export", f"{target} exists already.", "Replace it", wary=True)
        ):
            return
        write = partial(
            export_review,
            desk.workspace,
            self._review,
            desk.recording,
            target,
            signals=self.signals.isChecked() and self._format.signals,
            stages=self.stages.isChecked(),
            deidentify=self.deidentify.isChecked(),
        )
        try:
            self.warnings = run_with_progress(self, "Exporting", lambda told: write(progress=told))
        except CancelledError:
            pass
        except SleepReviewError as error:
            tell(self, "Not exported", str(error))
        else:
            super().accept()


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
