"""A stack of traces on one time base."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QApplication

from sleepreview.domain import FileError, Recording, Span
from sleepreview.gui.pictures import Pictures
from sleepreview.gui.theme import colour, current_theme
from sleepreview.gui.traces.geometry import Channel, Frame, Lane, row_height, stack_lanes
from sleepreview.gui.traces.gutter import draw_gutter, draw_label
from sleepreview.gui.traces.layer import LayeredView
from sleepreview.gui.traces.overlay import Decor, OverlayPainter, header_rows
from sleepreview.gui.traces.page_image import PageImage
from sleepreview.gui.traces.read_ahead import ReadAhead
from sleepreview.gui.traces.ruler import Ruler, draw_ruler
from sleepreview.gui.traces.viewport import Viewport
from sleepreview.review import Item, Night
from sleepreview.signals.montage import Trace

_PAGES_KEPT = 5
_GRIP = 6
_WHEEL_NOTCH = 120
# Less than this is a slip of the hand, and no arousal.
_SHORTEST_DRAG = 1.0


class _Grip(Enum):
    ONSET, END, SPAN, RULER = range(4)


@dataclass
class _Drag:
    """A press that may turn into moving an end of `item`, marking a span, or a ruler."""

    origin: QPointF
    time: float
    grip: _Grip
    item: Item | None
    moved: bool = False
    shift: float = 0.0

    @property
    def span(self) -> Span:
        if self.item and self.grip is _Grip.ONSET:
            return self.item.onset + self.shift, self.item.end
        if self.item and self.grip is _Grip.END:
            return self.item.onset, self.item.end + self.shift
        return min(self.time, self.time + self.shift), max(self.time, self.time + self.shift)


class TracePane(LayeredView):
    hovered = Signal(object)
    clicked = Signal(float, object)
    double_clicked = Signal(float)
    onset_dragged = Signal(object, float)
    end_dragged = Signal(object, float)
    spanned = Signal(float, float)
    menu_asked = Signal(float, object, QPoint)
    ruled = Signal(object)
    trace_picked = Signal(object)
    scrolled = Signal(float)
    zoomed = Signal(int)
    resized_trace = Signal(object, int)

    def __init__(self, recording: Recording, night: Night, upper: bool) -> None:
        super().__init__(self._draw_traces, self._draw_marks, self._draw_tools)
        self._signals, self._night, self._upper = ReadAhead(recording), night, upper
        self._lanes: tuple[object, tuple[Lane, ...]] = (None, ())
        self._layouts = 0
        self._channels: tuple[Channel, ...] = ()
        self._decor = Decor(Viewport(night.duration))
        self._pages, self._gutter = Pictures(self, _PAGES_KEPT), Pictures(self)
        self._drag: _Drag | None = None
        self._wheel = 0
        self._selected: Trace | None = None
        self._cursor: float | None = None
        self._ruler: tuple[Ruler, str] | None = None
        self._failure, self.readable, self.editable = "", True, True
        self.setMinimumHeight(70)
        self.setAccessibleName("Upper traces" if upper else "Lower traces")

    def set_channels(self, channels: Sequence[Channel], selected: Trace | None) -> None:
        self._channels, self._selected = tuple(channels), selected
        self.redraw()

    def set_decor(self, decor: Decor) -> None:
        if decor.view != self._decor.view:
            self._drag = None
        self._decor = decor
        self.redraw()

    def set_tools(self, cursor: float | None, ruler: tuple[Ruler, str] | None) -> None:
        self._cursor, self._ruler = cursor, ruler
        self.redraw()

    def frame(self, view: Viewport | None = None) -> Frame:
        view = view or self._decor.view
        return Frame.of(view.upper if self._upper else view.lower, self.width())

    @property
    def body(self) -> QRectF:
        """The part that holds the traces."""
        top, frame = header_rows(self._upper, len(self._decor.scorers)) * row_height(), self.frame()
        return QRectF(frame.left, top, frame.right - frame.left, self.height() - top - row_height())

    @property
    def lanes(self) -> tuple[Lane, ...]:
        body = self.body
        if self._lanes[0] != (key := (self._channels, body.top(), body.bottom())):
            self._lanes, self._layouts = (key, stack_lanes(*key)), self._layouts + 1
        return self._lanes[1]

    def page_image(self, view: Viewport) -> QImage | None:
        """Made once, and kept for the few pages that may come next. None if reading fails."""
        frame, lanes, theme = self.frame(view), self.lanes, current_theme()
        page = PageImage(frame, self.height(), self.devicePixelRatioF(), theme)
        draw = partial(page.draw, self._signals, self._night, lanes, self.body.top())
        size = QSizeF(frame.right - frame.left, self.height())
        try:
            return self._pages.get((frame, self._layouts), size, theme.paper, draw)
        except FileError as error:
            self._failure = f"The signals cannot be read. Your decisions are saved.\n{error}"
            return None

    def _draw_traces(self, painter: QPainter) -> None:
        frame, lanes, theme = self.frame(), self.lanes, current_theme()
        draw = partial(draw_gutter, lanes, frame.left, self._selected, theme)
        size = QSizeF(frame.left, self.height())
        painter.drawImage(
            0, 0, self._gutter.get((self._layouts, self._selected), size, theme.window, draw)
        )
        image = self.page_image(self._decor.view)
        self.readable = image is not None
        if image:
            painter.drawImage(QPointF(frame.left, 0), image)
        else:
            painter.fillRect(QRectF(frame.left, 0, frame.right, self.height()), QColor(theme.paper))
            painter.setPen(QColor(theme.warning))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.body, flags, self._failure)

    def _draw_marks(self, painter: QPainter) -> None:
        frame, decor = self.frame(), self._decor
        painter.setClipRect(QRectF(frame.left, 0, frame.right, self.height()))
        OverlayPainter(painter, frame, self.body, decor, current_theme()).draw(
            self.lanes, self._upper
        )

    def _draw_tools(self, painter: QPainter) -> None:
        frame, theme, body = self.frame(), current_theme(), self.body
        painter.setClipRect(QRectF(frame.left, 0, frame.right, self.height()))
        painter.setFont(QApplication.font())
        if (drag := self._drag) and drag.moved and drag.grip is not _Grip.RULER:
            start, end = sorted(drag.span)
            box = frame.box(start, end, body.top(), body.height())
            painter.fillRect(box, colour(theme.accent, 45))
            label = QRectF(box.left() + 4, body.top() + 6, 80, row_height())
            draw_label(painter, label, f"{end - start:.1f} s", theme.accent)
        if self._cursor is not None:
            line = QRectF(round(frame.x(self._cursor)), body.top(), 1, body.height())
            painter.fillRect(line, colour(theme.accent, 170))
        for lane in self.lanes:
            if self._ruler and lane.channel == self._ruler[0].channel:
                draw_ruler(painter, frame, lane, *self._ruler, theme)

    def _lane_at(self, y: float) -> Lane | None:
        return min(self.lanes, key=lambda lane: abs(lane.middle - y), default=None)

    def _end_at(self, x: float) -> tuple[_Grip, Item] | None:
        frame = self.frame()
        items = [item for item in self._decor.items if not item.event]
        ends = [(item.onset, _Grip.ONSET, item) for item in items]
        ends += [(it.end, _Grip.END, it) for it in items if self._upper and it.end > it.onset]
        near = min(ends, key=lambda end: abs(frame.x(end[0]) - x), default=None)
        return near[1:] if near and x >= frame.left and abs(frame.x(near[0]) - x) <= _GRIP else None

    def _item_at(self, x: float) -> Item | None:
        if end := self._end_at(x):
            return end[1]
        time = self._time_at(x)
        return next(
            (it for it in self._decor.items if it.is_arousal and it.onset <= time < it.end), None
        )

    def _time_at(self, x: float) -> float:
        frame = self.frame()
        return frame.time(max(frame.left, min(x, frame.right - 1)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        x, on_traces = point.x(), point.x() >= self.frame().left
        if event.button() == Qt.MouseButton.RightButton and on_traces and self._upper:
            self._drag = None
            self.menu_asked.emit(
                self._time_at(x), self._item_at(x), event.globalPosition().toPoint()
            )
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if on_traces:
            grip, item = self._end_at(x) or (_Grip.SPAN, self._item_at(x))
            measuring = event.modifiers() & Qt.KeyboardModifier.ShiftModifier or not self.editable
            if measuring or (grip is _Grip.SPAN and not self._upper):
                grip = _Grip.RULER
            self._drag = _Drag(point, self._time_at(x), grip, item)
        elif lane := self._lane_at(point.y()):
            self.trace_picked.emit(lane.channel.trace)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point, drag = event.position(), self._drag
        self.hovered.emit(self._time_at(point.x()) if point.x() >= self.frame().left else None)
        if drag is None:
            shapes = Qt.CursorShape
            gripping = self.editable and self._end_at(point.x())
            self.viewport().setCursor(shapes.SizeHorCursor if gripping else shapes.ArrowCursor)
            return
        # A hand that slips during a click must not move an onset.
        drag.moved |= (point - drag.origin).manhattanLength() >= QApplication.startDragDistance()
        begun, now = drag.time, self._time_at(point.x())
        drag.shift = now - begun
        if drag.moved and drag.grip is _Grip.RULER and (lane := self._lane_at(drag.origin.y())):
            first, second = (
                lane.channel.scale.centre + (y - lane.middle) / lane.per_unit
                for y in (drag.origin.y(), point.y())
            )
            self.ruled.emit(Ruler(lane.channel, begun, now, (first, second)))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag = self._drag, None
        self.redraw()
        if drag is None:
            return
        if not drag.moved or (drag.grip is _Grip.SPAN and abs(drag.shift) < _SHORTEST_DRAG):
            self.clicked.emit(drag.time, drag.item)
        elif drag.grip is _Grip.SPAN:
            self.spanned.emit(*drag.span)
        elif drag.grip is _Grip.ONSET and drag.shift:
            self.onset_dragged.emit(drag.item, drag.span[0])
        elif drag.grip is _Grip.END and drag.shift:
            self.end_dragged.emit(drag.item, drag.span[1])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        x, left_button = event.position().x(), event.button() == Qt.MouseButton.LeftButton
        marked = (item := self._item_at(x)) and (item.stands or self._end_at(x))
        if self._upper and self.editable and left_button and x >= self.frame().left and not marked:
            self.double_clicked.emit(self._time_at(x))

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta().y() or event.angleDelta().x()
        on_label = event.position().x() < self.frame().left
        if not (on_label or event.modifiers() & Qt.KeyboardModifier.ControlModifier):
            self.scrolled.emit(-turn / _WHEEL_NOTCH)
            return
        # A touch pad sends many small turns.
        self._wheel += turn
        if abs(self._wheel) >= _WHEEL_NOTCH:
            direction, self._wheel = (-1 if self._wheel > 0 else 1), 0
            if not on_label:
                self.zoomed.emit(direction)
            elif lane := self._lane_at(event.position().y()):
                self.resized_trace.emit(lane.channel.trace, direction)
