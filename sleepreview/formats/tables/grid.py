"""Cuts text into rows and cells, and finds the row of titles."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from sleepreview.formats.annotations.reading import PREVIEW_ROWS, ParserState
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.text import split_lines
from sleepreview.formats.tables.titles import read_title

_SEPARATORS = ("\t", ";", ",", "|", "  ", " ")
_PREAMBLE = 400
_ALIGNED_CELL = re.compile(r"\S+(?: \S+)*")
_MISSING = {"", ".", "-", "--", "–", "n/a", "na", "nan", "none", "null", "#n/a"}
_SPREADSHEET_ERROR = re.compile(r"#+|#[A-Z/0]{2,12}[!?]?")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: Sequence[str]

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's "#REF!" or "####" stands for a value."""
        first = self.cell(0)
        return first[:1] == "#" and not (
            len(self.cells) > 1 and _SPREADSHEET_ERROR.fullmatch(first)
        )

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def value(self, column: int | None) -> str:
        """The cell, or "" if it holds one of the ways to say that there is nothing."""
        cell = self.cell(column)
        return "" if len(cell) < 5 and cell.lower() in _MISSING else cell


@dataclass(frozen=True)
class Grid:
    """`titles` is empty if the table has none. `preamble` is the lines above them."""

    titles: Sequence[str]
    rows: Sequence[Row]
    separator: str
    preamble: Sequence[str] = ()

    @property
    def width(self) -> int:
        return len(self.titles) or max((len(row.cells) for row in self.rows[:50]), default=0)

    @property
    def preview(self) -> list[list[str]]:
        """The titles, or column numbers, and then the first rows."""
        titles = self.titles or [str(number + 1) for number in range(self.width)]
        return [list(titles), *(list(row.cells) for row in self.rows[:PREVIEW_ROWS])]


def read_grid(text: str, reading: ParserState) -> Grid:
    lines = split_lines(text, reading.path)
    found = find_titles(lines)
    if not found and (found := find_titles([_unwrapped(line) for line in lines[:_PREAMBLE]])):
        lines = [_unwrapped(line) for line in lines]
    if found:
        index, separator = found
        if (padding := lines[index][-1]) in ",;" and padding != separator:
            # A spreadsheet that expected another separator has filled the rows up with its own.
            lines = [line.rstrip(padding) for line in lines]
        titles, *rows = _rows(lines, index, separator, reading)
        if separator == "  ":
            rows = [_under_titles(row, lines[row.line - 1], lines[index]) for row in rows]
        return Grid(titles.cells, rows, separator, lines[:index])
    sample = [line for line in lines[:_PREAMBLE] if line.strip() and line.lstrip()[0] != "#"]
    separator = max(_SEPARATORS, key=lambda separator: _regularity(sample, separator))
    rows = [row for row in _rows(lines, 0, separator, reading) if not row.is_comment]
    comments = [line for line in lines[:_PREAMBLE] if line.startswith("#")]
    return replace(_untitled(rows, separator), preamble=comments)


def find_titles(lines: Sequence[str]) -> tuple[int, str] | None:
    """The line and the separator that give the most known titles."""
    best, found = 1, None
    for index, line in enumerate(lines[:_PREAMBLE]):
        if len(line) > 4000 or re.match(r"\W*\d", line):
            continue
        if not found and _is_lone_onset(line, lines[index + 1 : index + 3]):
            found = index, "\t"
        for separator in _SEPARATORS:
            if separator not in line or (separator == " " and re.search(r"[\t;,:]", line)):
                continue
            cells = split_line(line, separator)
            roles = {read_title(cell).role for cell in cells} - {None}
            if len(roles) > best and ("onset" in roles or {"epoch", "stage"} <= roles):
                best, found = len(roles), (index, separator)
    return found


def _unwrapped(line: str) -> str:
    """A spreadsheet that took a whole line for one cell saves it in quotation marks."""
    cell = line.rstrip(",;\t")
    if len(cell) < 2 or not cell[0] == cell[-1] == '"' or '"' in cell[1:-1].replace('""', ""):
        return line
    return cell[1:-1].replace('""', '"')


def _under_titles(row: Row, line: str, heading: str) -> Row:
    """In a table that spaces line up, an empty cell shows only in where the others stand."""
    gaps = {len(gap) for text in (line, heading) for gap in re.findall(r"\s{2,}", text.strip())}
    titles = list(_ALIGNED_CELL.finditer(heading))
    if (
        len(gaps) < 2
        or "\t" in line + heading
        or row.is_comment
        or len(row.cells) * len(titles) > 1000
    ):
        return row
    cells = [""] * len(titles)
    for cell in _ALIGNED_CELL.finditer(line):
        shared = [min(cell.end(), t.end()) - max(cell.start(), t.start()) for t in titles]
        column = shared.index(max(shared))
        if read_title(titles[column][0]).role and (cells[column] or max(shared) <= 0):
            return row
        cells[column] = f"{cells[column]} {cell[0]}".lstrip()
    return Row(row.line, _tidy(cells)) if cells[0] else row


def _is_lone_onset(line: str, following: Sequence[str]) -> bool:
    """The title of a table that is only a list of onsets."""
    figures = [_is_figure(text.strip(' "')) for text in following if text.strip()]
    return bool(figures) and all(figures) and read_title(line).role == "onset"


def split_line(line: str, separator: str) -> list[str]:
    if separator == "  ":
        return _tidy(re.split(r"\s{2,}|\t", line.strip()))
    line = line.strip(" ")
    return _tidy(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))


def _rows(lines: Sequence[str], first: int, separator: str, reading: ParserState) -> list[Row]:
    try:
        return _filled(_quoted_rows(lines, first, separator), reading)
    except csv.Error:
        # A stray quotation mark must not swallow the lines after it.
        numbered = enumerate(lines[first:], first + 1)
        return _filled((Row(n, split_line(line, separator)) for n, line in numbered), reading)


def _filled(rows: Iterable[Row], reading: ParserState) -> list[Row]:
    filled, cells = [], 0
    for row in rows:
        cells += len(row.cells)
        limits.check(reading.path, "columns", len(row.cells), limits.MAX_COLUMNS)
        limits.check(reading.path, "cells", cells, limits.MAX_CELLS)
        filled += [row] if any(row.cells) else []
    return filled


def _quoted_rows(lines: Sequence[str], first: int, separator: str) -> Iterator[Row]:
    if separator.startswith(" "):
        raise csv.Error
    reader = csv.reader(
        (line + "\n" for line in lines[first:]),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    line = first + 1
    for cells in reader:
        yield Row(line, _tidy(cells))
        line = first + reader.line_num + 1


def _tidy(cells: Iterable[str]) -> list[str]:
    tidy = [cell.strip().strip("\u200b") for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def _regularity(lines: Sequence[str], separator: str) -> float:
    widths = Counter(len(split_line(line[:4000], separator)) for line in lines)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    # A comma or a space is as likely to be inside a cell, so the others win a near tie.
    return count * (0.8 if separator in ", " else 1.0) if width > 1 else 0.0


def _untitled(rows: list[Row], separator: str) -> Grid:
    """Rows above the first with a number are a heading, and titles of unknown meaning."""
    first = next((i for i, row in enumerate(rows) if any(map(_is_figure, row.cells))), 0)
    if first and len(rows[first].cells) > 1:
        above = rows[first - 1].cells
        return Grid(above if len(above) >= len(rows[first].cells) else (), rows[first:], separator)
    return Grid((), rows, separator)


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"([-+]|0\+|e:)?[\d.,:/ T-]*\d( ?[AaPp][Mm])?", cell[:60]))
