"""Choosing how a night is reviewed."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialog, QRadioButton, QVBoxLayout, QWidget

from sleepreview.gui.widgets import dialog_buttons, plain_label
from sleepreview.review import Mode, Night, ReviewSnapshot

_MODES = {
    Mode.ASSISTED: "Step through the model's candidates, one key for each.",
    Mode.SECOND_LOOK: "Score unaided first, then see only where the model disagrees.",
    Mode.BLIND: "No model, and no one else's marks. For checks between scorers.",
}


class BeginDialog(QDialog):
    """`earlier` are this clinician's own reviews of the night; `compared`, if they saw others'."""

    def __init__(
        self,
        parent: QWidget,
        night: Night,
        clinician: str,
        earlier: Sequence[ReviewSnapshot],
        compared: bool,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Begin a review")
        self.setMinimumWidth(460)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(f"{night.name}, reviewed by {clinician}", style="heading"))
        self.choices = {mode: QRadioButton(f"&{mode.text}") for mode in _MODES}
        for mode, choice in self.choices.items():
            layout.addSpacing(6)
            layout.addWidget(choice)
            explanation = plain_label(_MODES[mode], style="muted")
            explanation.setIndent(22)
            layout.addWidget(explanation)
        layout.addSpacing(6)
        if earlier:
            kept = "Your earlier review is kept, and the Night menu leads back to it."
            layout.addWidget(plain_label(kept))
        if compared or any(review.proposal for review in earlier):
            seen = "others' marks" if compared else "the candidates"
            caution = (
                f"You have seen {seen} for this night, so reports will not count you as blind."
            )
            layout.addWidget(plain_label(caution, style="warning"))
        layout.addWidget(dialog_buttons(self, "Begin"))
        self.choices[Mode.ASSISTED].setChecked(True)
        self.choices[Mode.ASSISTED].setFocus()

    def mode(self) -> Mode:
        return next(mode for mode, choice in self.choices.items() if choice.isChecked())
