"""A shape and a line style for each state, so that colour is never the only difference."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from sleepreview.review import Item, State

LINE_STYLES = {
    State.PENDING: Qt.PenStyle.DashLine,
    State.ACCEPTED: Qt.PenStyle.SolidLine,
    State.ADDED: Qt.PenStyle.SolidLine,
    State.REJECTED: Qt.PenStyle.DotLine,
    State.UNSURE: Qt.PenStyle.DashDotLine,
}
_STROKES = {
    State.ACCEPTED: ((-4, 0, -1, 3.5), (-1, 3.5, 4.5, -4)),
    State.REJECTED: ((-3.5, -3.5, 3.5, 3.5), (-3.5, 3.5, 3.5, -3.5)),
    State.ADDED: ((-4.5, 0, 4.5, 0), (0, -4.5, 0, 4.5)),
    State.UNSURE: ((0, 0.5, 0, 1.5), (0, 4.6, 0, 4.7)),
}


def draw_glyph(painter: QPainter, state: State, x: float, y: float, ink: QColor) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(x, y)
    painter.setPen(QPen(ink, 1.8, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if state is State.PENDING:
        painter.drawEllipse(QPointF(0, 0), 3.8, 3.8)
    else:
        painter.drawLines([QLineF(*stroke) for stroke in _STROKES[state]])
    if state is State.UNSURE:
        painter.drawArc(QRectF(-2.8, -5, 5.6, 5.4), -90 * 16, 260 * 16)
    painter.restore()


def state_text(item: Item) -> str:
    if item.event:
        return "Hypopnea"
    the_labs = item.mark is not None and bool(item.mark.label)
    if item.disputed:
        return "Scored: to check" if the_labs else "Yours only"
    if the_labs and item.stands:
        return "Scored"
    return "Set aside" if item.aside else item.state.capitalize()
