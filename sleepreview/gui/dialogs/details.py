"""A mark's decision, onset, duration, cause, reason and note."""

from typing import Any

from PySide6.QtWidgets import QComboBox, QDialog, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from sleepreview.domain import Cause, Kind
from sleepreview.gui.widgets import dialog_buttons, plain_label
from sleepreview.review import Mark, Night, Verdict

_REASONS = (
    "Shorter than 3 s",
    "No shift in the EEG",
    "Under 10 s of sleep before",
    "No chin rise in REM",
    "Spindle or K-complex",
    "Artefact",
    "Awake",
)
_LONGEST_TEXT = 500


class DetailsDialog(QDialog):
    def __init__(self, parent: QWidget, mark: Mark, night: Night) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"{mark.event.label} at {night.time_text(mark.onset)}")
        self.setMinimumWidth(420)
        self._mark = mark
        standing = Verdict.ACCEPTED if mark.candidate else Verdict.ADDED
        self._verdicts = (
            mark.verdict if mark.stands else standing,
            Verdict.REJECTED,
            Verdict.UNSURE,
        )
        self.verdict, self.cause, self.reason = QComboBox(), QComboBox(), QComboBox(editable=True)
        self.verdict.addItems([verdict.capitalize() for verdict in self._verdicts])
        self.verdict.setCurrentIndex(self._verdicts.index(mark.verdict))
        self.cause.addItems(["not given", *(cause.text for cause in Cause)])
        self.cause.setCurrentText(mark.cause.text if mark.cause else "not given")
        self.reason.addItems(["", *_REASONS])
        self.reason.setCurrentText(mark.reason)
        self.duration = QDoubleSpinBox(suffix=" s", decimals=1)
        self.duration.setSpecialValueText("not given")
        self.duration.setRange(0, max(night.duration - mark.onset, mark.duration or 0))
        self.duration.setValue(mark.duration or 0)
        self._shown_duration = self.duration.value()
        self.note = QLineEdit(mark.note, maxLength=max(_LONGEST_TEXT, len(mark.note)))
        form = QFormLayout(self)
        form.addRow("&Decision", self.verdict)
        form.addRow("D&uration", self.duration)
        form.addRow("&Cause", self.cause)
        form.addRow("&Reason for rejecting", self.reason)
        form.addRow("&Note", self.note)
        form.addRow(
            plain_label(
                "The note leaves with an export, unless that is de-identified.", style="muted"
            )
        )
        form.addRow(dialog_buttons(self, "Save"))
        self.verdict.currentIndexChanged.connect(self._enable)
        self._enable()
        self.note.setFocus()

    @property
    def _verdict(self) -> Verdict:
        return self._verdicts[self.verdict.currentIndex()]

    def _enable(self) -> None:
        rejected = self._verdict is Verdict.REJECTED
        self.reason.setEnabled(rejected)
        self.cause.setEnabled(not rejected and self._mark.kind is Kind.AROUSAL)

    def changes(self) -> dict[str, Any]:
        # The box rounds, so a duration that was not touched keeps its own digits.
        touched = self.duration.value() != self._shown_duration
        return {
            "verdict": self._verdict,
            "onset": self._mark.onset,
            "duration": (self.duration.value() or None) if touched else self._mark.duration,
            "cause": (None, *Cause)[self.cause.currentIndex()],
            "reason": self.reason.currentText().strip() if self.reason.isEnabled() else "",
            "note": self.note.text().strip(),
        }
