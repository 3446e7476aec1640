"""The column beside the traces: the current candidate, the queue, the threshold, the figures."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QSizePolicy, QWidget

from sleepreview.gui.panels.evidence_panel import EvidencePanel
from sleepreview.gui.panels.facts import Fact, FactTable
from sleepreview.gui.panels.feedback_panel import model_facts, night_facts
from sleepreview.gui.panels.queue_list import QueueList
from sleepreview.gui.panels.threshold_panel import ThresholdPanel
from sleepreview.gui.traces.geometry import row_height
from sleepreview.gui.traces.overlay import tag_text
from sleepreview.gui.widgets import button, vbox
from sleepreview.review import State
from sleepreview.review.queue import Order
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.route import Way

_BUTTONS = {"accept": "Accept  A", "reject": "Reject  R", "unsure": "Unsure  U"}
_WAYS = {
    Way.ONE_PASS: ("go_on", "One pass  ␣"),
    Way.CANDIDATES: ("next_pending", "Candidates  C"),
    Way.SPOT_CHECK: ("spot_check", "Spot check  S"),
}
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
        self.heading, self.tally, self.feedback = FactTable(3), FactTable(1), FactTable(3)
        self.figures, self._model = FactTable(4), QWidget()
        self.folded = self._cramped = False
        self._fold = button("", partial(run, "fold_figures"))
        self._ways = {
            way: button(text, partial(self._take, run, way)) for way, (_, text) in _WAYS.items()
        }
        for each in (self._fold, *self._ways.values()):
            each.setProperty("look", "small")
            each.setCheckable(each is not self._fold)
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
        layout.addLayout(self._row(*self._ways.values()))
        layout.addLayout(self._row(self._show, self._order))
        layout.addWidget(self.list, 1)
        for widget in (self.tally, _rule(), self.feedback):
            layout.addWidget(widget)
        layout.addLayout(self._row(self._fold))
        model = vbox(self._model, spacing=2)
        model.addWidget(self.figures)
        model.addWidget(self.threshold)
        layout.addWidget(self._model)
        # What does not fit is cut off, rather than make the window taller than the screen.
        layout.setSizeConstraint(layout.SizeConstraint.SetNoConstraint)
        self.setMinimumHeight(1)
        self.setFixedWidth(round(19.2 * row_height()))

    def _take(self, run: Callable[[str], None], way: Way) -> None:
        if way is Way.ONE_PASS and self._desk.route.way is Way.SPOT_CHECK:
            self._desk.route.way = Way.CANDIDATES
        run(_WAYS[way][0])
        self.show_current()

    def fold(self, folded: bool) -> None:
        self.folded = folded
        self._arrange()

    def set_cramped(self, cramped: bool) -> None:
        if cramped != self._cramped:
            self._cramped = cramped
            self.fold(cramped)

    def _arrange(self) -> None:
        desk = self._desk
        detecting = desk.detection.progress is not None
        shown = desk.proposal is not None or detecting
        self._fold.setText("▸ The model's figures" if self.folded else "▾ The model's figures")
        self._fold.setVisible(shown)
        self._model.setVisible(shown and (detecting or not self.folded))
        # A small screen has room for the evidence or for the figures.
        self.evidence.setVisible(not desk.unaided and (self._model.isHidden() or not self._cramped))
        for widget in (self._show, self._order, self.tally):
            widget.setVisible(desk.unaided or not self._cramped)
        for way, each in self._ways.items():
            each.setVisible(not desk.unaided)
            each.setEnabled(way is not Way.SPOT_CHECK or (shown and not desk.finished))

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
        self.evidence.refresh(quickly=True)
        self.list.refresh()
        for way, each in self._ways.items():
            each.setChecked(way is self._desk.route.way)
        for each in self._buttons:
            each.setEnabled(self._desk.queue.current is not None and not self._desk.finished)

    def _heading_facts(self) -> list[Fact]:
        desk, item = self._desk, self._desk.queue.current
        if item is None:
            return [
                Fact("", "Nothing is selected", "strong"),
                Fact("", "Space goes on. Drag to mark an arousal.", "muted"),
            ]
        row, mark = desk.queue.row_of(item), item.mark
        place = "" if row is None else f"   ({row + 1} of {len(desk.queue.rows)})"
        details = [tag_text(item, len(desk.scorers))]
        if proposed := desk.marking.proposed_cause(item):
            details.append(proposed.why)
        if mark:
            details += [mark.reason, mark.note]
        facts = [
            Fact("", f"Onset {desk.night.time_text(item.onset)}{place}", "strong"),
            Fact("", " · ".join(filter(None, details)), "warning" if item.too_long else ""),
        ]
        if desk.marking.hypopneas_resting_on(item):
            certain = desk.marking.knows_desaturations
            text = "rests on this arousal" if certain else "may rest on it: SpO2 unknown"
            facts.append(Fact("", f"A hypopnea {text}", "warning"))
        return facts

    def show_totals(self) -> None:
        """Goes over the whole night."""
        desk, queue = self._desk, self._desk.queue
        result = desk.feedback()
        for table, facts in (
            (self.feedback, night_facts(desk.review, result)),
            (self.figures, model_facts(result)),
        ):
            table.set_rows(len(facts))
            table.show_facts(facts)
        self._arrange()
        counts = [_TALLY[s].format(result.states[s]) for s in State if result.states[s]]
        if to_check := desk.review.is_comparison and sum(item.disputed for item in queue.items):
            counts.insert(0, f"{to_check} to check")
        self.tally.show_facts([Fact("", "    ".join(counts), "muted")])
        self.threshold.refresh()
        self._show.clear()
        for show in queue.choices():
            self._show.addItem(show.value, f"show_{show.name}")
        self._show.setCurrentText(queue.show.value)
        self._order.setCurrentText(queue.order.value)
