"""Naming a place in the night, or a stretch of it."""

import re

from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QLineEdit, QSpinBox, QWidget

from sleepreview.domain import EPOCH, Span
from sleepreview.gui.traces.viewport import Viewport
from sleepreview.gui.widgets import dialog_buttons, plain_label
from sleepreview.review import Night
from sleepreview.workspace.audits import EPOCHS

_DAY = 86_400


def find_time(text: str, night: Night, view: Viewport) -> float | None:
    """An epoch's number, a clock time, or after a + the time since the start."""
    text = text.strip()
    if re.fullmatch(r"[0-9]{1,6}", text):
        time = view.grid.start(int(text))
        return max(time, 0.0) if -EPOCH < time < night.duration else None
    if not (match := re.fullmatch(r"(\+?)([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?", text)):
        return None
    time = int(match[2]) * 3600 + int(match[3]) * 60 + int(match[4] or 0)
    if match[1] or night.clock is None:
        return float(time) if time < night.duration else None
    first = (time - int(night.clock_seconds)) % _DAY
    # A recording over several days has each clock time more than once.
    days = range(first, int(night.duration), _DAY)
    return min(map(float, days), key=lambda each: abs(each - view.start), default=None)


class GoToDialog(QDialog):
    def __init__(self, parent: QWidget, night: Night, view: Viewport) -> None:
        super().__init__(parent)
        self.setWindowTitle("Go to")
        self._night, self._view = night, view
        self.entry = QLineEdit()
        last, end = view.grid.count(night.duration), night.time_text(night.duration)
        self._range = f"Epoch 1 to {last}, or a time from {night.time_text(0)} to {end}."
        self._hint = plain_label(self._range, style="muted", wrap=False)
        form = QFormLayout(self)
        form.addRow("&Epoch or time", self.entry)
        form.addRow(self._hint)
        form.addRow(dialog_buttons(self, "Go"))

    def time(self) -> float | None:
        return find_time(self.entry.text(), self._night, self._view)

    def accept(self) -> None:
        if self.time() is None:
            self._hint.setText(f"That is not in this night. {self._range}")
        else:
            super().accept()


class StretchDialog(QDialog):
    def __init__(self, parent: QWidget, view: Viewport, stretch: Span | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Assign a stretch")
        self._view = view
        last = view.grid.count(view.duration)
        self.first, self.count = (QSpinBox(minimum=1, maximum=last) for _ in range(2))
        self.first.setValue(view.grid.number(stretch[0] if stretch else view.start))
        self.count.setValue(round((stretch[1] - stretch[0]) / EPOCH) if stretch else EPOCHS)
        self.whole = QCheckBox("No stretch: review the &whole night")
        self.whole.toggled.connect(self.first.setDisabled)
        self.whole.toggled.connect(self.count.setDisabled)
        form = QFormLayout(self)
        form.addRow(
            plain_label("The queue, the index and the agreement report keep to these epochs.")
        )
        form.addRow("&First epoch", self.first)
        form.addRow("&Number of epochs", self.count)
        form.addRow(self.whole)
        form.addRow(dialog_buttons(self, "Assign"))

    def stretch(self) -> Span | None:
        if self.whole.isChecked():
            return None
        first = self.first.value()
        start, end = self._view.grid.stretch(first, first + self.count.value() - 1)
        return start, min(self._view.duration, end)


class LightsDialog(QDialog):
    def __init__(self, parent: QWidget, night: Night, view: Viewport, lights: Span | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Lights off and on")
        self.setMinimumWidth(440)
        self._night, self._view = night, view
        self._known = {
            night.time_text(time): time for time in lights or () if 0 < time < night.duration
        }
        self.off, self.on = (
            QLineEdit(night.time_text(time) if 0 < time < night.duration else "")
            for time in lights or (0.0, night.duration)
        )
        self.off.setPlaceholderText("The start of the recording")
        self.on.setPlaceholderText("The end of the recording")
        self._hint = plain_label("An epoch's number, or a time.", style="muted")
        form = QFormLayout(self)
        form.addRow(plain_label("The queue and the index keep to this time, for colleagues too."))
        form.addRow("Lights o&ff", self.off)
        form.addRow("Lights o&n", self.on)
        form.addRow(self._hint)
        form.addRow(dialog_buttons(self, "Set"))

    def time(self, entry: QLineEdit) -> float | None:
        # The box rounds, so a time that was not touched keeps its own digits.
        text = entry.text().strip()
        return self._known.get(text) or find_time(text, self._night, self._view)

    def accept(self) -> None:
        if any(it.text().strip() and self.time(it) is None for it in (self.off, self.on)):
            self._hint.setText("That is not in this night. Give an epoch's number, or a time.")
        else:
            super().accept()
