"""What is drawn over the traces: epochs, scored events, candidates and marks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen
from PySide6.QtWidgets import QApplication

from sleepreview.domain import EPOCH, EVENT_LABELS, Event, Hypnogram, Kind, Spans, Stage
from sleepreview.gui.glyphs import LINE_STYLES, draw_glyph, state_text
from sleepreview.gui.theme import Theme, colour
from sleepreview.gui.traces.geometry import Frame, Lane, row_height, small_font
from sleepreview.gui.traces.gutter import draw_label
from sleepreview.gui.traces.viewport import Viewport
from sleepreview.review import Item, State
from sleepreview.review.items import BUFFER
from sleepreview.review.values import Overlay
from sleepreview.signals import Role

_HOME_ROLES = {
    Kind.RESPIRATORY: (Role.NASAL_PRESSURE, Role.AIRFLOW, Role.THORAX, Role.ABDOMEN),
    Kind.LIMB: (Role.LEG,),
    Kind.SNORE: (Role.SNORE,),
    Kind.OTHER: (),
    Kind.AROUSAL: (),
}
_MOST_EVENTS = 150


@dataclass(frozen=True)
class Decor:
    """`focus` is the time whose epoch the stage keys change. `note` goes with the current item."""

    view: Viewport
    focus: float = 0.0
    items: Sequence[Item] = ()
    current: Item | None = None
    events: Sequence[Event] = ()
    stages: Hypnogram | None = None
    scorers: Sequence[Overlay] = ()
    note: str = ""
    not_scorable: Spans = field(default_factory=Spans)


def header_rows(upper: bool, scorers: int) -> int:
    """Above the upper traces: epochs, each scorer of a consensus, and the marks' tags."""
    return 2 + scorers if upper else 0


