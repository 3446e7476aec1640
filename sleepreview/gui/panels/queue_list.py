"""The list of candidates. It paints only the rows in sight, however many there are."""

from functools import partial

from PySide6.QtCore import QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea

from sleepreview.domain import Kind
from sleepreview.domain.words import told
from sleepreview.gui.glyphs import draw_glyph, state_text
from sleepreview.gui.pictures import Pictures
from sleepreview.gui.theme import Theme, colour, current_theme
from sleepreview.gui.traces.geometry import row_height
from sleepreview.gui.traces.gutter import draw_label
from sleepreview.gui.traces.overlay import score_text
from sleepreview.review import Item, State
from sleepreview.review.items import too_close
from sleepreview.workspace.desk import Desk

_KIND_NAMES = {
    Kind.LIMB: "limb event",
    Kind.RESPIRATORY: "breathing event",
    Kind.SNORE: "snore event",
}
# Left edges, in row heights: time, stage, score, state.
_COLUMNS = (1.4, 5.2, 6.9, 9.6)
_ROWS_KEPT = 150

Cells = tuple[tuple[str, str], ...]
"""Text and colour."""


class QueueList(QAbstractScrollArea):
    picked = Signal(object)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._row = row_height() + 2
        self._rows = Pictures(self, _ROWS_KEPT)
        self._cells_of: dict[int, tuple[Item, Theme, Cells]] = {}
        self._painted: object = None
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(2 * self._row)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setAccessibleName("Candidates")

    def refresh(self, follow: bool = True) -> None:
        queue, bar = self._desk.queue, self.verticalScrollBar()
        fitting = max(1, self.viewport().height() // self._row)
        bar.setRange(0, max(0, len(queue.rows) - fitting))
        bar.setPageStep(fitting)
        row = queue.row_of(queue.current)
        if follow and row is not None and not bar.value() < row < bar.value() + fitting - 2:
            bar.setValue(row - fitting // 3)
        rows = queue.rows[bar.value() : bar.value() + fitting + 1]
        if self._painted != (showing := (rows, row, self._desk.stages, rows or self._empty_text())):
            self._painted = showing
            self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.refresh()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        row = self.verticalScrollBar().value() + int(event.position().y() // self._row)
        if 0 <= row < len(self._desk.queue.rows):
            self.picked.emit(self._desk.queue.rows[row])

    def paintEvent(self, event: QPaintEvent) -> None:
        queue, theme, area = self._desk.queue, current_theme(), QRectF(self.viewport().rect())
        first, current = self.verticalScrollBar().value(), queue.row_of(queue.current)
        size = QSizeF(area.width(), self._row)
        with QPainter(self.viewport()) as painter:
            if not queue.rows:
                painter.setPen(QColor(theme.muted))
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, self._empty_text())
            for offset, item in enumerate(
                queue.rows[first : first + int(area.height() / self._row) + 1]
            ):
                key = (item.state, self._kept_cells(item, theme), first + offset == current)
                draw = partial(self._draw_row, *key, size, theme)
                painter.drawImage(
                    0, offset * self._row, self._rows.get(key, size, theme.paper, draw)
                )

    def _empty_text(self) -> str:
        if self._desk.detection.progress is not None:
            return "Detecting…"
        return "Nothing here.\nDrag over the traces to mark an arousal."

    def _kept_cells(self, item: Item, theme: Theme) -> Cells:
        """The queue makes an item anew whenever anything near it changes."""
        kept = self._cells_of.get(id(item))
        if kept is None or kept[1] is not theme:
            if len(self._cells_of) > _ROWS_KEPT:
                self._cells_of.clear()
            kept = self._cells_of[id(item)] = (item, theme, self._cells(item, theme))
        return kept[2]

    def _cells(self, item: Item, theme: Theme) -> Cells:
        desk, mark, ink = self._desk, item.mark, theme.states[item.state]
        close = item.stands and too_close(desk.queue.items, item)
        notes = {
            "under 10 s apart": close,
            "too long": item.too_long and not close,
            _KIND_NAMES.get(item.kind, ""): not (item.is_arousal or item.event),
            mark.cause.text if mark and mark.cause else "": item.stands and not item.disputed,
            "note": mark and (mark.note or mark.reason),
        }
        said = ", ".join(filter(None, told(notes)))
        # The glyph already tells the state, so details take the word's place.
        return (
            (desk.night.time_text(item.onset), theme.text),
            (desk.stages.stage_at(item.onset) if desk.stages else "", theme.muted),
            (score_text(item, len(desk.scorers)), theme.text),
            (said or state_text(item), theme.warning if close or item.too_long else ink),
        )

    def _draw_row(
        self,
        state: State,
        cells: Cells,
        current: bool,
        size: QSizeF,
        theme: Theme,
        painter: QPainter,
    ) -> None:
        line = QRectF(0, 0, size.width(), size.height())
        if current:
            painter.fillRect(line, colour(theme.accent, 50))
            painter.fillRect(QRectF(0, 0, 3, self._row), QColor(theme.accent))
        draw_glyph(painter, state, 13, line.center().y(), QColor(theme.states[state]))
        for column, (text, pen) in zip(_COLUMNS, cells, strict=True):
            draw_label(painter, line.adjusted(column * (self._row - 2), 0, -2, 0), text, pen)
