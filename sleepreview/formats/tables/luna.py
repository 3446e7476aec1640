"""Luna's .annot files, rewritten as a table that the general reader understands."""

import re
from collections.abc import Sequence

from sleepreview.formats.annotations.datetimes import parse_moment, seconds_of
from sleepreview.formats.annotations.reading import ParserState
from sleepreview.formats.annotations.vocabulary import plain_words
from sleepreview.formats.decoding.limits import DAY
from sleepreview.formats.tables.grid import Grid, Row
from sleepreview.formats.tables.numbers import parse_number

_START = {3: 1, 4: 2, 6: 3}  # For each width, the column of the start.
_HEADERS = (
    "class start stop",
    "class instance start stop",
    "class instance channel start stop meta",
)
_ABOUT_THE_FILE = ("start_hms", "duration_hms", "duration_sec", "epoch_sec")
_SIZE = r"\d{1,5}(?:\.\d{1,6})?"
_EPOCH = re.compile(rf"e:([1-9]\d{{0,6}})(?::({_SIZE}))?(?::({_SIZE}))?", re.IGNORECASE)
_DAY = re.compile(r"^d([1-9]\d?)[- ]", re.IGNORECASE)
_SAMPLE = 2000


def from_luna(grid: Grid, reading: ParserState) -> Grid:
    """`grid` itself if it is not Luna's."""
    rows = [row for row in grid.rows if row.cells[0].lower() not in _ABOUT_THE_FILE]
    if reading.options.columns or not _is_luna(grid, rows[:_SAMPLE], reading):
        return grid
    rows = [_rewritten(row, len(grid.titles), reading) for row in rows if not row.is_comment]
    starts = (row.cell(1) for row in grid.rows if row.cells[0].lower() == "start_hms")
    # Luna marks elapsed time with "0+", so any other time with colons is a time of day.
    start = "start time" if any(parse_moment(row.cell(3)) for row in rows) else "start"
    return Grid(
        ("class", "cause", "channel", start, "stop"),
        rows,
        grid.separator,
        [*grid.preamble, *(f"Start time: {clock}" for clock in starts)],
    )


def _is_luna(grid: Grid, rows: Sequence[Row], reading: ParserState) -> bool:
    if grid.titles:
        return plain_words(" ".join(grid.titles[:6])) in _HEADERS
    fitting = [row for row in rows if _start(row, 0) and not _is_time(row.cell(0))]
    if len(fitting) <= len(rows) / 2:
        return False
    return reading.path.suffix.lower() == ".annot" or all(map(_may_stop, fitting))


def _is_time(cell: str) -> bool:
    return parse_number(cell) is not None or bool(
        _EPOCH.fullmatch(cell) or parse_moment(_DAY.sub("", cell.removeprefix("0+")))
    )


def _start(row: Row, titles: int) -> int:
    """The row's own width decides, as in Luna. 0 if no layout fits."""
    columns = (_START.get(min(len(row.cells), 6), 0), _START.get(titles, 0))
    return next((column for column in columns if column and _is_time(row.cell(column))), 0)


def _may_stop(row: Row) -> bool:
    """False where the second time is more likely some other program's duration."""
    start, stop = row.cells[_start(row, 0) :][:2]
    first, last = parse_number(start), parse_number(stop)
    if last is None or stop.startswith("+"):
        return stop in (".", "...") or _is_time(stop)
    return first is not None and last >= first


def _rewritten(row: Row, titles: int, reading: ParserState) -> Row:
    column = _start(row, titles) or _START.get(titles, 1)
    name, instance = row.cell(0), row.value(1) if column > 1 else ""
    start, stop = _seconds(row.cell(column), 0, reading), _seconds(row.cell(column + 1), 1, reading)
    if not row.value(column + 1) and _EPOCH.fullmatch(row.cell(column)):
        stop = _seconds(row.cell(column), 1, reading)
    if plain_words(name).replace(" ", "") == "sleepstage":
        name = f"{name} {instance}"
    return Row(row.line, [name, instance, row.cell(2) if column > 2 else "", start, stop])


def _seconds(cell: str, lengths: int, reading: ParserState) -> str:
    """Epochs ("e:2", "e:2:20") and elapsed times as seconds; `lengths` is 1 for an epoch's end."""
    if epoch := _EPOCH.fullmatch(cell):
        length = float(epoch[2] or reading.options.epoch)
        return f"{(int(epoch[1]) - 1) * float(epoch[3] or length) + lengths * length:.6f}"
    if cell.startswith("0+") and (elapsed := parse_moment(cell[2:])):
        return f"{elapsed.seconds:.6f}"
    if (day := _DAY.match(cell)) and (moment := parse_moment(cell[day.end() :])):
        # "d1" is the day on which the recording starts.
        clock = reading.recording.clock if reading.recording else None
        if clock is None:
            return cell[day.end() :]
        return f"{(int(day[1]) - 1) * DAY + moment.seconds - seconds_of(clock):.6f}"
    return cell
