"""The two panes and the score between them, with one cursor and one ruler."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter, QWidget

from sleepreview.domain import FileError, Kind, Spans
from sleepreview.gui.commands import Handlers
from sleepreview.gui.traces.geometry import Channel
from sleepreview.gui.traces.overlay import Decor
from sleepreview.gui.traces.pane import TracePane
from sleepreview.gui.traces.ruler import Ruler
from sleepreview.gui.traces.score_lane import ScoreLane
from sleepreview.gui.traces.viewport import Viewport
from sleepreview.gui.widgets import vbox
from sleepreview.review.items import BUFFER
from sleepreview.signals import Role, lead_unit
from sleepreview.signals.fitting import fitted_scale, scale_if_swamping
from sleepreview.signals.montage import UPPER, Scale, Trace, measure_scale, round_up
from sleepreview.workspace.desk import Desk

_CURSOR_STEPS = 120
_LONGEST_EVENT = 120.0


class SignalView(QSplitter):
    cursor_moved = Signal(object)
    said = Signal(str)

    def __init__(self, desk: Desk, view: Viewport) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._desk, self._view, self._focus = desk, view, view.middle
        self._scales: dict[Trace, Scale] = {}
        # For this night only: the montage is that of every night with these channels.
        self.swamping: dict[Trace, Scale] = {}
        self._fitted: dict[Trace, Scale] = {}
        self._channels: list[Channel] = []
        self._selected: Trace | None = None
        self.cursor_time: float | None = None
        self.ruler: Ruler | None = None
        self.upper_pane = TracePane(desk.recording, desk.night, upper=True)
        self.lower_pane = TracePane(desk.recording, desk.night, upper=False)
        self.score = ScoreLane()
        top = QWidget()
        layout = vbox(top, spacing=0)
        layout.addWidget(self.upper_pane)
        layout.addWidget(self.score)
        self.addWidget(top)
        self.addWidget(self.lower_pane)
        self.setChildrenCollapsible(False)
        self.setHandleWidth(3)
        for pane in self.panes:
            pane.hovered.connect(self.set_cursor)
            pane.ruled.connect(self.set_ruler)
            pane.trace_picked.connect(self._select)
            pane.resized_trace.connect(lambda trace, step: self._resize([trace], step))
        self.show_montage()

    @property
    def panes(self) -> tuple[TracePane, TracePane]:
        return self.upper_pane, self.lower_pane

    @property
    def shows_eeg(self) -> bool:
        """Whether looking at this page could have found an arousal."""
        roles = {lane.channel.trace.lead.role for lane in self.upper_pane.lanes}
        wanted = Role.EEG in roles or (bool(roles) and self._desk.leads["eeg"] is None)
        return wanted and self.upper_pane.readable

    def handlers(self) -> Handlers:
        return {
            "cursor_on": lambda: self._step_cursor(1),
            "cursor_back": lambda: self._step_cursor(-1),
            "next_trace": lambda: self._step_selection(1),
            "previous_trace": lambda: self._step_selection(-1),
            "larger": lambda: self._resize(self._resizable(), -1),
            "smaller": lambda: self._resize(self._resizable(), 1),
            "fit": self._fit_all,
            "ruler": self._toggle_ruler,
            "clear": self._clear,
        }

    def show_montage(self) -> None:
        recording, before = self._desk.recording, len(self._channels)
        visible = [trace for trace in self._desk.montage if trace.visible]
        self._scales = {t: self._scales.get(t) or measure_scale(recording, t) for t in visible}
        self._channels = [Channel(t, self._scale(t), lead_unit(recording, t.lead)) for t in visible]
        above = [channel for channel in self._channels if channel.trace.pane == UPPER]
        below = [channel for channel in self._channels if channel.trace.pane != UPPER]
        # With nothing for the upper pane, the rest moves up rather than leave it blank.
        above, below = (above, below) if above else (below, [])
        self.upper_pane.set_channels(above, self._selected)
        self.lower_pane.set_channels(below, self._selected)
        self.lower_pane.setVisible(bool(below))
        if len(self._channels) != before:
            self.setSizes([100 * (len(above) + 2), 68 * len(below) + 40])

    def _scale(self, trace: Trace) -> Scale:
        return self._fitted.get(trace) or self.swamping.get(trace) or self._scales[trace]

    def fit_swamping(self) -> None:
        # The page itself says so, if the signals cannot be read.
        with contextlib.suppress(FileError):
            scales = {t: scale_if_swamping(self._desk.recording, t) for t in self._scales}
            self.swamping = {trace: scale for trace, scale in scales.items() if scale}
        if self.swamping:
            self.show_montage()

    def _fit_all(self) -> None:
        traces = () if self._fitted else self._scales
        self._fitted = {trace: fitted_scale(self._desk.recording, trace) for trace in traces}
        self.ruler = None
        self.show_montage()
        fitted = "The traces are fitted to their lanes, for this night. F takes that back."
        self.said.emit(fitted if self._fitted else "The traces have the montage's sizes again.")

    def show_view(self, view: Viewport, focus: float) -> None:
        desk, proposal = self._desk, self._desk.proposal
        if view != self._view:
            self._follow(view)
        self._view, self._focus, current = view, focus, desk.queue.current
        proposed = current and current.waiting and desk.marking.proposed_cause(current)
        note = proposed.why if proposed else ""
        shared = (desk.stages, desk.scorers, note, proposal.not_scorable if proposal else Spans())
        for pane, (start, end) in zip(self.panes, (view.upper, view.lower), strict=True):
            items = desk.queue.between(start - _LONGEST_EVENT, end + BUFFER)
            events = desk.events_between(start, end)
            if not self.lower_pane.isHidden():
                events = [
                    e for e in events if (e.kind is Kind.AROUSAL) == (pane is self.upper_pane)
                ]
            pane.editable = not desk.finished
            pane.set_decor(Decor(view, focus, items, current, events, *shared))
        self.score.setVisible(not desk.model_hidden)
        thresholds = proposal.thresholds if proposal else {}
        kind = current.kind if current else Kind.AROUSAL
        self.score.show_scores(view.upper, desk.detection.scores, thresholds, kind)

    def preparations(self, view: Viewport) -> list[Callable[[], object]]:
        """Steps that draw `view` in advance."""
        return [partial(pane.page_image, view) for pane in self.panes if not pane.isHidden()]

    def _follow(self, view: Viewport) -> None:
        """The cursor stays under a resting mouse, and is otherwise put away with the ruler."""
        pane = next((pane for pane in self.panes if pane.underMouse()), None)
        self.ruler = None
        if pane is None or self.cursor_time is None:
            self.set_cursor(None)
        else:
            self.set_cursor(pane.frame(view).time(pane.frame().x(self.cursor_time)))

    def set_cursor(self, time: float | None) -> None:
        self.cursor_time = time
        self._show_tools()
        self.cursor_moved.emit(time)

    def set_ruler(self, ruler: Ruler | None) -> None:
        self.ruler = ruler
        self._show_tools()

    def _show_tools(self) -> None:
        ruler = (self.ruler, self.ruler.reading(self._desk.recording)) if self.ruler else None
        for pane in self.panes:
            pane.set_tools(self.cursor_time, ruler)

    def _step_cursor(self, direction: int) -> None:
        view = self._view
        time = self._focus if self.cursor_time is None else self.cursor_time
        time = max(view.start, min(view.end, time + direction * view.length / _CURSOR_STEPS))
        if self.ruler and self.ruler.levels is None:
            self.ruler = replace(self.ruler, time=time)
        self.set_cursor(time)

    def _toggle_ruler(self) -> None:
        traces = self._resizable()
        channel = next((c for c in self._channels if c.trace in traces), None)
        time = self._focus if self.cursor_time is None else self.cursor_time
        self.ruler = Ruler(channel, time, time) if channel and not self.ruler else None
        self.set_cursor(time)

    def _clear(self) -> None:
        self.set_ruler(None)
        self._select(None)

    def _select(self, trace: Trace | None) -> None:
        self._selected = None if trace == self._selected else trace
        self.show_montage()

    def _step_selection(self, direction: int) -> None:
        traces = [None, *(lane.channel.trace for pane in self.panes for lane in pane.lanes)]
        at = traces.index(self._selected) if self._selected in traces else 0
        self._select(traces[(at + direction) % len(traces)])

    def _resizable(self) -> list[Trace]:
        """The selected trace; with none selected, every EEG."""
        traces = [channel.trace for channel in self._channels]
        if self._selected in traces:
            return [self._selected]
        return [trace for trace in traces if trace.lead.role is Role.EEG] or traces[:1]

    def _resize(self, traces: list[Trace], direction: int) -> None:
        factor = 1.05 if direction > 0 else 0.6
        changed = {
            t: replace(t, sensitivity=_next_size(self._scale(t).span, factor)) for t in traces
        }
        self._selected = changed.get(self._selected, self._selected) if self._selected else None
        self.ruler = None
        self._desk.set_montage(tuple(changed.get(trace, trace) for trace in self._desk.montage))
        self.show_montage()


def _next_size(span: float, factor: float) -> float:
    return round_up(max(1e-12, min(1e12, span * factor)))
