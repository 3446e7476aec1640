"""The model's score and its threshold, under the upper traces."""

from collections.abc import Mapping
from math import ceil, floor

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QApplication

from sleepreview.detection import Scores
from sleepreview.domain import Kind, Span
from sleepreview.gui.theme import Theme, colour, current_theme
from sleepreview.gui.traces.geometry import Frame, row_height, small_font
from sleepreview.gui.traces.gutter import draw_label
from sleepreview.gui.traces.layer import LayeredView
from sleepreview.review import State

_MARGIN = 4


class ScoreLane(LayeredView):
    """On a square-root scale, which gives the low scores near the threshold room."""

    def __init__(self) -> None:
        super().__init__(self._draw)
        self._span: Span = (0.0, 1.0)
        self._scores: Scores | None = None
        self._kind, self._threshold = Kind.AROUSAL, 0.0
        self.set_cramped(False)
        self.setAccessibleName("Model score")

    def set_cramped(self, cramped: bool) -> None:
        self.setFixedHeight(round((1.6 if cramped else 2.7) * row_height()))

    def show_scores(
        self, span: Span, scores: Scores | None, thresholds: Mapping[Kind, float], kind: Kind
    ) -> None:
        self._kind = kind if kind in thresholds else next(iter(thresholds), kind)
        self._scores = scores if scores and self._kind in scores.tracks else None
        self._span, self._threshold = span, thresholds.get(self._kind, 0.0)
        self.redraw()

    def _y(self, score: float) -> float:
        return float(self.height() - _MARGIN - score**0.5 * (self.height() - 2 * _MARGIN))

    def _draw(self, painter: QPainter) -> None:
        frame, theme, row = Frame.of(self._span, self.width()), current_theme(), row_height() - 4
        painter.fillRect(QRectF(self.rect()), QColor(theme.window))
        painter.fillRect(frame.box(*self._span, 1, self.height()), QColor(theme.paper))
        name = QRectF(7, self.height() / 2 - row, frame.left - 8, row)
        painter.setFont(QApplication.font())
        title = "Model score" if self._kind is Kind.AROUSAL else f"Score: {self._kind}"
        draw_label(painter, name, title, theme.text)
        painter.setFont(small_font())
        if self._scores is None or self._scores.pending.within(*self._span):
            waiting = QRectF(frame.left + 8, 0, 300, self.height())
            draw_label(painter, waiting, "No scores here yet", theme.muted)
        if self._scores is None:
            return
        draw_label(
            painter, name.translated(0, row), f"threshold {self._threshold:.2f}", theme.muted
        )
        painter.setClipRect(frame.box(*self._span, 0, self.height()))
        self._curve(painter, frame, self._scores, theme)
        level = round(self._y(self._threshold))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(QColor(theme.states[State.PENDING]), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(frame.left, level, frame.right, level))
        painter.setPen(QColor(theme.muted))
        painter.drawText(QPointF(frame.left + 3, row), "1")

    def _curve(self, painter: QPainter, frame: Frame, scores: Scores, theme: Theme) -> None:
        first = max(0, floor(frame.start * scores.rate))
        values = scores.smoothed(self._kind)[first : ceil(frame.end * scores.rate) + 1]
        if not len(values):
            return
        edges = np.arange(0, len(values), max(1, len(values) // 400))
        heights = np.sqrt(np.clip(np.nan_to_num(np.fmax.reduceat(values, edges)), 0, 1))
        x = frame.x(first / scores.rate) + edges * frame.per_second / scores.rate
        y = self._y(0) - heights * (self._y(0) - self._y(1))
        area = pg.arrayToQPath(np.r_[x[0], x, x[-1]], np.r_[self._y(0), y, self._y(0)])
        painter.fillPath(area, colour(theme.accent, 60))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.strokePath(pg.arrayToQPath(x, y), QPen(QColor(theme.accent), 0))
