"""Draws a page of traces into an image, so that it can be made before it is needed."""

from math import ceil, isnan

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen

from sleepreview.domain import Recording, Samples, Spans
from sleepreview.gui.theme import Theme, colour
from sleepreview.gui.traces.geometry import Frame, Lane, row_height, small_font
from sleepreview.gui.traces.read_ahead import ReadAhead
from sleepreview.review import Night
from sleepreview.signals import Role, lead_rate
from sleepreview.signals.filters import keep_peaks
from sleepreview.signals.montage import NUMERIC_ROLES
from sleepreview.signals.quality import Fault

_STEPS = (0.5, 1, 2, 5, 10, 30, 60, 120, 300)
# A trace may run this many lanes from its own before it is cut off.
_REACH = 1.75
_PLAUSIBLE = {Role.SPO2: (30, 101), Role.PULSE: (15, 260)}


def _recorded_runs(values: Samples) -> list[slice]:
    if not (missing := np.isnan(values)).any():
        return [slice(None)]
    edges = np.flatnonzero(np.diff(missing, prepend=True, append=True))
    return [slice(first, last) for first, last in edges.reshape(-1, 2).tolist()]


class PageImage:
    """`frame` and the lanes are in the pane's own coordinates; the image covers the frame."""

    def __init__(self, frame: Frame, height: int, ratio: float, theme: Theme) -> None:
        self._frame, self._height, self._ratio, self._theme = frame, height, ratio, theme

    def draw(
        self,
        signals: ReadAhead,
        night: Night,
        lanes: tuple[Lane, ...],
        top: float,
        painter: QPainter,
    ) -> None:
        painter.translate(-self._frame.left, 0)
        painter.setFont(small_font())
        body = QRectF(0, top, self._frame.right, self._height - row_height() - top)
        self._axis(painter, night, body)
        self._unrecorded(painter, signals.recording, body)
        for lane in lanes:
            self._lane(painter, signals, lane, body)

    def _axis(self, painter: QPainter, night: Night, body: QRectF) -> None:
        frame, theme = self._frame, self._theme
        fine, coarse = (
            next((step for step in _STEPS if step * frame.per_second >= least), _STEPS[-1])
            for least in (24, 110)
        )
        painter.setPen(QPen(QColor(theme.grid), 0))
        top, bottom, ticks = body.top(), body.bottom(), np.array(self._ticks(night, fine))
        xs = (frame.left + (ticks - frame.start) * frame.per_second).round().tolist()
        painter.drawLines([QLineF(x, top, x, bottom) for x in xs])
        painter.setPen(QPen(QColor(theme.muted), 0))
        for time in self._ticks(night, max(1, coarse)):
            x, text = round(frame.x(time)), night.time_text(time)
            painter.drawLine(QLineF(x, body.bottom(), x, body.bottom() + 5))
            if time >= 0 and x + painter.fontMetrics().horizontalAdvance(text) + 4 < frame.right:
                painter.drawText(QPointF(x + 4, self._height - 5), text)

    def _ticks(self, night: Night, step: float) -> list[float]:
        offset = night.clock_seconds
        first, last = (
            ceil((time + offset) / step) for time in (self._frame.start, self._frame.end)
        )
        return [index * step - offset for index in range(first, last)]

    def _unrecorded(self, painter: QPainter, recording: Recording, body: QRectF) -> None:
        for start, end in Spans([(self._frame.start, self._frame.end)]) - recording.recorded:
            box = self._frame.box(start, end, body.top(), body.height())
            painter.fillRect(box, QBrush(QColor(self._theme.line), Qt.BrushStyle.BDiagPattern))
            if box.width() > 110:
                inside = start >= 0 and end <= recording.duration
                painter.setPen(QColor(self._theme.text))
                text = "Gap: not recorded" if inside else "Not recorded"
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _lane(self, painter: QPainter, signals: ReadAhead, lane: Lane, body: QRectF) -> None:
        frame, trace = self._frame, lane.channel.trace
        rate = lead_rate(signals.recording, trace.lead)
        # A sample beyond each edge carries a slow signal right across the page.
        start = (round(frame.start * rate) - 1) / rate
        samples, faults = signals.read(trace.lead, trace.band, start, frame.end + 2 / rate)
        for fault, spans in faults.items():
            if not (fault is Fault.MAINS and trace.band.notch):
                self._fault(painter, lane, fault, spans)
        numeric = trace.lead.role in NUMERIC_ROLES and abs(lane.channel.scale.centre) > 1
        if numeric:
            low, high = _PLAUSIBLE[trace.lead.role]
            samples = np.where((samples > low) & (samples < high), samples, np.float32("nan"))
        ink = QColor(trace.colour or self._theme.role(trace.lead.role))
        painter.save()
        reach = _REACH * lane.height
        painter.setClipRect(body & QRectF(0, lane.middle - reach, frame.right, 2 * reach))
        self._curve(painter, lane, samples, start, rate, ink)
        if numeric:
            self._numbers(painter, lane, samples, start, rate)
        painter.restore()

    def _curve(
        self,
        painter: QPainter,
        lane: Lane,
        samples: Samples,
        start: float,
        rate: float,
        ink: QColor,
    ) -> None:
        frame = self._frame
        at, values = keep_peaks(samples, ceil((frame.right - frame.left) * self._ratio))
        x = frame.x(start) + at * (frame.per_second / rate)
        reach = _REACH * lane.height + 2
        y = (values - lane.channel.scale.centre) * lane.per_unit
        y = lane.middle + y.clip(-reach, reach)
        painter.setPen(QPen(ink, 0))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for run in _recorded_runs(y):
            line = pg.functions.arrayToQPolygonF(x[run], y[run])
            painter.drawPolyline(line)
            # Wide pens are a hundred times slower, so on a dense screen the hairline is doubled.
            if self._ratio >= 1.5:
                painter.drawPolyline(line.translated(0.7 / self._ratio, 0.7 / self._ratio))

    def _numbers(
        self, painter: QPainter, lane: Lane, samples: Samples, start: float, rate: float
    ) -> None:
        """The lowest value of each stretch, so that no desaturation goes unlabelled."""
        count = max(1, min(len(samples), int((self._frame.right - self._frame.left) / 56)))
        edges = np.linspace(0, len(samples), count + 1).astype(int)
        lowest = np.fmin.reduceat(samples, edges[:-1])
        if pulse := lane.channel.trace.lead.role is Role.PULSE:
            lowest = samples[(edges[:-1] + edges[1:]) // 2]
        metrics, row, paper = painter.fontMetrics(), row_height(), QColor(self._theme.paper)
        height, width = metrics.capHeight(), metrics.horizontalAdvance("0")
        ys = lane.middle + (lowest - lane.channel.scale.centre) * lane.per_unit
        # One side for as long as there is room, so that the numbers read as a line.
        ys += np.where((ys < lane.top + lane.height - row / 2) & (not pulse), row - 5, -4)
        ys = np.minimum(np.maximum(ys, lane.top + height + 1), lane.top + lane.height - 1)
        xs = self._frame.x(start) + (edges[:-1] + edges[1:]) / 2 / rate * self._frame.per_second
        # Staggered, so that the two rows stay apart however low their lanes are.
        xs += 6 if pulse else -20
        for x, y, value in zip(xs.tolist(), ys.tolist(), lowest.tolist(), strict=True):
            if not isnan(value):
                text = f"{value:.0f}"
                ground = (round(x) - 1, round(y) - height - 1, width * len(text) + 2, height + 2)
                painter.fillRect(*ground, paper)
                painter.drawText(round(x), round(y), text)

    def _fault(self, painter: QPainter, lane: Lane, fault: Fault, spans: Spans) -> None:
        painter.setPen(QColor(self._theme.warning))
        labelled_to = -np.inf
        for start, end in spans:
            box = self._frame.box(start, end, lane.top + 1, lane.height - 2)
            painter.fillRect(box, colour(self._theme.warning, 30))
            if box.left() > labelled_to:
                painter.drawText(QPointF(box.left() + 3, lane.top + row_height() - 6), fault)
                labelled_to = box.left() + 160
