"""Correcting the model, its inputs, and what each channel is."""

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QGridLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from sleepreview.detection import Model, list_models
from sleepreview.gui.widgets import dialog_buttons, plain_label
from sleepreview.signals import SLOT_NAMES, Lead, Role, channel_roles, choose_leads
from sleepreview.signals.slots import possible_leads
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.nights import ChannelChoice


class ChannelsDialog(QDialog):
    def __init__(self, parent: QWidget, desk: Desk) -> None:
        super().__init__(parent)
        self.setWindowTitle("Model and channels")
        self.resize(600, 640)
        self._desk, self._recording = desk, desk.recording
        self._chosen = dict(desk.channels.leads)
        every = list_models(desk.workspace.models_folder)
        self._models = [m for m in every if desk.recording.simulated or not m.card.simulated]
        self.models = QComboBox()
        self.models.addItems(
            [f"{m.name} (simulated data)" if m.card.simulated else m.name for m in self._models]
        )
        names, wanted = [m.name for m in self._models], desk.detection.model_name
        self.models.setCurrentIndex(names.index(wanted) if wanted in names else 0)
        self.inputs: dict[str, QComboBox] = {}
        self.roles: dict[str, QComboBox] = {}
        self._form = QFormLayout()
        self._form.addRow("&Model", self.models)
        layout = QVBoxLayout(self)
        layout.addLayout(self._form)
        layout.addWidget(
            plain_label("A change runs detection again. Your decisions stay.", style="muted")
        )
        layout.addWidget(plain_label("What each channel is", style="heading"))
        layout.addWidget(self._role_table(), 1)
        layout.addWidget(dialog_buttons(self, "Apply"))
        self.models.currentIndexChanged.connect(self._show_inputs)
        self._show_inputs()

    def _role_table(self) -> QScrollArea:
        sheet, roles = QWidget(), channel_roles(self._recording, self._desk.channels.roles)
        grid = QGridLayout(sheet)
        for row, channel in enumerate(self._recording.channels):
            box = self.roles[channel.label] = QComboBox()
            box.setAccessibleName(channel.label)
            box.addItems([role.text for role in Role])
            box.setCurrentText(roles[channel.label].text)
            box.currentIndexChanged.connect(self._show_inputs)
            facts = f"{channel.rate:g} Hz, {channel.unit or 'unit unknown'}"
            grid.addWidget(plain_label(channel.label, wrap=False), row, 0)
            grid.addWidget(plain_label(facts, style="muted", wrap=False), row, 1)
            grid.addWidget(box, row, 2)
        grid.setRowStretch(grid.rowCount(), 1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(sheet)
        return scroll

    def _corrected_roles(self) -> dict[str, Role]:
        guessed = channel_roles(self._recording)
        picked = {label: list(Role)[box.currentIndex()] for label, box in self.roles.items()}
        return {label: role for label, role in picked.items() if role is not guessed[label]}

    def _show_inputs(self) -> None:
        while self._form.rowCount() > 1:
            self._form.removeRow(1)
        self.inputs = {}
        roles, slots = self._corrected_roles(), self.model().card.slots
        for slot, lead in choose_leads(self._recording, slots, roles, self._chosen).items():
            leads = list(dict.fromkeys([*possible_leads(self._recording, slot, roles), None, lead]))
            box = self.inputs[slot] = QComboBox()
            box.addItems([each.name if each else "none" for each in leads])
            box.setCurrentIndex(leads.index(lead))
            box.currentIndexChanged.connect(lambda at, s=slot, them=leads: self._pick(s, them[at]))
            self._form.addRow(plain_label(SLOT_NAMES.get(slot, slot), wrap=False), box)

    def _pick(self, slot: str, lead: Lead | None) -> None:
        self._chosen[slot] = lead

    def model(self) -> Model:
        return self._models[self.models.currentIndex()]

    def choice(self) -> ChannelChoice:
        return ChannelChoice(self._corrected_roles(), self._chosen)
