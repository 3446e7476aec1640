"""Flows a document's blocks onto A4 pages. Lengths are points, from the top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sleepreview.about import INTENDED_USE, VERSION
from sleepreview.reports.render.canvas import WIDTH
from sleepreview.reports.render.document import (
    ACCENT,
    INK,
    LINE,
    MUTED,
    TINT,
    WARNING,
    WARNING_TINT,
    Cell,
    Charts,
    Document,
    Points,
    Row,
    Section,
    Signatures,
    Table,
    Tiles,
)
from sleepreview.reports.render.fonts import shortened, width_of, wrap

PAGE_WIDTH, PAGE_HEIGHT, LEFT = 595.0, 842.0, 42.0
_TOP, _BOTTOM, _GAP, _PAD = 34.0, 796.0, 11.0, 4.0
_WIDEST_COLUMN = 150.0


class Face(NamedTuple):
    size: float
    bold: bool = False
    colour: str = INK

    @property
    def leading(self) -> float:
        return 1.35 * self.size

    def wrap(self, text: str, room: float) -> list[str]:
        return wrap(text, room, self.size, self.bold)

    def width(self, text: str) -> float:
        return width_of(text, self.size, self.bold)


_TITLE, _HEADING, _BODY = Face(17, True), Face(9, True), Face(8.5)
_SUBTITLE, _SMALL, _BANNER = Face(8, colour=MUTED), Face(7, colour=MUTED), Face(7.5, True, WARNING)
_CELL, _DETAIL = Face(7.5), Face(6, colour=MUTED)
_COLUMN, _GROUP = Face(6.5, True, MUTED), Face(7, True)


@dataclass
class Page:
    """`boxes` are x, y, width, height and colour; `words` stand on their baseline."""

    boxes: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    words: list[tuple[float, float, str, Face]] = field(default_factory=list)
    charts: list[tuple[float, Charts]] = field(default_factory=list)


def lay_out(document: Document) -> list[Page]:
    flow = _Flow(document.banner)
    for block in (Section(document.title, document.subtitle), *document.blocks):
        match block:
            case Section():
                flow.section(block)
            case Tiles():
                flow.tiles(block)
            case Points() if block.items:
                flow.points(block)
            case Table() if block.rows:
                flow.table(block)
            case Charts():
                flow.charts(block)
            case Signatures():
                flow.signatures(block)
    for number, page in enumerate(flow.pages, 1):
        count = f"Page {number} of {len(flow.pages)}"
        page.boxes.append((LEFT, _BOTTOM + 8, WIDTH, 0.5, LINE))
        page.words.append((LEFT, _BOTTOM + 19, f"Version {VERSION}. {INTENDED_USE}", _DETAIL))
        page.words.append((LEFT + WIDTH - _DETAIL.width(count), _BOTTOM + 19, count, _DETAIL))
    return flow.pages


class _Flow:
    def __init__(self, banner: str) -> None:
        self.pages: list[Page] = []
        self._banner, self._title, self._y = banner, "", _TOP

    def section(self, block: Section) -> None:
        self._new_page()
        self._title = block.title
        self._paragraph(block.title, _TITLE)
        self._paragraph(block.subtitle, _SUBTITLE)

    def tiles(self, block: Tiles) -> None:
        width = (WIDTH + 6) / len(block.tiles) - 6
        details = [_DETAIL.wrap(tile.detail, width - 12) for tile in block.tiles]
        height = 39 + _DETAIL.leading * max(map(len, details))
        self._make_room(height, _GAP)
        for number, (tile, detail) in enumerate(zip(block.tiles, details, strict=True)):
            x = LEFT + number * (width + 6)
            size = min(15.0, (width - 14) / (width_of(tile.value, 1, True) or 1))
            self._box(x, width, height, TINT)
            self._lines(x + 7, self._y + 5, [tile.label], _SMALL)
            self.pages[-1].words.append((x + 7, self._y + 30, tile.value, Face(size, True)))
            self._lines(x + 7, self._y + 34, detail, _DETAIL)
        self._y += height

    def points(self, block: Points) -> None:
        face = _SMALL if block.minor else _BODY
        self._heading(block.title, face.leading + 2)
        for item in block.items:
            self._make_room(face.leading)
            self._lines(LEFT + 1, self._y, ["•"], face._replace(colour=ACCENT))
            self._paragraph(item, face, indent=10)
            self._y += 2.5

    def charts(self, block: Charts) -> None:
        self._make_room(block.height + (_SMALL.leading if block.note else 0), _GAP)
        self.pages[-1].charts.append((self._y, block))
        self._y += block.height
        self._paragraph(block.note, _SMALL)

    def signatures(self, block: Signatures) -> None:
        self._heading(block.title, 40)
        for signer in block.signers:
            self._make_room(_SMALL.leading + 4, 24)
            for x, width, text in ((LEFT, 340, signer), (LEFT + 370, WIDTH - 370, "Date")):
                self._box(x, width, 0.6, MUTED)
                self._lines(x, self._y + 2, [shortened(text, width, _SMALL.size)], _SMALL)
            self._y += _SMALL.leading

    def table(self, block: Table) -> None:
        widths = _column_widths(block)
        self._heading(block.title, 50)
        self._header(block.header, widths)
        group: Row = ()
        for row in block.rows:
            heads = len(row) == 1
            if self._y + self._height(row, widths) + (14 if heads else 0) > _BOTTOM:
                self._continue()
                self._header(block.header, widths)
                if group and not heads:
                    self._row(group, widths)
            group = row if heads else group
            self._row(row, widths)
        self._y += 3 if block.note else 0
        self._paragraph(block.note, _SMALL)

    def _header(self, titles: Sequence[str], widths: Sequence[float]) -> None:
        if not titles:
            return
        cells = [_COLUMN.wrap(t, width - _PAD) for t, width in zip(titles, widths, strict=True)]
        self._y += _COLUMN.leading * max(map(len, cells)) + 2
        for number, lines in enumerate(cells):
            top = self._y - 2 - _COLUMN.leading * len(lines)
            self._lines(LEFT + _PAD + sum(widths[:number]), top, lines, _COLUMN)
        self._box(LEFT, WIDTH, 0.6, MUTED)
        self._y += 0.6

    def _height(self, row: Row, widths: Sequence[float]) -> float:
        if len(row) == 1:
            return _GROUP.leading * len(_GROUP.wrap(str(row[0]), WIDTH - 2 * _PAD)) + 3
        return _CELL.leading * max(map(_line_count, row, widths)) + 2.4

    def _row(self, row: Row, widths: Sequence[float]) -> None:
        height, top, x = self._height(row, widths), self._y + 1.4, LEFT + _PAD
        if len(row) == 1:
            self._box(LEFT, WIDTH, height, TINT)
            self._lines(x, top, _GROUP.wrap(str(row[0]), WIDTH - 2 * _PAD), _GROUP)
        else:
            for cell, width in zip(row, widths, strict=True):
                self._cell(cell, x, top, width)
                x += width
        self._y += height
        self.pages[-1].boxes.append((LEFT, self._y - 0.4, WIDTH, 0.4, LINE))

    def _cell(self, cell: Cell | str, x: float, top: float, width: float) -> None:
        if isinstance(cell, str):
            self._lines(x, top, _CELL.wrap(cell, width - _PAD), _CELL)
            return
        self._lines(x, top, [cell.text], _CELL)
        if _line_count(cell, width) == 1:
            beside = x + _CELL.width(cell.text) + 3
            self._lines(beside, top + _CELL.size - _DETAIL.size, [cell.detail], _DETAIL)
        else:
            self._lines(x, top + _CELL.leading, _DETAIL.wrap(cell.detail, width - _PAD), _DETAIL)

    def _heading(self, title: str, followed_by: float) -> None:
        self._make_room(_HEADING.leading + followed_by, _GAP)
        self._paragraph(title, _HEADING)
        self._y += 2

    def _paragraph(self, text: str, face: Face, indent: float = 0) -> None:
        for line in face.wrap(text, WIDTH - indent):
            self._make_room(face.leading)
            self._lines(LEFT + indent, self._y, [line], face)
            self._y += face.leading

    def _lines(self, x: float, top: float, lines: Sequence[str], face: Face) -> None:
        for number, line in enumerate(filter(None, lines)):
            self.pages[-1].words.append((x, top + face.size + number * face.leading, line, face))

    def _box(self, x: float, width: float, height: float, colour: str) -> None:
        self.pages[-1].boxes.append((x, self._y, width, height, colour))

    def _make_room(self, height: float, gap: float = 0) -> None:
        self._y += gap
        if self._y + height > _BOTTOM:
            self._continue()

    def _continue(self) -> None:
        self._new_page()
        title = shortened(self._title, WIDTH - 60, _SUBTITLE.size)
        self._paragraph(f"{title}, continued", _SUBTITLE)
        self._y += 6

    def _new_page(self) -> None:
        self.pages.append(Page())
        self._y = _TOP
        self._box(LEFT, WIDTH, 2.5, ACCENT)
        if lines := _BANNER.wrap(self._banner, WIDTH - 12):
            self._y += 2.5
            self._box(LEFT, WIDTH, height := _BANNER.leading * len(lines) + 7, WARNING_TINT)
            self._lines(LEFT + 6, self._y + 3.5, lines, _BANNER)
            self._y += height - 2
        self._y += 10


def _natural_width(cell: Cell | str) -> float:
    if isinstance(cell, str):
        return _CELL.width(cell) + _PAD + 1
    return _CELL.width(cell.text) + 3 + _DETAIL.width(cell.detail) + _PAD + 1


def _line_count(cell: Cell | str, width: float) -> int:
    if _natural_width(cell) <= width + 1:
        return 1
    if isinstance(cell, str):
        return len(_CELL.wrap(cell, width - _PAD))
    return 1 + len(_DETAIL.wrap(cell.detail, width - _PAD))


def _column_widths(table: Table) -> list[float]:
    """Spare room is shared out evenly. Where there is too little, the widest columns give way."""
    columns = zip(*(row for row in table.rows if len(row) > 1), strict=True)
    wanted = [max(map(_natural_width, column)) for column in columns]
    for number, title in enumerate(table.header):
        longest = max(map(_COLUMN.width, title.split()), default=0)
        wanted[number] = max(wanted[number], longest + _PAD + 1)
    wanted[0] = min(wanted[0], _WIDEST_COLUMN)
    room = WIDTH - _PAD
    if (spare := room - sum(wanted)) >= 0:
        if not table.header:
            return [wanted[0] + min(spare, 20), room - wanted[0] - min(spare, 20)]
        if max(wanted) * len(wanted) <= room:
            return [room / len(wanted)] * len(wanted)
        return [width + spare / len(wanted) for width in wanted]
    limit = max(wanted)
    while sum(min(width, limit) for width in wanted) > room:
        limit -= 1
    return [min(width, limit) for width in wanted]
