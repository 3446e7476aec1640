"""Excel workbooks (.xlsx), read as the text that "Save as CSV" should have given."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, time, timedelta

import openpyxl

from sleepreview.domain import AmbiguousError, FileError
from sleepreview.formats.annotations.datetimes import seconds_of
from sleepreview.formats.annotations.reading import ParserState, RawEntry, RawScoring
from sleepreview.formats.decoding import limits
from sleepreview.formats.tables.grid import find_titles, read_grid
from sleepreview.formats.tables.table import read_table

_MAX_SHEETS = 32


def read_workbook(reading: ParserState) -> RawScoring:
    """The first sheet that holds a table. Stages or events that it lacks come from another."""
    sheets = _sheets(reading)
    first, *others = [text for text in sheets if find_titles(text.split("\n"))] or sheets[:1]
    track = read_table(read_grid(first, reading), reading)
    unread = 0
    for text in others:
        beside = replace(reading, warnings=[], options=replace(reading.options, columns=None))
        try:
            marks = read_table(read_grid(text, beside), beside).marks
        except AmbiguousError as question:
            if question.option != "columns":
                raise
            marks = []
        except FileError:
            marks = []
        held = {_is_stage(mark, reading) for mark in track.marks}
        if new := [mark for mark in marks if _is_stage(mark, reading) not in held]:
            track = replace(track, marks=[*track.marks, *new])
            reading.warnings += beside.warnings
        unread += len(new) < len(marks) or not marks
    if unread:
        reading.warn(
            f"The workbook has {len(others) + 1} sheets with tables. Only the first with events "
            "and the first with stages are read."
        )
    return track


def _is_stage(mark: RawEntry, reading: ParserState) -> bool:
    return mark.in_stages or reading.vocabulary.stage(mark.label) is not None


def _sheets(reading: ParserState) -> list[str]:
    try:
        with zipfile.ZipFile(reading.path) as archive:
            parts = archive.infolist()
        size = sum(part.file_size for part in parts if "/media/" not in part.filename)
        limits.check(reading.path, "bytes of text", size, limits.MAX_TEXT_BYTES)
        if not any(part.filename.startswith("xl/worksheets/") for part in parts):
            raise reading.error(
                "this archive is not an Excel workbook. Unpack it, or save it as CSV"
            )
        # Given a path, openpyxl goes by the file's ending.
        with reading.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = book.worksheets[:_MAX_SHEETS]
            for sheet in sheets:
                # Some programs state a wrong size.
                sheet.reset_dimensions()
            return [_text(sheet.iter_rows(values_only=True), reading) for sheet in sheets] or [""]
    except FileError:
        raise
    except Exception as error:  # openpyxl answers a damaged file with any exception at all.
        raise reading.error("this workbook or archive is damaged or protected") from error


def _text(rows: Iterable[Iterable[object]], reading: ParserState) -> str:
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(rows):
        cells = [_cell(value)[:2000] for value in row]
        while cells and not cells[-1]:
            cells.pop()
        limits.check(reading.path, "columns", len(cells), limits.MAX_COLUMNS)
        limits.check(reading.path, "lines", number, 2 * limits.MAX_EVENTS)
        limits.check(reading.path, "bytes of text", out.tell(), limits.MAX_TEXT_BYTES)
        writer.writerow(cells)
    return re.sub(r"\r\n?", "\n", out.getvalue())


def _cell(value: object) -> str:
    if isinstance(value, datetime) and value.year <= 1900:
        # A time of day past midnight, which a spreadsheet counts on from its first day.
        value -= datetime(1899, 12, 31)
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, time | timedelta):
        seconds = round(seconds_of(value) if isinstance(value, time) else value.total_seconds(), 3)
        return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:06.3f}"
    return "" if value is None else str(value)
