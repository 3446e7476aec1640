"""What a lab chooses once: its name, its pass level, and the labels of its exports."""

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from sleepreview.domain import Cause, SleepReviewError
from sleepreview.formats.export.wording import CAUSE_KEYS, NO_CAUSE, Style, Wording
from sleepreview.gui.widgets import dialog_buttons, plain_label, show_lines
from sleepreview.workspace import Workspace


class SettingsDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent)
        self.setWindowTitle("The lab's settings")
        self.setMinimumWidth(560)
        self._settings = settings = workspace.settings
        wording = settings.wording
        self.lab = QLineEdit(settings.lab_name)
        self.level = QDoubleSpinBox(suffix=" % concordance", decimals=1, maximum=100)
        self.level.setSpecialValueText("not set")
        self.level.setValue(100 * (settings.pass_level or 0))
        self.within = QDoubleSpinBox(suffix=" s of a breathing event", decimals=1, maximum=30)
        self.within.setValue(settings.cause_window)
        self.labels = QComboBox()
        self.labels.addItems([style.text for style in Style])
        self.labels.setCurrentIndex(list(Style).index(wording.style))
        self.own = {key: QLineEdit(wording.own.get(key, "")) for key in CAUSE_KEYS}
        self.channel = QCheckBox("Add the EEG's &channel, as in EEG arousal@@C4-M1")
        self.channel.setChecked(wording.channel)
        self._problem = plain_label(style="warning")
        self._lay_out()
        self.labels.currentIndexChanged.connect(self._enable)
        self._enable()

    def _lay_out(self) -> None:
        form = QFormLayout(self)
        form.addRow(plain_label("These hold for everyone in this workspace.", style="muted"))
        form.addRow("The lab's &name", self.lab)
        form.addRow("An audit's &pass level", self.level)
        form.addRow("&Respiratory within", self.within)
        form.addRow(plain_label("Arousals in EDF+ exports", style="heading"))
        form.addRow("&Labels", self.labels)
        for key, entry in self.own.items():
            form.addRow("No cause" if key == NO_CAUSE else f"Cause: {Cause(key).text}", entry)
        form.addRow("", self.channel)
        form.addRow(self._problem)
        self._problem.hide()
        form.addRow(dialog_buttons(self, "Save"))

    @property
    def _style(self) -> Style:
        return list(Style)[self.labels.currentIndex()]

    def _enable(self) -> None:
        for entry in self.own.values():
            entry.setEnabled(self._style is Style.OWN)

    def accept(self) -> None:
        own = {key: text for key, entry in self.own.items() if (text := entry.text().strip())}
        settings = self._settings
        try:
            settings.set_wording(Wording(self._style, own, self.channel.isChecked()))
            settings.set_lab_name(self.lab.text())
            settings.set_pass_level(round(self.level.value() / 100, 3) or None)
            settings.set_cause_window(self.within.value())
        except SleepReviewError as error:
            show_lines(self._problem, [str(error)])
        else:
            super().accept()
