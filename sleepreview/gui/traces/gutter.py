"""The labels and scale bars to the left of the traces."""

from math import floor, log10

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QApplication

from sleepreview.gui.theme import Theme, colour
from sleepreview.gui.traces.geometry import Lane, amount_text, row_height, small_font
from sleepreview.signals.montage import Trace

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def draw_label(painter: QPainter, box: QRectF, text: str, ink: str) -> None:
    """One line, cut short with an ellipsis where it does not fit."""
    painter.setPen(QColor(ink))
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, _LEFT, fitted)


def bar_amount(span: float) -> float:
    """A round amount that fills about half a lane."""
    most = span * 0.6
    power = 10.0 ** floor(log10(most))
    # 75 µV is the mark that slow waves are measured against.
    steps = (1, 2, 2.5, 5, 7.5) if power == 10 else (1, 2, 5)
    return max(step * power for step in steps if step * power <= most * (1 + 1e-9))


def draw_gutter(
    lanes: tuple[Lane, ...], width: float, selected: Trace | None, theme: Theme, painter: QPainter
) -> None:
    row = row_height() - 4
    for lane in lanes:
        trace = lane.channel.trace
        ink = trace.colour or theme.role(trace.lead.role)
        if trace == selected:
            painter.fillRect(QRectF(0, lane.top, width, lane.height), colour(theme.accent, 40))
            painter.fillRect(QRectF(0, lane.top, 3, lane.height), QColor(theme.accent))
        amount = bar_amount(lane.channel.scale.span)
        _scale_bar(painter, width - 6, lane.middle, abs(amount * lane.per_unit) / 2, theme)
        size = amount_text(amount, lane.channel.unit)
        two_lines = lane.height >= 2 * row + 3
        name = QRectF(7, lane.middle - (row + 1 if two_lines else row / 2 + 1), width - 16, row + 2)
        painter.setFont(QApplication.font())
        draw_label(painter, name, trace.lead.title, ink)
        taken = painter.fontMetrics().horizontalAdvance(trace.lead.title)
        painter.setFont(small_font())
        if two_lines:
            size = f"{size} −↑" if trace.invert else size
            draw_label(painter, name.translated(0, row), size, theme.muted)
        elif taken + painter.fontMetrics().horizontalAdvance(size) + 8 < name.width():
            painter.setPen(QColor(theme.muted))
            painter.drawText(name.adjusted(0, 0, -3, 0), _RIGHT, size)


def _scale_bar(painter: QPainter, x: float, y: float, half: float, theme: Theme) -> None:
    painter.setPen(QPen(QColor(theme.muted), 1))
    ends = [QLineF(x - 2, end, x + 2, end) for end in (y - half, y + half)]
    painter.drawLines([QLineF(x, y - half, x, y + half), *ends])
