"""From a table's rows to marks."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from sleepreview.domain import EPOCH, Kind
from sleepreview.formats.annotations.datetimes import lacks_seconds, parse_length
from sleepreview.formats.annotations.labels import printable
from sleepreview.formats.annotations.provenance import OF_A_MODEL
from sleepreview.formats.annotations.reading import (
    ParserState,
    RawEntry,
    RawScoring,
    quoted,
)
from sleepreview.formats.annotations.staging import stage_code
from sleepreview.formats.spreadsheet import unguarded
from sleepreview.formats.tables.columns import Columns, choose_columns, is_machine
from sleepreview.formats.tables.grid import Grid, Row
from sleepreview.formats.tables.levels import read_levels
from sleepreview.formats.tables.luna import from_luna
from sleepreview.formats.tables.numbers import is_time, parse_number
from sleepreview.formats.tables.times import Times
from sleepreview.formats.tables.titles import read_title, read_unit
from sleepreview.formats.tables.whose import one_scoring, patient_above, provenance_in

NO_LABEL_KNOWN = "None of its labels is known"
_NOT_ACCEPTED = ("rejected", "deleted", "unsure", "pending")


def read_table(grid: Grid, reading: ParserState) -> RawScoring:
    reading.preview = grid.preview
    grid, columns = choose_columns(from_luna(grid, reading), reading)
    rows, units = _data_rows(grid, columns, reading)
    grid = one_scoring(replace(grid, rows=rows), columns, reading)
    marks, provenance = _marks(grid, columns, units, reading), provenance_in(grid)
    if provenance is OF_A_MODEL:
        marks = [replace(mark, automatic=True) for mark in marks]
    return RawScoring(marks, patient=patient_above(grid), provenance=provenance)


def _marks(
    grid: Grid, columns: Columns, units: dict[int, str], reading: ParserState
) -> list[RawEntry]:
    rows = grid.rows
    onsets, lengths = Times(grid, columns, units, reading).read()
    describe = _describer(grid, columns.get("label"), reading)
    marks = [
        RawEntry(
            onset,
            length,
            describe(row.value(columns.get("label"))),
            channel=row.value(columns.get("channel")),
            family=row.value(columns.get("family")),
            kind=Kind.OTHER if row.cell(columns.get("status")).lower() in _NOT_ACCEPTED else None,
            cause=row.value(columns.get("cause")),
            note=_note(row.cell(columns.get("note")), grid.separator),
        )
        for row, onset, length in zip(rows, onsets, lengths, strict=True)
    ]
    refused = [row.line for row, mark in zip(rows, marks, strict=True) if mark.kind]
    reading.warn_of_lines(refused, "not accepted by the scorer, so not counted")
    if "stage" in columns:
        return _with_stages(marks, grid, columns, reading)
    if "label" not in columns and marks:
        reading.warn("No column holds labels, so every row is read as an arousal.")
        return [replace(mark, label="Arousal") for mark in marks]
    unlabelled = [row.line for row, mark in zip(rows, marks, strict=True) if not mark.label]
    reading.warn_of_lines(unlabelled, "no label, so not counted as an arousal")
    labels = sorted({mark.label for mark in marks if mark.label and not mark.family})
    if labels and not any(reading.vocabulary.knows(x) or stage_code(x) is not None for x in labels):
        reading.warn(f"{NO_LABEL_KNOWN}, so none counts as an arousal.")
    return marks


def _note(cell: str, separator: str) -> str:
    return "" if cell == "n/a" and separator == "\t" else unguarded(cell)


def _data_rows(
    grid: Grid, columns: Columns, reading: ParserState
) -> tuple[list[Row], dict[int, str]]:
    """The rows that hold an event, and the units from a row that holds those."""
    column = columns.get("onset", columns.get("epoch", columns.get("end")))
    if column is None:
        return list(grid.rows), {}
    rows: list[Row] = []
    units: dict[int, str] = {}
    skipped = []
    in_minutes = column < len(grid.titles) and read_title(grid.titles[column]).unit == "mmss"
    for row in grid.rows:
        cell = row.value(column)
        timed = is_time(cell) or (in_minutes and parse_length(cell) is not None)
        if timed and not (row.is_comment and column):
            rows.append(_fit(row, grid, columns, reading))
        elif not rows and (found := _units(row)) is not None:
            units = found
        elif not row.is_comment and not _repeats_titles(row, grid):
            _refuse_if_event(row, columns, column, reading)
            skipped.append(row.line)
    if skipped and not rows:
        raise reading.error(f"none of its rows has a time in column {column + 1}")
    reading.warn_of_lines(skipped, "no time, so left out")
    return rows, units


def _units(row: Row) -> dict[int, str] | None:
    units = {index: unit for index, cell in enumerate(row.cells) if (unit := read_unit(cell))}
    blank = (re.fullmatch(r"[\W_]*|\[.*\]", cell) for cell in row.cells)
    return units if all(b or index in units for index, b in enumerate(blank)) else None


def _repeats_titles(row: Row, grid: Grid) -> bool:
    return [cell.lower() for cell in row.cells] == [title.lower() for title in grid.titles]


def _refuse_if_event(row: Row, columns: Columns, column: int, reading: ParserState) -> None:
    cell = row.cell(column)
    if lacks_seconds(cell):
        raise reading.error(
            f"line {row.line}: the time {quoted(cell)} lacks its hours or its seconds. "
            "A spreadsheet drops them on saving unless the column's format is hh:mm:ss.000"
        )
    labels = (row.value(columns.get(role)) for role in ("label", "stage"))
    is_event = any(map(reading.vocabulary.knows, labels)) or re.match(r"[-+]?\d", cell)
    if is_event and cell.lower() != "n/a" and not re.match(r"(total|sum|mean)", cell.lower()):
        raise reading.error(f"line {row.line}: the onset {quoted(cell)} is not a time")


def _fit(row: Row, grid: Grid, columns: Columns, reading: ParserState) -> Row:
    """A row with more cells than titles has a separator inside a cell."""
    last = len(grid.titles) - 1
    if not grid.titles or len(row.cells) <= last + 1:
        return row
    is_text = last not in (columns.get(role) for role in ("onset", "duration", "end"))
    label = row.cell(columns.get("label"))
    if is_text and parse_number(row.cells[last]) is None and parse_number(label) is None:
        if read_title(grid.titles[last]).role in ("label", "note") and any(
            is_time(cell) for cell in row.cells[last + 1 : -1]
        ):
            raise reading.error(f"line {row.line} seems to hold more than one event")
        return Row(row.line, [*row.cells[:last], grid.separator.join(row.cells[last:])])
    raise reading.error(
        f"line {row.line} has {len(row.cells)} cells under {last + 1} titles. "
        "A number with a decimal comma needs quotation marks, or semicolons between the cells"
    )


def _describer(grid: Grid, column: int | None, reading: ParserState) -> Callable[[str], str]:
    """Replaces a code that the vocabulary does not know with its description, if there is one."""
    titled = column is not None and column < len(grid.titles)
    levels = read_levels(grid.titles[column or 0], reading) if titled else {}
    vocabulary = reading.vocabulary

    @cache
    def describe(cell: str) -> str:
        label = " ".join(printable(unguarded(cell)).split())
        code = stage_code(label)
        text = levels.get(label if code is None else str(code))
        if (
            not text
            or vocabulary.knows(label)
            or (code is not None and reading.options.stage_codes)
        ):
            return label
        # "N2 (light sleep)" and "Wake: eyes open" name the stage in one of their parts.
        parts = [text, *re.split(r"[(),:;/]| - ", text)]
        stage = next(filter(None, map(vocabulary.stage, parts)), None)
        return f"Sleep stage {stage.value}" if stage else label if code is None else text

    return describe


def _with_stages(
    marks: Sequence[RawEntry], grid: Grid, columns: Columns, reading: ParserState
) -> list[RawEntry]:
    """A column of stages is the hypnogram, unless it only says in which stage each event lies."""
    column = columns["stage"]
    describe = _describer(grid, column, reading)
    stage_of = cache(reading.vocabulary.stage)
    automatic = column < len(grid.titles) and is_machine(grid.titles[column])
    is_heading = cache(reading.vocabulary.is_stage_word)
    marks = [replace(mark, label="") if is_heading(mark.label) else mark for mark in marks]
    events = [mark for mark in marks if mark.label]
    every_row = _are_epochs(marks) or ("onset" not in columns and _rise(marks))
    named = sum(stage_of(mark.label) is not None for mark in events)
    # In a table by epoch, an "Awake" among the events is a remark.
    if named > (len(marks) / 2 if every_row else 0):
        return events
    stages = [
        RawEntry(mark.onset, mark.duration, describe(cell), in_stages=True, automatic=automatic)
        for mark, row in zip(marks, grid.rows, strict=True)
        if (cell := row.value(column) or ("" if events else "?")) and (every_row or not mark.label)
    ]
    return [*(_in_epochs(events, len(marks), reading) if every_row else events), *stages]


def _in_epochs(marks: Sequence[RawEntry], epochs: int, reading: ParserState) -> list[RawEntry]:
    """The events that the rows of a table by epoch list, perhaps several in a cell."""
    vocabulary = reading.vocabulary
    events = [
        replace(mark, label=label, kind=Kind.OTHER if vocabulary.stage(label) else mark.kind)
        for mark in marks
        for label in filter(None, map(str.strip, re.split(r"[,;]", mark.label)))
    ]
    if len(marks) < epochs:
        return events
    # A label in every row repeats the stage as a code, or names the row as an epoch.
    return [mark for mark in events if vocabulary.meaning(mark.label)]


def _rise(marks: Sequence[RawEntry]) -> bool:
    """Rows by epoch number may skip a few, or list an epoch twice."""
    return sum(b.onset - a.onset == a.duration for a, b in pairwise(marks)) > 0.8 * len(marks)


def _are_epochs(marks: Sequence[RawEntry]) -> bool:
    steps = [(b.onset - a.onset, a.duration or EPOCH) for a, b in pairwise(marks)]
    return bool(steps) and all(abs(step - length) < 1e-3 and step >= 10 for step, length in steps)
