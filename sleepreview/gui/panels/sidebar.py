"""The column beside the traces: the current candidate, the queue, the threshold, the figures."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QSizePolicy, QWidget

from sleepreview.gui.panels.evidence_panel import EvidencePanel
from sleepreview.gui.panels.facts import Fact, FactTable
from sleepreview.gui.panels.feedback_panel import feedback_facts
from sleepreview.gui.panels.queue_list import QueueList
from sleepreview.gui.panels.threshold_panel import ThresholdPanel
from sleepreview.gui.traces.geometry import row_height
from sleepreview.gui.traces.overlay import tag_text
from sleepreview.gui.widgets import button, vbox
from sleepreview.review import State, feedback
from sleepreview.review.queue import Order
from sleepreview.workspace.desk import Desk

_BUTTONS = {"accept": "Accept  A", "reject": "Reject  R", "unsure": "Unsure  U"}
_TALLY = dict(zip(State, ("{} pending", "✓ {}", "✕ {}", "? {}", "+ {}"), strict=True))


def _rule() -> QFrame:
    line = QFrame()
    line.setFixedHeight(1)
    line.setAutoFillBackground(True)
    line.setBackgroundRole(line.palette().ColorRole.Mid)
    return line


class Sidebar(QWidget):
    """Its controls take no focus, so the keys always go to the traces; each is in a menu too."""

    def __init__(self, desk: Desk, run: Callable[[str], None]) -> None:
        super().__init__()
        self._desk = desk
        self.heading, self.tally, self.feedback = FactTable(2), FactTable(1), FactTable(6)
        self.evidence = EvidencePanel(desk)
        self.list = QueueList(desk)
        self.threshold = ThresholdPanel(desk)
        self._buttons = [button(text, partial(run, id_)) for id_, text in _BUTTONS.items()]
        self._show, self._order = QComboBox(), QComboBox()
        for order in Order:
            self._order.addItem(order.value, f"order_{order.name}")
        for box in (self._show, self._order):
            box.activated.connect(lambda index, box=box: run(box.itemData(index)))
        layout = vbox(self, spacing=4, margins=(9, 4, 8, 2))
        layout.addWidget(self.heading)
        layout.addWidget(self.evidence)
        layout.addLayout(self._row(*self._buttons))
        layout.addWidget(_rule())
        layout.addLayout(self._row(self._show, self._order))
        layout.addWidget(self.list, 1)
        for widget in (self.tally, _rule(), self.threshold, self.feedback):
            layout.addWidget(widget)
        self.setFixedWidth(round(19.2 * row_height()))

    @staticmethod
    def _row(*widgets: QWidget) -> QHBoxLayout:
        row = QHBoxLayout()
        for widget in widgets:
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            row.addWidget(widget)
        return row

    def show_current(self) -> None:
        """Quick enough for every key press."""
        self.heading.show_facts(self._heading_facts())
        self.evidence.refresh()
        self.list.refresh()
        for each in self._buttons:
            each.setEnabled(self._desk.queue.current is not None and not self._desk.finished)

    def _heading_facts(self) -> list[Fact]:
        desk, item = self._desk, self._desk.queue.current
        if item is None:
            hint = "Space goes to the next candidate." if desk.session.state.proposal else ""
            return [
                Fact("", "Nothing marked on this page", "strong"),
                Fact("", hint or "N or a double-click marks an arousal.", "muted"),
            ]
        row, mark = desk.queue.row_of(item), item.mark
        place = "" if row is None else f"   ({row + 1} of {len(desk.queue.rows)})"
        details = [tag_text(item, len(desk.session.state.overlays))]
        if mark:
            details += [f"{mark.duration:.1f} s" if mark.duration else "", mark.reason, mark.note]
        return [
            Fact("", f"Onset {desk.night.time_text(item.onset)}{place}", "strong"),
            Fact("", " · ".join(filter(None, details)), "warning" * item.too_long),
        ]

    def show_totals(self) -> None:
        """Goes over the whole night."""
        desk, queue = self._desk, self._desk.queue
        result = feedback(desk.session.review, queue.table)
        facts = feedback_facts(desk.session.review, result)
        self.feedback.set_rows(len(facts))
        self.feedback.show_facts(facts)
        counts = [_TALLY[s].format(result.states[s]) for s in State if result.states[s]]
        self.tally.show_facts([Fact("", "    ".join(counts), "muted")])
        self.threshold.refresh()
        self._show.clear()
        for show in queue.choices():
            self._show.addItem(show.value, f"show_{show.name}")
        self._show.setCurrentText(queue.show.value)
        self._order.setCurrentText(queue.order.value)
