"""Filtering and sorting the queue, and moving the threshold."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.review import Proposal
from sleepreview.review.queue import Order, Show
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.route import Way

_STEP = 0.01


class Queueing(QObject):
    changed = Signal()
    said = Signal(str)

    def __init__(self, parent: QObject, desk: Desk, moving: Moving) -> None:
        super().__init__(parent)
        self._desk, self._moving = desk, moving

    def handlers(self) -> Handlers:
        desk = self._desk
        handlers: Handlers = {
            **{f"show_{s.name}": partial(self._arrange, show=s) for s in desk.queue.choices()},
            **{f"order_{order.name}": partial(self._arrange, order=order) for order in Order},
        }
        if desk.finished or desk.detection.scores is None:
            return handlers
        return {
            **handlers,
            "threshold_up": partial(self._step, _STEP),
            "threshold_down": partial(self._step, -_STEP),
            "threshold_reset": lambda: self._propose(desk.detection.at_lab_threshold()),
        }

    def _arrange(self, show: Show | None = None, order: Order | None = None) -> None:
        queue = self._desk.queue
        queue.order = order or queue.order
        self._desk.refresh(show)
        self._desk.route.way = Way.CANDIDATES
        if order or queue.row_of(queue.current) is None:
            queue.current = None
            first = self._moving.next_waiting() or next(iter(queue.rows), None)
        else:
            first = queue.current
        if first:
            self._moving.to_item(first)
        else:
            self._moving.realign()
        self.changed.emit()
        self.said.emit(f"{queue.show.value}: {len(queue.rows)}.")

    def _step(self, step: float) -> None:
        if proposal := self._desk.proposal:
            self.set_threshold(max(_STEP, min(1 - _STEP, round(proposal.threshold + step, 2))))

    def set_threshold(self, threshold: float) -> None:
        self._propose(self._desk.detection.at_threshold(threshold))

    def _propose(self, proposal: Proposal | None) -> None:
        try:
            self._desk.propose(proposal)
        finally:
            self._moving.realign()
            self.changed.emit()
        if proposal:
            now = f"Threshold {proposal.threshold:.2f} for this review."
            self.said.emit(f"{now} Decisions stay, and Ctrl+Z takes it back.")