class OverlayPainter:
    def __init__(
        self, painter: QPainter, frame: Frame, body: QRectF, decor: Decor, theme: Theme
    ) -> None:
        self._painter, self._frame, self._body = painter, frame, body
        self._decor, self._theme, self._row = decor, theme, row_height()

    def draw(self, lanes: tuple[Lane, ...], upper: bool) -> None:
        painter, decor = self._painter, self._decor
        painter.setFont(QApplication.font())
        if upper:
            self._buffers()
            self._not_scorable()
            self._epochs()
            self._scorers()
        else:
            self._page()
        painter.setFont(small_font())
        self._events(lanes)
        painter.setFont(QApplication.font())
        for item in sorted(decor.items, key=self._is_current):
            self._item(item, lanes, upper)

    def _is_current(self, item: Item) -> bool:
        return self._decor.current is not None and item.is_same(self._decor.current)

    def _column(self, start: float, end: float) -> QRectF:
        return self._frame.box(start, end, self._body.top(), self._body.height())

    def _buffers(self) -> None:
        """A thin line, since a shaded buffer would look like the event itself."""
        for item in self._decor.items:
            box = self._column(item.onset - BUFFER, item.onset + BUFFER)
            if item.is_arousal and not box.isEmpty():
                ink = colour(self._theme.states[item.state], 150 if self._is_current(item) else 60)
                self._painter.fillRect(QRectF(box.left(), box.top() - 2, box.width(), 2), ink)
                for time in (item.onset - BUFFER, item.onset + BUFFER):
                    self._painter.fillRect(QRectF(self._frame.x(time) - 1, box.top(), 2, 8), ink)

    def _not_scorable(self) -> None:
        frame, ink = self._frame, self._theme.warning
        for span in self._decor.not_scorable.within(frame.start, frame.end):
            box = frame.box(*span, self._body.top() - self._row, self._row)
            self._painter.fillRect(box, colour(ink, 40))
            draw_label(self._painter, box.adjusted(5, 0, 0, 0), "Not scorable: no usable EEG", ink)

    def _epochs(self) -> None:
        painter, frame, decor, view = self._painter, self._frame, self._decor, self._decor.view
        start = view.grid.start_at(frame.start)
        while start < min(frame.end, view.duration):
            stage = decor.stages.stage_at(start + EPOCH / 2) if decor.stages else Stage.UNKNOWN
            ink, box = self._theme.stages[stage], frame.box(start, start + EPOCH, 0, self._row)
            focused = start <= decor.focus < start + EPOCH
            painter.fillRect(box, colour(ink, 70 if focused else 30))
            if start > frame.start:
                edge = QRectF(box.left(), 0, 1, self._body.bottom())
                painter.fillRect(edge, colour(self._theme.muted, 150))
            if box.width() > 24:
                text = self._epoch_text(view.grid.number(start), stage, box.width())
                draw_label(painter, box.adjusted(5, 0, 0, 0), text, self._theme.text)
            start += EPOCH

    def _epoch_text(self, number: int, stage: Stage, width: float) -> str:
        stages = self._decor.stages
        automatic = stages is not None and stages.automatic and stage is not Stage.UNKNOWN
        if width < 230:
            name = f"{stage}*" if automatic else stage
            return f"{name}  {number}" if width > 70 else name
        name = f"{stage} (automatic)" if automatic else stage
        name = "Not staged" if stage is Stage.UNKNOWN else name
        return f"{name}  ·  Epoch {number}"

    def _scorers(self) -> None:
        frame, theme = self._frame, self._theme
        for row, scorer in enumerate(self._decor.scorers, 1):
            top = row * self._row
            for start, end in Spans([(frame.start, frame.end)]) - scorer.seen:
                hatch = QBrush(QColor(theme.line), Qt.BrushStyle.BDiagPattern)
                self._painter.fillRect(frame.box(start, end, top, self._row), hatch)
            for onset in scorer.onsets:
                if frame.start - 3 <= onset < frame.end:
                    box = frame.box(onset, onset + 3, top + 3, self._row - 6)
                    self._painter.fillRect(box, colour(theme.accent, 130))
            name = QRectF(frame.left + 5, top, 260, self._row)
            draw_label(self._painter, name, scorer.name, theme.text)

    def _page(self) -> None:
        """Where the upper pane lies in this one."""
        box = self._column(*self._decor.view.upper)
        self._painter.setPen(QPen(colour(self._theme.accent, 170), 1))
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.drawRect(box.adjusted(0, 0, -1, -1))

    def _home(self, kind: Kind, label: str, lanes: tuple[Lane, ...]) -> Lane | None:
        roles = (Role.SPO2,) if "desat" in label.lower() else _HOME_ROLES[kind]
        homes = (lane for role in roles for lane in lanes if lane.channel.trace.lead.role is role)
        return next(homes, None)

    def _events(self, lanes: tuple[Lane, ...]) -> None:
        frame, row = self._frame, self._row - 4
        taken: dict[float, float] = {}
        for event in self._decor.events[:_MOST_EVENTS]:
            lane = self._home(event.kind, event.label, lanes)
            top, height = (lane.top, lane.height) if lane else (self._body.bottom() - row, row)
            box, ink = frame.box(event.onset, event.end, top, height), self._theme.kinds[event.kind]
            if box.isEmpty():
                continue
            self._painter.fillRect(box, colour(ink, 36))
            self._painter.fillRect(QRectF(box.left(), top, 1, height), QColor(ink))
            if box.left() >= taken.get(top, 0) and (lane is None or box.width() > 40):
                room = box.width() if lane else max(box.width(), 180)
                text = event.label if lane else f"{event.label} (in the file)"
                draw_label(self._painter, QRectF(box.left() + 4, top, room - 4, row), text, ink)
                taken[top] = box.left() + room

    def _item(self, item: Item, lanes: tuple[Lane, ...], upper: bool) -> None:
        painter, frame, body = self._painter, self._frame, self._body
        ink, current = self._theme.states[item.state], self._is_current(item)
        end = item.end if item.is_arousal or item.mark or not item.shown else item.shown.end
        if end < frame.start or item.onset > frame.end:
            return
        if not item.is_arousal and (lane := self._home(item.kind, "", lanes)):
            painter.setPen(QPen(QColor(ink), 2 if current else 1, LINE_STYLES[item.state]))
            painter.setBrush(colour(ink, 30))
            painter.drawRect(frame.box(item.onset, end, lane.top, lane.height))
        if end > item.onset and item.is_arousal:
            faint = item.aside or item.state is State.REJECTED
            strength = 44 if current else 10 if faint else 28
            painter.fillRect(self._column(item.onset, end), colour(ink, strength))
            painter.fillRect(QRectF(frame.x(end), body.top(), 1, body.height()), colour(ink, 170))
        if end > item.onset and (item.is_arousal or current):
            painter.fillRect(frame.box(item.onset, end, body.top(), 5), colour(ink, 190))
        x = round(frame.x(item.onset))
        if not frame.left <= x <= frame.right or not (item.is_arousal or current):
            return
        painter.setPen(QPen(QColor(ink), 2 if current else 1, LINE_STYLES[item.state]))
        painter.drawLine(QLineF(x, body.top(), x, body.bottom()))
        if upper:
            self._tag(item, x, QColor(ink), current)
        else:
            draw_glyph(painter, item.state, x + 9, body.top() + 9, QColor(ink))

    def _tag(self, item: Item, x: float, ink: QColor, current: bool) -> None:
        painter, row = self._painter, self._row
        wide = current or self._frame.per_second > 10
        text = tag_text(item, len(self._decor.scorers)) if wide else ""
        text += f" · {self._decor.note}" if current and self._decor.note else ""
        width = row + (painter.fontMetrics().horizontalAdvance(text) + 8 if text else 0)
        box = QRectF(min(x - 1, self._frame.right - width), self._body.top() - row, width, row)
        paper = QColor(self._theme.paper)
        painter.fillRect(box, ink if current else paper)
        painter.fillRect(QRectF(x - 1, box.top(), 2, row), ink)
        draw_glyph(
            painter,
            item.state,
            box.left() + row / 2 + 1,
            box.center().y(),
            paper if current else ink,
        )
        draw_label(
            painter, box.adjusted(row + 1, 0, 0, 0), text, (paper if current else ink).name()
        )


def score_text(item: Item, scorers: int) -> str:
    """A consensus counts scorers where a model gives a score."""
    if item.shown is None:
        return ""
    return (
        f"{round(item.shown.score * scorers)} of {scorers}"
        if scorers
        else f"{item.shown.score:.2f}"
    )


def tag_text(item: Item, scorers: int) -> str:
    parts = [
        state_text(item),
        EVENT_LABELS[item.kind].lower() if not item.is_arousal else "",
        item.mark.cause.text if item.mark and item.mark.cause and item.stands else "",
        f"{item.end - item.onset:.1f} s" if item.is_arousal and item.end > item.onset else "",
        score_text(item, scorers),
        "over 60 s long" if item.too_long else "",
    ]
    return " · ".join(filter(None, parts))
