"""The onsets and durations of a table's rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from sleepreview.domain import EPOCH
from sleepreview.formats.annotations.clock import (
    by_time_of_day,
    length_until,
    place,
    shift_to_recording,
)
from sleepreview.formats.annotations.datetimes import (
    DateAndTime,
    from_spreadsheet_days,
    parse_day,
    parse_length,
    parse_moment,
    seconds_of,
)
from sleepreview.formats.annotations.reading import ParserState, quoted
from sleepreview.formats.decoding.limits import DAY, MAX_SECONDS
from sleepreview.formats.tables.columns import Columns
from sleepreview.formats.tables.grid import Grid, Row
from sleepreview.formats.tables.numbers import decimal_mark, parse_number
from sleepreview.formats.tables.titles import Title, read_title

Time = float | DateAndTime

_SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_USUAL_EPOCHS = (30, 20, 15, 10, 5, 4, 2, 1)
_EPOCH_LINE = re.compile(
    r"\W*epochs?[ _]?(?:length|size|duration|sec)?\W{1,5}(\d{1,3}(?:\.\d+)?) ?(?:s|sec\w*)?\W*",
    re.IGNORECASE,
)
_ORIGIN_LINE = re.compile(r"#\s*orig_time\s*:\s*(\d.*\d)\s*")
_START_LINE = re.compile(
    r"\W*(?:recording |study )?(?:start(?: time| date)?|startzeit|date|debut|début)"
    r"\W{1,9}(\d.*\w)\W*",
    re.IGNORECASE,
)


class Times:
    """`units` are those that a row under the titles gives."""

    def __init__(
        self, grid: Grid, columns: Columns, units: dict[int, str], reading: ParserState
    ) -> None:
        self._grid, self._columns, self._reading = grid, columns, reading
        self._units = units
        self._decimal = decimal_mark(
            self._cells("onset") + self._cells("end"),
            self._cells("duration"),
            grid.separator,
            reading,
        )
        self._in_days = reading.options.time_unit == "days" or self._looks_like_days()

    def read(self) -> tuple[list[float], list[float | None]]:
        rows = self._grid.rows
        if "onset" not in self._columns:
            return self._by_end() if "end" in self._columns else self._by_epoch()
        step = self._step("onset")
        starts = [self._time(row, "onset", step) for row in rows]
        onsets = self._place(starts)
        step = self._step("duration" if "duration" in self._columns else "end")
        following: list[float | None] = [*onsets[1:], None]
        lengths = [
            self._length(row, start, onset, after, step)
            for row, start, onset, after in zip(rows, starts, onsets, following, strict=False)
        ]
        shift = self._shift() if not any(isinstance(s, DateAndTime) for s in starts) else 0.0
        return [round(onset + shift, 7) for onset in onsets] if shift else onsets, lengths

    def _shift(self) -> float:
        """MNE counts its seconds from the time that it states above the table."""
        lines = (_ORIGIN_LINE.fullmatch(line[:200]) for line in self._grid.preamble)
        moment = next((parse_moment(line[1]) for line in lines if line), None)
        if not moment or not moment.day or not (day := moment.day.day_first) or day.year > 9000:
            return 0.0
        start = datetime.combine(day, time()) + timedelta(seconds=moment.seconds)
        return shift_to_recording(start, start.time(), self._reading)

    def _by_end(self) -> tuple[list[float], list[float | None]]:
        """Each row begins where the one before it ends."""
        step = self._step("end")
        ends = self._place([self._time(row, "end", step) for row in self._grid.rows])
        onsets = [0.0, *ends][: len(ends)]
        return onsets, [round(end - onset, 7) for onset, end in zip(onsets, ends, strict=True)]

    def _cells(self, role: str) -> list[str]:
        return [row.value(self._columns[role]) for row in self._grid.rows if role in self._columns]

    def _title(self, role: str) -> Title:
        column = self._columns.get(role)
        if column is None or column >= len(self._grid.titles):
            return Title(None)
        title = read_title(self._grid.titles[column])
        return replace(title, unit=title.unit or self._units.get(column))

    def _step(self, role: str) -> float:
        """Seconds in one unit of a column of numbers."""
        options, unit = self._reading.options, self._title(role).unit
        if role == "end":
            unit = unit or self._title("onset").unit
        elif role == "duration" and not unit and self._title("onset").unit in ("ms", "samples"):
            unit = self._title("onset").unit
            self._reading.warn(
                f"The durations have no unit, and are read as {unit} like the onsets."
            )
        if role == "onset" or unit in (None, "samples"):
            if options.rate:
                return 1 / options.rate
            unit = options.time_unit if options.time_unit in _SECONDS else unit
        if unit == "samples":
            recording = self._reading.recording
            rates = {channel.rate for channel in recording.channels} if recording else {256, 200}
            raise self._reading.question(
                "The times count samples, and the file does not give their rate.",
                "time_unit",
                {f"{r:g}Hz": f"{r:g} samples a second" for r in sorted(rates, reverse=True)[:4]},
            )
        return options.epoch if unit == "epochs" else _SECONDS.get(unit or "s", 1.0)

    def _looks_like_days(self) -> bool:
        """A spreadsheet that loses a column's format shows its times as numbers of days."""
        title = self._title("onset")
        if self._reading.options.time_unit or title.unit not in (None, "clock"):
            return False
        numbers = {parse_number(cell, self._decimal) for cell in self._cells("onset")}
        values = [value for value in numbers if value is not None]
        if len(values) < 2 or len(values) < len(numbers) or max(values) - min(values) >= 1:
            return False
        if not (25_000 < min(values) < 80_000 or (title.counts and 0 <= min(values) < 1)):
            return False
        if min(values) > 25_000 and title.counts == "clock":
            self._reading.warn("The times are read as a spreadsheet's day numbers.")
            return True
        raise self._reading.question(
            "All onsets lie within one unit of each other, as when a spreadsheet counts in days.",
            "time_unit",
            {"days": "They are a spreadsheet's times, in days", "s": "They are seconds"},
        )

    def _time(self, row: Row, role: str, step: float) -> Time:
        cell = row.value(self._columns[role])
        number = parse_number(cell, self._decimal)
        if number is not None and not self._in_days:
            return round(number * step, 7) + 0.0
        if self._title(role).unit == "mmss" and (elapsed := parse_length(cell)) is not None:
            return elapsed
        moment = parse_moment(cell) if number is None else from_spreadsheet_days(number)
        if moment is None:
            raise self._reading.error(f"line {row.line}: the {role} {quoted(cell)} is not a time")
        if not moment.day and (day := parse_day(row.value(self._columns.get("date")))):
            return replace(moment, day=day, is_clock=True)
        return moment

    def _length(
        self, row: Row, start: Time, onset: float, following: float | None, step: float
    ) -> float | None:
        duration, end = (row.value(self._columns.get(role)) for role in ("duration", "end"))
        length: float | None
        if duration or end.startswith("+"):
            length = self._duration(row, duration or end, step)
        elif end in ("...", "…"):
            length = None if following is None else following - onset
        elif end:
            stop = self._time(row, "end", self._step("end"))
            if isinstance(stop, DateAndTime) != isinstance(start, DateAndTime):
                raise self._reading.error(f"line {row.line} mixes a clock time with a number")
            if isinstance(stop, DateAndTime) and isinstance(start, DateAndTime):
                length = length_until(start, stop)
            else:
                length = (stop.seconds if isinstance(stop, DateAndTime) else stop) - onset
        else:
            return None
        if length is not None and length < 0:
            raise self._reading.error(f"line {row.line}: the event ends before it starts")
        return None if length is None else round(length, 7)

    def _duration(self, row: Row, cell: str, step: float) -> float:
        if (number := parse_number(cell, self._decimal)) is not None:
            return number * step
        if (length := parse_length(cell.removeprefix("+"))) is not None:
            return length
        raise self._reading.error(f"line {row.line}: the duration {quoted(cell)} is not a number")

    def _place(self, starts: Sequence[Time]) -> list[float]:
        moments = [start for start in starts if isinstance(start, DateAndTime)]
        if moments and self._are_elapsed(moments):
            placed = iter([moment.seconds for moment in moments])
        else:
            placed = iter(place(moments, self._file_start(), self._reading))
        if 0 < len(moments) < len(starts):
            self._reading.warn("Some onsets are clock times and others are numbers of seconds.")
        onsets = [next(placed) if isinstance(start, DateAndTime) else start for start in starts]
        if (
            not moments
            and not self._reading.options.time_unit
            and max(onsets, default=0) > MAX_SECONDS
        ):
            raise self._reading.question(
                f"An onset of {max(onsets):g} s lies beyond the limit of {MAX_SECONDS / DAY:.0f} "
                "days, so the times may not be seconds.",
                "time_unit",
                {"ms": "They are milliseconds", "256Hz": "They count samples at 256 Hz"},
            )
        return onsets

    def _are_elapsed(self, moments: Sequence[DateAndTime]) -> bool:
        """Whether 01:30:00 means an hour and a half into the night, and not half past one."""
        said, recording = self._reading.options.time_unit, self._reading.recording
        counts = said if said in ("clock", "elapsed") else self._title("onset").counts
        latest = max(moment.seconds for moment in moments)
        if any(moment.is_clock for moment in moments) or said == "clock":
            return said != "clock" and self._counts_from_1970(moments)
        if counts == "elapsed":
            return True
        if latest >= DAY and not (recording and recording.clock is not None):
            return True
        if recording and recording.clock is not None:
            onsets = by_time_of_day(moments, seconds_of(recording.clock), recording.duration)
            inside = sum(0 <= onset <= recording.duration for onset in onsets) / len(onsets)
            same = all(abs(o - m.seconds) < 1e-3 for o, m in zip(onsets, moments, strict=True))
            if latest >= DAY:
                # Some systems and spreadsheets write half past midnight as 24:30:00.
                return latest <= recording.duration or inside < 0.5
            if same or latest > recording.duration or (counts == "clock" and inside >= 0.5):
                return False
            if counts is None and inside < 0.5:
                self._reading.warn("The onsets are read as time elapsed, not as times of day.")
                return True
        elif counts == "clock" or self._file_start() or latest > 16 * 3600:
            return False
        elif min(moment.seconds for moment in moments) == 0:
            return True
        raise self._reading.question(
            "The onsets can be times of day or time elapsed since the recording's start.",
            "time_unit",
            {"clock": "They are times of day", "elapsed": "They count from the recording's start"},
        )

    def _counts_from_1970(self, moments: Sequence[DateAndTime]) -> bool:
        """MNE writes the onsets of an undated recording as times on 1 January 1970."""
        return list(self._grid.titles[:3]) == ["onset", "duration", "description"] and all(
            moment.day and moment.day.day_first == date(1970, 1, 1) for moment in moments
        )

    def _file_start(self) -> DateAndTime | None:
        lines = (
            _START_LINE.fullmatch(line[:200].replace("\xa0", " ")) for line in self._grid.preamble
        )
        moments = (parse_moment(re.sub(r"[\t;]", " ", line[1])) for line in lines if line)
        return next(filter(None, moments), None)

    def _by_epoch(self) -> tuple[list[float], list[float | None]]:
        numbers = [parse_number(cell) or 0.0 for cell in self._cells("epoch")]
        numbers = numbers or [float(index) for index in range(len(self._grid.rows))]
        first = min([1.0, *numbers])
        epoch = self._epoch_length(max(numbers, default=0) - first + 1)
        self._reading.warn(
            f"The file gives no times. It is read as {epoch:g} s epochs from the recording's start."
        )
        if any(map(self._reading.vocabulary.meaning, set(self._cells("label")))):
            self._reading.warn(
                f"Its events are placed at their epoch's start, up to {epoch:g} s early."
            )
        return [(number - first) * epoch for number in numbers], [epoch] * len(numbers)

    def _epoch_length(self, count: float) -> float:
        """As the user or the file says. Otherwise 30 s, if so many fit into the recording."""
        options, recording = self._reading.options, self._reading.recording
        lines = (_EPOCH_LINE.fullmatch(line[:200]) for line in self._grid.preamble)
        stated = next((float(line[1]) for line in lines if line), None)
        if options.epoch_length or stated or not recording:
            return options.epoch if options.epoch_length or not stated else stated
        room = 1.05 * recording.duration + 2 * EPOCH
        if count * EPOCH <= room:
            return EPOCH
        fitting = [length for length in _USUAL_EPOCHS if count * length <= room][:2]
        raise self._reading.question(
            f"Its {count:,.0f} epochs would last {count * EPOCH:,.0f} s at 30 s each, but the "
            f"recording lasts {recording.duration:,.0f} s. How long is an epoch?",
            "epoch_length",
            {f"{n}": f"{n} s, {count * n:,.0f} s in all" for n in (*fitting, 30)},
        )
