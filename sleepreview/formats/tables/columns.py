"""Decides which column of a table is what."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, pairwise

from sleepreview.domain import SleepReviewError
from sleepreview.formats.annotations.datetimes import parse_length, parse_moment
from sleepreview.formats.annotations.reading import ParserState, quoted
from sleepreview.formats.annotations.staging import stage_code
from sleepreview.formats.annotations.vocabulary import plain_words
from sleepreview.formats.tables.grid import Grid, Row
from sleepreview.formats.tables.numbers import is_time, parse_number
from sleepreview.formats.tables.titles import ROLES, read_title

Columns = dict[str, int]

_SAMPLE = 2000
_NO_TABLE = (
    "no table of events or stages was found in it. "
    "The plainest is a CSV file with the header onset,duration,label"
)
_MACHINE = re.compile(r"\b(ai|auto\w*|machine|model|pred\w*|algo\w*)\b")


def choose_columns(grid: Grid, reading: ParserState) -> tuple[Grid, Columns]:
    """Also the grid, without a first row that turns out to be a title."""
    given = _given(grid, reading)
    offers: dict[str, list[int]] = {}
    for index in sorted(range(len(grid.titles)), key=lambda i: read_title(grid.titles[i]).rank):
        if (role := read_title(grid.titles[index]).role) and index not in given.values():
            offers.setdefault(role, []).append(index)
    if "end" in given:
        offers.pop("duration", None)
    elif "duration" in offers:
        # Beside a duration, FieldTrip's "offset" is not where the event ends.
        offers["end"] = [c for c in offers.get("end", []) if grid.titles[c].lower() != "offset"]
    if not {"onset", "epoch"} & (offers.keys() | given.keys()):
        if not given and (by_epoch := _epoch_columns(grid, offers.get("stage", []), reading)):
            return grid, by_epoch
        return _without_titles(grid, given, reading)
    columns = {role: indices[0] for role, indices in offers.items() if indices} | given
    if "onset" in offers and "onset" not in given:
        columns["onset"] = _onset_column(grid, offers["onset"], reading)
    if "stage" in offers and "stage" not in given:
        columns["stage"] = _stage_column(grid, offers["stage"], reading)
    if "label" not in given:
        columns.pop("label", None)
        label = _label_column(grid, offers.get("label", []), columns, reading)
        if label is not None:
            others = [column for column in offers.get("label", []) if column != label]
            columns = _beside_label(grid, label, others, reading) | columns | {"label": label}
    return grid, columns


def is_machine(title: str) -> bool:
    return bool(_MACHINE.search(plain_words(title)))


def _given(grid: Grid, reading: ParserState) -> Columns:
    columns = {}
    titles = [plain_words(title) for title in grid.titles]
    for pair in filter(str.strip, (reading.options.columns or "").split(",")):
        role, _, name = (part.strip() for part in pair.partition("="))
        if role not in ROLES:
            raise SleepReviewError(f"--columns: {role!r} is not one of {', '.join(ROLES)}.")
        if name.isdecimal() and len(name) < 5 and 1 <= int(name) <= grid.width:
            columns[role] = int(name) - 1
        elif name and plain_words(name) in titles:
            columns[role] = titles.index(plain_words(name))
        else:
            raise reading.error(f"it has no column {quoted(name)}")
    return columns


def _values(grid: Grid, column: int) -> list[str]:
    return [value for row in grid.rows[:_SAMPLE] if (value := row.value(column))]


def _known(grid: Grid, column: int, reading: ParserState) -> int:
    return sum(map(reading.vocabulary.knows, set(_values(grid, column))))


def _beside_label(grid: Grid, label: int, others: Sequence[int], reading: ParserState) -> Columns:
    """A column of types is a heading. Where the label is "sleep_stage", the value says which."""
    staged = any(map(reading.vocabulary.is_stage_word, set(_values(grid, label))))
    columns: Columns = {}
    for column in others:
        title = plain_words(grid.titles[column])
        if re.fullmatch(r"(event ?)?(type?|class|kind)", title):
            columns.setdefault("family", column)
        elif staged and title == "value":
            columns["stage"] = column
    return columns


def _onset_column(grid: Grid, offers: Sequence[int], reading: ParserState) -> int:
    filled = [column for column in offers if any(map(is_time, _values(grid, column)))] or offers
    twins = [c for c in filled if read_title(grid.titles[c]) == read_title(grid.titles[filled[0]])]
    if any(_values(grid, column) != _values(grid, twins[0]) for column in twins):
        raise _which(grid, "onset", twins, "More than one column is titled as the onset.", reading)
    return filled[0]


def _stage_column(grid: Grid, offers: Sequence[int], reading: ParserState) -> int:
    human = [column for column in offers if not is_machine(grid.titles[column])] or offers
    named = [column for column in human if _known(grid, column, reading)] or human
    exact = [column for column in named if read_title(grid.titles[column]).rank < 20] or named
    if any(_values(grid, column) != _values(grid, exact[0]) for column in exact):
        raise _which(grid, "stage", exact, "More than one column holds sleep stages.", reading)
    if len(offers) > 1:
        reading.warn(f"The stages are those of the column {quoted(grid.titles[exact[0]])}.")
    return exact[0]


def _label_column(
    grid: Grid, offers: Sequence[int], columns: Columns, reading: ParserState
) -> int | None:
    filled = [column for column in offers if _values(grid, column)]
    if known := [column for column in filled if _known(grid, column, reading)]:
        return known[0]
    spare = [
        c for c in range(grid.width) if not read_title(grid.titles[c] if grid.titles else "").role
    ]
    spare = [column for column in spare if column not in columns.values()]
    known = [column for column in spare if _known(grid, column, reading)]
    if filled and not (known and all(map(is_time, _values(grid, filled[0])))):
        return filled[0]
    if "stage" in columns:
        return None
    if len(known) == 1:
        reading.warn(f"The labels are taken from column {known[0] + 1}.")
        return known[0]
    wordy = [column for column in spare if not all(map(is_time, _values(grid, column)))]
    coded = [c for c in spare if (v := _values(grid, c)) and None not in map(stage_code, v)]
    if not offers and (unclear := known or wordy or coded):
        raise _which(grid, "label", unclear, "No column is titled as the events' label.", reading)
    return next(iter(offers), None)


def _which(
    grid: Grid, role: str, options: Sequence[int], problem: str, reading: ParserState
) -> SleepReviewError:
    before = f"{reading.options.columns}," if reading.options.columns else ""
    names = grid.preview[0]
    choices = {f"{before}{role}={c + 1}": f"Column {c + 1}: {names[c]}" for c in options[:6]}
    return reading.question(problem, "columns", choices)


def _without_titles(grid: Grid, given: Columns, reading: ParserState) -> tuple[Grid, Columns]:
    # Visbrain puts the night's length and its file's name above the stages, each after a star.
    grid = replace(grid, rows=list(dropwhile(_is_visbrain_header, grid.rows)))
    if given:
        return grid, given
    if not grid.rows:
        raise reading.error(_NO_TABLE)
    if stages := _stage_list(grid, reading):
        above = [" ".join(row.cells) for row in grid.rows if row.line < stages[0].line]
        return replace(grid, rows=stages, preamble=[*grid.preamble, *above]), {"stage": 0}
    rows = grid.rows[:_SAMPLE]
    times = [
        column
        for column in range(grid.width)
        if sum(is_time(row.cell(column)) for row in rows) > len(rows) / 2
    ]
    labels = [c for c in range(grid.width) if c not in times and _known(grid, c, reading)]
    labels.sort(key=lambda c: not any(map(reading.vocabulary.meaning, set(_values(grid, c)))))
    if not times or (grid.width < 2 and not grid.titles):
        raise reading.error(_NO_TABLE)
    if "[s]" in grid.titles and "[]" in grid.titles and len(times) > 2 and labels:
        # Noxturnal's row of units gives its layout away in any language.
        duration = list(grid.titles).index("[s]")
        if clocks := [c for c in times if parse_moment(rows[0].cell(c))]:
            return grid, {"onset": clocks[0], "duration": duration, "label": labels[0]}
    layout = None if grid.titles else (times, labels, grid.width)
    if layout == ([0, 1], [2], 3) and not _may_be_ends(rows):
        reading.warn("The columns have no titles. They are read as onset, duration and label.")
        return grid, {"onset": 0, "duration": 1, "label": 2}
    if layout == ([0], [1], 2) and all(parse_moment(row.cell(0)) for row in rows):
        return grid, {"onset": 0, "label": 1}
    ends = _as_ends(grid, times, labels, reading)
    last, recording = parse_number(grid.rows[-1].cell(times[0])), reading.recording
    if ends and recording and last and abs(last - recording.duration) < 1:
        reading.warn("The times are read as the stages' ends: the last is the recording's.")
        return grid, ends
    raise reading.question(
        "The columns' titles do not say which is the onset.",
        "columns",
        _choices([ends, *_stage_layouts(grid), *_event_layouts(grid, times, labels)]),
    )


def _is_visbrain_header(row: Row) -> bool:
    return row.cell(0).lower().startswith(("*duration", "*datafile"))


def _numbers(grid: Grid, column: int) -> list[int | None]:
    return [stage_code(row.cell(column).lstrip("0") or "0") for row in grid.rows[:999]]


def _counts_rows(grid: Grid, column: int) -> bool:
    numbers = _numbers(grid, column)
    first = numbers[0] if len(numbers) > 2 else None
    return first in (0, 1) and numbers == list(range(first or 0, (first or 0) + len(numbers)))


def _coded_columns(grid: Grid) -> list[int]:
    """Those that hold a few small whole numbers, and repeat them as stages do."""
    columns = {c: _numbers(grid, c) for c in range(min(grid.width, 8))}
    return [
        column
        for column, codes in columns.items()
        if all(code in range(-1, 10) for code in codes) and len(set(codes)) < len(codes)
    ]


def _epoch_columns(grid: Grid, titled: Sequence[int], reading: ParserState) -> Columns:
    """The columns of a table that plainly has a row for each epoch, and no times."""
    if grid.width < 2:
        return {}
    coded = _coded_columns(grid)
    varied = [column for column in coded if len(set(_numbers(grid, column))) > 1]
    named = [c for c in range(grid.width) if _holds_stages(grid, c, reading)]
    stages = titled or named or varied
    if len(stages) != 1:
        return {}
    if _counts_rows(grid, 0) and (titled or grid.width == 2):
        return {"epoch": 0, "stage": stages[0]}
    return {"stage": stages[0]} if len(coded) == grid.width and len(grid.rows) > 3 else {}


def _holds_stages(grid: Grid, column: int, reading: ParserState) -> bool:
    values = set(_values(grid, column))
    return bool(values) and all(map(reading.vocabulary.stage, values))


def _as_ends(
    grid: Grid, times: Sequence[int], labels: Sequence[int], reading: ParserState
) -> Columns:
    """Visbrain lists each stage with the time at which it ends."""
    fits = len(times) == len(labels) == 1 and _holds_stages(grid, labels[0], reading)
    first = parse_number(grid.rows[0].cell(times[0])) if fits else None
    return {"end": times[0], "label": labels[0]} if first else {}


def _stage_layouts(grid: Grid) -> list[Columns]:
    coded = _coded_columns(grid)
    numbers = [number or 0 for number in _numbers(grid, 0)]
    # Epochs may be skipped or start late; seconds would step by a whole epoch.
    if len(numbers) > 2 and min(b - a for a, b in pairwise(numbers)) == 1:
        return [{"epoch": 0, "stage": column} for column in coded[:2]]
    return [{"stage": column} for column in coded[:2] if 0 in coded]


def _stage_list(grid: Grid, reading: ParserState) -> Sequence[Row]:
    """The rows of a file that has one stage a line and nothing else."""

    def is_stage(row: Row) -> bool:
        text = " ".join(row.cells)
        return stage_code(text) in range(-1, 10) or reading.vocabulary.stage(text) is not None

    first = next((index for index, row in enumerate(grid.rows[:5]) if is_stage(row)), None)
    rows = grid.rows[first:] if first is not None else []
    if len(rows) < 2 or sum(map(is_stage, rows[:_SAMPLE])) < 0.8 * len(rows[:_SAMPLE]):
        return []
    if len({b.line - a.line for a, b in pairwise(rows)}) > 1:
        reading.warn("Empty lines between the stages are skipped. Check that none is an epoch.")
    return [Row(row.line, [" ".join(row.cells)]) for row in rows]


def _may_be_ends(rows: Sequence[Row]) -> bool:
    """Whether the second column could be where each event ends."""
    pairs = ((parse_number(row.cell(0)), parse_number(row.cell(1))) for row in rows)
    return all(end is None or (start is not None and end >= start) for start, end in pairs)


def _event_layouts(grid: Grid, times: Sequence[int], labels: Sequence[int]) -> list[Columns]:
    clocks = [c for c in times if any(map(parse_moment, _values(grid, c)))]
    onset, *numbers = dict.fromkeys([*clocks[:1], *times])
    words = [c for c in range(grid.width) if c not in times]
    lengths = [c for c in words if any(map(parse_length, _values(grid, c)))] + numbers
    label = next(iter([*labels, *words, *numbers[1:]]), None)
    layouts = [{"duration": column} for column in lengths[:2]]
    layouts += [{"end": column} for column in numbers[:1]]
    layouts += [{"stage": column} for column in numbers[:1] if label is None]
    labelled = {} if label is None else {"label": label}
    every = [{"onset": onset, **layout} for layout in layouts or [{}]]
    return [it if label in it.values() else it | labelled for it in every]


def _choices(layouts: Sequence[Columns]) -> dict[str, str]:
    guesses = {}
    for columns in filter(None, layouts):
        answer = ",".join(f"{role}={column + 1}" for role, column in columns.items())
        text = ", ".join(f"{role} in column {column + 1}" for role, column in columns.items())
        guesses[answer] = text.capitalize()
    return guesses
