"""Choosing a clinician."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QDialog, QVBoxLayout, QWidget

from sleepreview.domain import SleepReviewError
from sleepreview.gui.widgets import dialog_buttons, plain_label, run_dialog
from sleepreview.workspace.names import tidy_name


class NameDialog(QDialog):
    def __init__(self, parent: QWidget, question: str, known: Sequence[str], current: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Clinician")
        self.setMinimumWidth(440)
        self.name = ""
        self.box = QComboBox(editable=True)
        self.box.setAccessibleName("Name")
        # Completion would turn a new "Ann" into the colleague "Anna".
        self.box.setCompleter(None)  # type: ignore[arg-type]
        self.box.addItems(list(known))
        self.box.setCurrentText(current)
        hint = "Pick a name, or type a new one." if known else "Type a name or initials."
        self._hint = plain_label(f"{hint} Decisions are stored under it.", style="muted")
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(question, style="heading"))
        for widget in (self.box, self._hint, dialog_buttons(self, "Continue")):
            layout.addWidget(widget)

    def accept(self) -> None:
        try:
            self.name = tidy_name(self.box.currentText())
        except SleepReviewError as error:
            self._hint.setText(str(error))
        else:
            super().accept()


def ask_name(parent: QWidget, question: str, known: Sequence[str], current: str = "") -> str | None:
    dialog = NameDialog(parent, question, known, current)
    return dialog.name if run_dialog(dialog) else None
