"""Choosing how a night is reviewed."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QDialog, QRadioButton, QVBoxLayout, QWidget

from sleepreview.gui.widgets import dialog_buttons, hbox, plain_label
from sleepreview.review import Mode, Night, ReviewSnapshot

_MODES = {
    Mode.CHECK: "The scored arousals stand. You answer only where they and the model differ.",
    Mode.ASSISTED: "Go through the night once, with one key for each of the model's candidates.",
    Mode.SECOND_LOOK: "Score unaided first, then see only where the model disagrees.",
    Mode.BLIND: "No model, and no one else's marks. For checks between scorers.",
}


class BeginDialog(QDialog):
    """`earlier` are this clinician's own reviews of the night; `compared`, if they saw others'.

    `to_check` names the files that hold arousals.
    """

    def __init__(
        self,
        parent: QWidget,
        night: Night,
        clinician: str,
        earlier: Sequence[ReviewSnapshot],
        compared: bool,
        to_check: Sequence[str] = (),
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Begin a review")
        self.setMinimumWidth(460)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(f"{night.name}, reviewed by {clinician}", style="heading"))
        modes = [mode for mode in _MODES if to_check or mode is not Mode.CHECK]
        self.choices = {mode: QRadioButton(f"&{mode.text}") for mode in modes}
        self.source = QComboBox()
        self.source.setAccessibleName("The scoring to check")
        self.source.addItems(list(to_check))
        for mode, choice in self.choices.items():
            layout.addSpacing(6)
            layout.addWidget(choice)
            explanation = plain_label(_MODES[mode], style="muted")
            explanation.setIndent(22)
            layout.addWidget(explanation)
            if mode is Mode.CHECK:
                choice.setText("&Check the scoring that exists")
                choice.toggled.connect(self.source.setEnabled)
                indented = hbox(spacing=0, margins=(22, 0, 0, 0))
                indented.addWidget(self.source)
                layout.addLayout(indented)
        layout.addSpacing(6)
        if earlier:
            kept = "Your earlier review is kept, and the Night menu leads back to it."
            layout.addWidget(plain_label(kept))
        if compared or any(review.shown_at for review in earlier):
            seen = "others' marks" if compared else "the candidates"
            caution = (
                f"You have seen {seen} for this night, so reports will not count you as blind."
            )
            layout.addWidget(plain_label(caution, style="warning"))
        layout.addWidget(dialog_buttons(self, "Begin"))
        self.choices[modes[0]].setChecked(True)
        self.choices[modes[0]].setFocus()

    def mode(self) -> Mode:
        return next(mode for mode, choice in self.choices.items() if choice.isChecked())
