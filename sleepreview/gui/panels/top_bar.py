"""Which night this is, whose review, and the few buttons that go with it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QPushButton, QSizePolicy, QWidget

from sleepreview.gui.commands import COMMANDS
from sleepreview.gui.preferences import Preferences
from sleepreview.gui.traces.viewport import LOWER_PAGES, PAGES, Viewport, length_text
from sleepreview.gui.widgets import button, hbox, literal, plain_label, tooltip
from sleepreview.review import Mode
from sleepreview.workspace.desk import Desk

_BUTTONS = {
    "montage": "Montage",
    "export": "Export",
    "reveal": "Reveal the model",
    "finish": "Finish",
    "reopen": "Reopen",
}


_NARROW = 1200


class TopBar(QWidget):
    lengths_chosen = Signal(float, float)

    def __init__(self, desk: Desk, preferences: Preferences, run: Callable[[str], None]) -> None:
        super().__init__()
        self._desk, self._run = desk, run
        self._preferences, night = preferences, desk.night
        self.patient = plain_label(style="heading", wrap=False)
        self.patient.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._mode = plain_label(wrap=False)
        self._upper, self._lower = self._lengths(PAGES), self._lengths(LOWER_PAGES)
        self._buttons = {id_: self._button(id_, text) for id_, text in _BUTTONS.items()}
        row = hbox(self, spacing=8, margins=(6, 3, 8, 3))
        row.addWidget(self._button("worklist", "‹ Worklist"))
        row.addWidget(plain_label(self._short(night.name), style="heading", wrap=False))
        date = plain_label(
            f"{night.start:%Y-%m-%d}" if night.start else "", style="muted", wrap=False
        )
        row.addWidget(date)
        self._dispensable: list[QWidget] = [date, self._buttons["montage"], self._buttons["export"]]
        if night.simulated:
            row.addWidget(plain_label("SIMULATED", style="badge", wrap=False))
        row.addWidget(self._button("clinician", literal(self._short(desk.clinician))))
        row.addWidget(self._mode)
        row.addWidget(self.patient, 1)
        for title, box in (("Page", self._upper), ("Lower", self._lower)):
            label = plain_label(title, style="muted", wrap=False)
            self._dispensable.append(label)
            box.setToolTip(f"{title}: the length of time shown")
            row.addWidget(label)
            row.addWidget(box)
        for each in self._buttons.values():
            row.addWidget(each)
        self.setMinimumWidth(1)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """On a narrow screen, the patient's name comes before what the menus have too."""
        for widget in self._dispensable:
            widget.setVisible(self.width() > _NARROW)

    def _short(self, text: str) -> str:
        return self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 190)

    def _button(self, id_: str, text: str) -> QPushButton:
        made = button(text, partial(self._run, id_), primary=id_ in ("reveal", "finish"))
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        made.setToolTip(tooltip(f"{COMMANDS[id_].text}  {COMMANDS[id_].key_text}"))
        return made

    def _lengths(self, lengths: tuple[float, ...]) -> QComboBox:
        box = QComboBox()
        box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for seconds in lengths:
            box.addItem(length_text(seconds), seconds)
        box.activated.connect(
            lambda: self.lengths_chosen.emit(self._upper.currentData(), self._lower.currentData())
        )
        return box

    def show_lengths(self, view: Viewport) -> None:
        self._upper.setCurrentText(length_text(view.length))
        self._lower.setCurrentText(length_text(view.lower_length))

    def refresh(self) -> None:
        desk, mode = self._desk, self._desk.mode
        patient = desk.recording.patient.text if self._preferences.show_patients else ""
        self.patient.setText(patient)
        self.patient.setToolTip(tooltip(f"{patient}\nCtrl+I hides this.") if patient else "")
        first_pass = mode is Mode.SECOND_LOOK and desk.unaided and not desk.finished
        phase = ", scoring unaided" if first_pass else ", finished" if desk.finished else ""
        self._mode.setText(mode.text + phase)
        self._buttons["reveal"].setVisible(first_pass)
        self._buttons["finish"].setVisible(not (desk.finished or first_pass))
        self._buttons["reopen"].setVisible(desk.finished)
