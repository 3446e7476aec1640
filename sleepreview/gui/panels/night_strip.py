"""The whole night at a glance. A click goes there."""

from functools import partial
from math import ceil

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from sleepreview.domain import EPOCH, Kind, Span, Spans, Stage
from sleepreview.gui.panels.spectrogram import spectrogram_image
from sleepreview.gui.pictures import Pictures
from sleepreview.gui.theme import Theme, colour, current_theme
from sleepreview.gui.traces.geometry import Frame, row_height, small_font
from sleepreview.gui.traces.gutter import draw_label
from sleepreview.review import State
from sleepreview.signals.spectrogram import Spectrogram
from sleepreview.workspace.desk import Desk

_STAGE_ORDER = (Stage.W, Stage.R, Stage.N1, Stage.N2, Stage.N3)
# Each state has its own level, so they differ by position as well as by colour.
_STATE_LEVELS = {
    State.PENDING: (0.0, 0.3),
    State.UNSURE: (0.15, 0.4),
    State.ACCEPTED: (0.36, 0.38),
    State.ADDED: (0.36, 0.64),
    State.REJECTED: (0.82, 0.18),
}
_EVENT_LEVELS = (Kind.AROUSAL, Kind.RESPIRATORY, Kind.LIMB, Kind.SNORE)
_ROWS = {"stages": 2.3, "spectrum": 1.5, "marks": 1.3, "events": 0.85, "unseen": 0.75, "axis": 0.85}
_ESSENTIAL = ("stages", "marks", "unseen")
_TICKS = (10, 30, 60, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, 86400)


