"""The threshold with its origin, or the progress of detection."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QSlider, QWidget

from sleepreview.domain.words import counted
from sleepreview.gui.panels.facts import Fact, FactTable
from sleepreview.gui.widgets import button, vbox
from sleepreview.review import Proposal
from sleepreview.signals import SLOT_NAMES
from sleepreview.workspace.desk import Desk


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling the list just above must not move the threshold."""


class ThresholdPanel(QWidget):
    chosen = Signal(float)
    stop_asked = Signal()

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.facts = FactTable(3)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setRange(1, 99)
        self.slider.setPageStep(1)
        self.slider.setTracking(False)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setAccessibleName("Threshold")
        self.slider.setToolTip("Lower gives more candidates. Your decisions stay. Alt+Down, Alt+Up")
        self.slider.sliderMoved.connect(self._preview)
        self.slider.sliderReleased.connect(lambda: self._choose(self.slider.sliderPosition()))
        self.slider.valueChanged.connect(self._choose)
        self._bar = QProgressBar(format="Detecting %p%")
        self._stop = button("Stop", self.stop_asked.emit)
        self._stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        row = QHBoxLayout()
        for widget in (self.slider, self._bar, self._stop):
            row.addWidget(widget)
        layout = vbox(self, spacing=1)
        layout.addWidget(self.facts)
        layout.addLayout(row)

    def refresh(self) -> None:
        desk = self._desk
        proposal, progress = desk.proposal, desk.detection.progress
        self.setVisible(proposal is not None or progress is not None)
        self.slider.setVisible(progress is None)
        self.slider.setEnabled(desk.detection.scores is not None and not desk.finished)
        self._bar.setVisible(progress is not None)
        self._stop.setVisible(progress is not None)
        self.show_progress()
        if proposal and not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(round(100 * proposal.threshold))
            self.slider.blockSignals(False)
            self._describe(proposal)

    def show_progress(self) -> None:
        self._bar.setValue(round(100 * (self._desk.detection.progress or 0.0)))

    def _describe(self, proposal: Proposal) -> None:
        queued = self._desk.review.queued
        inside = sum(candidate.onset in queued for candidate in proposal.candidates)
        aside = len(proposal.candidates) - inside
        count = counted(inside, "candidate") + (f", {aside} set aside" if aside else "")
        origin = f"{proposal.threshold:.2f}, {proposal.origin_text}"
        self.facts.show_facts([_inputs(proposal), Fact("Threshold", origin), Fact(" ", count)])

    def _preview(self, position: int) -> None:
        if proposal := self._desk.detection.at_threshold(position / 100):
            self._describe(proposal)

    def _choose(self, position: int) -> None:
        self.chosen.emit(position / 100)


def _inputs(proposal: Proposal) -> Fact:
    used = [lead for lead in proposal.leads.values() if lead]
    lacking = [SLOT_NAMES.get(slot, slot) for slot, lead in proposal.leads.items() if not lead]
    text = f"no {' or '.join(lacking)}" if lacking else ", ".join(used)
    return Fact(proposal.model, text, "warning" if lacking else "")