class NightStrip(QWidget):
    went = Signal(float)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._spectrogram: Spectrogram | None = None
        self._picture: QImage | None = None
        self._backdrop, self._whole = Pictures(self), Pictures(self)
        self._stages = desk.stages
        self._page: Span = (0.0, 0.0)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Whole night")
        self.setToolTip(
            "Marks, from the top: pending, unsure, accepted (added ones reach lower), rejected.\n"
            "Events, from the top: arousals in the file, breathing, limb, snore."
        )
        self.set_room(roomy=False, cramped=False)

    def set_room(self, roomy: bool, cramped: bool) -> None:
        """On a small screen, the traces need the height more."""
        self._rows = {name: it for name, it in _ROWS.items() if name in _ESSENTIAL or not cramped}
        share = 1.2 if roomy else 0.68 if cramped else 0.82
        self.setFixedHeight(round(sum(self._rows.values()) * row_height() * share))

    def set_spectrogram(self, spectrogram: Spectrogram | None) -> None:
        self._spectrogram = spectrogram
        self._picture = spectrogram_image(spectrogram.decibels) if spectrogram else None
        self.reload()

    def reload(self) -> None:
        """The stages or the scored events have changed."""
        self._backdrop.forget()
        self.refresh()

    def refresh(self) -> None:
        """The marks, or what has been seen, have changed."""
        if self._stages is not self._desk.stages:
            self._stages = self._desk.stages
            self._backdrop.forget()
        self._whole.forget()
        self.update()

    def set_page(self, page: Span) -> None:
        for span in (self._page, page):
            self.update(self._marker(span).toAlignedRect().adjusted(-6, 0, 6, 0))
        self._page = page

    @property
    def frame(self) -> Frame:
        return Frame.of((0.0, self._desk.night.duration), self.width() - 8)

    def _row(self, name: str) -> QRectF:
        """One that is left out lies below the edge."""
        unit, names = self.height() / sum(self._rows.values()), list(self._rows | _ROWS)
        top = sum(_ROWS[above] for above in names[: names.index(name)]) * unit
        frame = self.frame
        return QRectF(frame.left, round(top) + 1, frame.right - frame.left, _ROWS[name] * unit - 1)

    def _marker(self, page: Span) -> QRectF:
        return self.frame.box(*page, 0, self.height()).adjusted(-1, 0, 1, 0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.position().x() >= self.frame.left:
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.went.emit(self.frame.time(event.position().x()))

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        key, size = self._desk.unaided, QSizeF(self.size())
        backdrop = self._backdrop.get(key, size, theme.window, partial(self._draw_backdrop, theme))
        draw = partial(self._draw_progress, backdrop, theme)
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._whole.get(backdrop.cacheKey(), size, theme.window, draw))
            marker = self._marker(self._page)
            painter.fillRect(marker, colour(theme.text, 60 if marker.width() < 20 else 20))
            painter.setPen(QPen(QColor(theme.text), 1))
            painter.drawRect(marker.adjusted(0, 0, 0, -1))

    def _draw_backdrop(self, theme: Theme, painter: QPainter) -> None:
        painter.setFont(small_font())
        for name, title in self._titles().items():
            if name not in self._rows:
                continue
            row = self._row(name)
            painter.fillRect(row, QColor(theme.paper))
            label = QRectF(7, row.center().y() - 8, row.left() - 8, 16)
            draw_label(painter, label, title, theme.muted)
        self._draw_stages(painter, theme)
        self._draw_spectrum(painter, theme)
        self._draw_events(painter, theme)
        self._draw_axis(painter, theme)
        for gap in self._desk.night.gaps:
            box = self.frame.box(*gap, 0, self._row("axis").top())
            painter.fillRect(box, QColor(theme.window))
            painter.fillRect(box, QBrush(QColor(theme.muted), Qt.BrushStyle.DiagCrossPattern))

    def _titles(self) -> dict[str, str]:
        stages = self._desk.stages
        return {
            "stages": "Auto stages" if stages and stages.automatic else "Stages",
            "spectrum": "EEG 0–25 Hz",
            "marks": "Marks",
            "events": "Other events",
            "unseen": "Not yet seen",
        }

    def _draw_stages(self, painter: QPainter, theme: Theme) -> None:
        row, frame, stages = self._row("stages"), self.frame, self._desk.stages
        if stages is None:
            draw_label(painter, row.adjusted(8, 0, 0, 0), "No hypnogram", theme.muted)
            return
        step, previous = (row.height() - 8) / (len(_STAGE_ORDER) - 1), None
        for run in stages.runs:
            level = None
            like = Stage.N2 if run.stage is Stage.NREM else run.stage
            if like in _STAGE_ORDER and run.onset < frame.end:
                level = round(row.top() + 3 + _STAGE_ORDER.index(like) * step)
                if previous is not None and previous != level:
                    x = frame.x(run.onset)
                    painter.setPen(QPen(QColor(theme.line), 1))
                    painter.drawLine(QLineF(x, previous + 1, x, level + 1))
                thick = 4 if run.stage is Stage.R else 2
                painter.fillRect(
                    frame.box(run.onset, run.end, level, thick), QColor(theme.stages[run.stage])
                )
            previous = level
        if step >= 7.5:
            font = small_font()
            font.setPixelSize(9)
            painter.setFont(font)
            for index, stage in enumerate(_STAGE_ORDER):
                label = QRectF(row.left() - 16, row.top() + index * step - 1, 16, 10)
                draw_label(painter, label, stage, theme.stages[stage])
            painter.setFont(small_font())

    def _draw_spectrum(self, painter: QPainter, theme: Theme) -> None:
        row, frame = self._row("spectrum"), self.frame
        if self._spectrogram is None or self._picture is None:
            return
        epochs = frame.end / EPOCH
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(row, self._picture, QRectF(0, 0, epochs, self._picture.height()))
        for spans in self._spectrogram.faults.values():
            for span in spans:
                painter.fillRect(frame.box(*span, row.top(), 3), QColor(theme.stages[Stage.R]))

    def _draw_events(self, painter: QPainter, theme: Theme) -> None:
        row, frame = self._row("events"), self.frame
        height = row.height() / len(_EVENT_LEVELS)
        boxes = {
            (event.kind, round(frame.x(event.onset)), round(frame.x(min(event.end, frame.end))))
            for event in self._desk.events_between(0, frame.end)
            if event.kind in _EVENT_LEVELS
        }
        for kind, left, right in boxes:
            top = row.top() + _EVENT_LEVELS.index(kind) * height
            painter.fillRect(
                QRectF(left, top, max(1, right - left), height), QColor(theme.kinds[kind])
            )

    def _draw_axis(self, painter: QPainter, theme: Theme) -> None:
        row, frame, night = self._row("axis"), self.frame, self._desk.night
        step = next((s for s in _TICKS if s * frame.per_second >= 80), _TICKS[-1])
        painter.setPen(QColor(theme.muted))
        first = ceil(night.clock_seconds / step) * step - night.clock_seconds
        for time in np.arange(first, frame.end, step).tolist():
            x, text = frame.x(time), night.time_text(time)
            painter.drawLine(QLineF(x, row.top(), x, row.top() + 4))
            painter.drawText(QPointF(x + 3, row.bottom() - 2), text[:-3] if step >= 60 else text)

    def _draw_progress(self, backdrop: QImage, theme: Theme, painter: QPainter) -> None:
        painter.drawImage(0, 0, backdrop)
        desk, frame, row = self._desk, self.frame, self._row("marks")
        table = desk.queue.table
        xs = (frame.left + table.onsets * frame.per_second).astype(int)
        painter.setPen(Qt.PenStyle.NoPen)
        layers = [(State.PENDING, table.aside, theme.line)]
        layers += [(s, table.in_state(s) & ~table.aside, theme.states[s]) for s in _STATE_LEVELS]
        for state, chosen, ink in layers:
            top, height = (share * row.height() for share in _STATE_LEVELS[state])
            painter.setBrush(QColor(ink))
            painter.drawRects(
                [QRectF(x, row.top() + top, 2, height) for x in np.unique(xs[chosen]).tolist()]
            )
        for span in desk.proposal.not_scorable if desk.proposal else ():
            painter.fillRect(frame.box(*span, row.top(), row.height()), colour(theme.warning, 70))
        review, row = desk.review, self._row("unseen")
        for span in review.unseen:
            painter.fillRect(
                frame.box(*span, row.top() + 2, row.height() - 4), colour(theme.muted, 130)
            )
        for span in Spans([(0.0, frame.end)]) - review.in_bed - desk.night.gaps:
            painter.fillRect(frame.box(*span, 0, row.bottom()), colour(theme.window, 190))
