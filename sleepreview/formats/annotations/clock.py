"""Places clock times on the recording's timeline."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from itertools import accumulate, pairwise

from sleepreview.domain import Recording
from sleepreview.formats.annotations.datetimes import (
    DAY_FIRST,
    MONTH_FIRST,
    DateAndTime,
    seconds_of,
)
from sleepreview.formats.annotations.reading import ParserState, RawScoring
from sleepreview.formats.decoding.limits import DAY, MAX_SECONDS

FROM_EARLIEST_ENTRY = "No recording was given, so times count from this file's earliest entry."
_HOUR = 3600.0
_DAY_ZERO = date(2000, 1, 1)  # Near enough that a float keeps the microseconds.
_ORDERS = {DAY_FIRST: "Day first: 03/04 is 3 April", MONTH_FIRST: "Month first: 03/04 is March 4"}


def place(
    moments: Sequence[DateAndTime], start: DateAndTime | None, reading: ParserState
) -> list[float]:
    """Seconds from the recording's start, or without one from the file's `start` or first row."""
    if not moments:
        return []
    recording = reading.recording
    if reading.options.dates != "ignore" and all(moment.day for moment in moments):
        onsets = _by_date(moments, start, reading)
    elif recording and recording.clock is not None:
        onsets = by_time_of_day(moments, seconds_of(recording.clock), recording.duration)
    else:
        onsets = by_time_of_day(moments, start.seconds if start else None, None)
    if recording and recording.clock is None:
        origin = "start time" if start else "earliest entry"
        reading.warn(
            f"The recording does not say when it starts, so times count from this file's {origin}. "
            "Check that the events line up with the signals."
        )
    elif not recording and not start:
        reading.warn(FROM_EARLIEST_ENTRY)
    reading.origin = (moments[0].seconds - onsets[0]) % DAY
    return [round(onset, 6) + 0.0 for onset in onsets]


def on_one_clock(tracks: Sequence[RawScoring], readings: Sequence[ParserState]) -> list[RawScoring]:
    """Moves files that each count from a clock time of their own to the earliest of those."""
    origins = [reading.origin for reading in readings if reading.origin is not None]
    if len(origins) < 2:
        return list(tracks)
    earliest = _night_start(origins)
    moved = []
    for track, reading in zip(tracks, readings, strict=True):
        shift = 0.0 if reading.origin is None else round((reading.origin - earliest) % DAY, 6) % DAY
        reading.warnings[:] = [text for text in reading.warnings if text != FROM_EARLIEST_ENTRY]
        if shift:
            reading.warn(
                f"Its clock times start {shift:g} s after another file's, and count from there."
            )
        marks = [replace(mark, onset=round(mark.onset + shift, 6)) for mark in track.marks]
        moved.append(replace(track, marks=marks))
    return moved


def by_time_of_day(
    moments: Sequence[DateAndTime], origin: float | None, duration: float | None
) -> list[float]:
    """Times without dates, rolling over at midnight."""
    times = [moment.seconds % DAY for moment in moments]
    if origin is not None and duration is not None and duration < DAY:
        # Whatever the rows' order, each time goes to the day that puts it nearest the recording.
        margin = (DAY - duration) / 2
        return [(t - origin + margin) % DAY - margin for t in times]
    steps = [(b - a + _HOUR) % DAY - _HOUR for a, b in pairwise(times)]
    if all(step < 10 * _HOUR for step in steps):
        # Rows in time order may go on for days.
        offsets = list(accumulate(steps, initial=0.0))
        first = -min(offsets) if origin is None else _after(times[0], origin)
        return [first + offset for offset in offsets]
    if origin is None:
        night_start = _night_start(times)
        return [(t - night_start) % DAY for t in times]
    return [_after(t, origin) for t in times]


def length_until(start: DateAndTime, end: DateAndTime) -> float:
    """How long an event lasts. Negative if it ends shortly before it starts."""
    return round((end.seconds - start.seconds + _HOUR) % DAY - _HOUR, 6)


def shift_to_recording(start: datetime | None, clock: time | None, reading: ParserState) -> float:
    """What to add to the times of a file that counts in seconds from a start of its own."""
    recording = reading.recording
    if not recording or recording.clock is None or clock is None:
        return 0.0
    reading.origin = seconds_of(recording.clock)
    shift = (seconds_of(clock) - seconds_of(recording.clock) + DAY / 2) % DAY - DAY / 2
    if start and recording.start and not _dates_are_void(start.date(), recording, reading):
        exact = (start - recording.start).total_seconds()
        if not -DAY / 2 < exact < max(recording.duration, DAY / 2):
            reading.warn(
                f"This file starts on {start:%Y-%m-%d at %H:%M:%S} and the recording on "
                f"{recording.start:%Y-%m-%d at %H:%M:%S}. Its times are counted from the "
                "recording's first sample. Check that it belongs to this night."
            )
            return 0.0
        shift = exact
    elif not -3 * _HOUR < shift < recording.duration:
        reading.warn(
            f"This file starts at {clock:%H:%M:%S} and the recording at "
            f"{recording.clock:%H:%M:%S}. Its times are counted from the recording's first sample."
        )
        return 0.0
    if abs(shift) < 1e-5:
        return 0.0
    reading.warn(
        f"This file starts {abs(shift):g} s {'after' if shift > 0 else 'before'} the recording, "
        "and its times were moved to match."
    )
    return round(shift, 6)


def _night_start(times: Sequence[float]) -> float:
    """The time of day that follows the longest pause."""
    ordered = sorted(times)
    pairs = pairwise([ordered[-1] - DAY, *ordered])
    return max(pairs, key=lambda pair: pair[1] - pair[0])[1]


def _after(moment: float, origin: float) -> float:
    return (moment - origin + 2 * _HOUR) % DAY - 2 * _HOUR


def _dates_are_void(day: date, recording: Recording, reading: ParserState) -> bool:
    """De-identifying tools put 1 January, or a year before EDF's first, in place of the date."""
    if reading.options.dates == "ignore" or not recording.start:
        return True
    days = (day, recording.start.date())
    differ = abs((days[0] - days[1]).days) > 1 + recording.duration / DAY
    return differ and any(d.year < 1985 or (d.month, d.day) == (1, 1) for d in days)


def _by_date(
    moments: Sequence[DateAndTime], start: DateAndTime | None, reading: ParserState
) -> list[float]:
    chosen = reading.options.dates
    readings = {
        order: stamps
        for order in ([chosen] if chosen else _ORDERS)
        if (stamps := _stamps(moments, order)) and max(stamps) - min(stamps) <= MAX_SECONDS
    }
    if not readings:
        how = f"when read {chosen}" if chosen else "with either the day or the month first"
        raise reading.error(f"its dates are not those of one recording {how}")
    recording = reading.recording
    if recording and recording.start:
        origin = (recording.start.date() - _DAY_ZERO).days * DAY + seconds_of(
            recording.start.time()
        )
        near = [
            [stamp - origin for stamp in stamps]
            for stamps in readings.values()
            if min(stamps) - origin < MAX_SECONDS and max(stamps) - origin > -MAX_SECONDS
        ]
        days = [
            day for order in readings if moments[0].day and (day := moments[0].day.under(order))
        ]
        if not all(_dates_are_void(day, recording, reading) for day in days):
            if near:
                return min(near, key=lambda onsets: abs(min(onsets)))
            raise reading.question(
                f"This file is dated {days[0]:%d %B %Y}, and the recording "
                f"{recording.start:%d %B %Y}. It may belong to another night.",
                "dates",
                {"ignore": "It is the same night: match the times of day and ignore the dates"},
            )
        reading.warn("The dates differ from the recording's, so only the times of day are matched.")
    return _without_recording_date(readings, start, reading)


def _without_recording_date(
    readings: dict[str, list[float]], start: DateAndTime | None, reading: ParserState
) -> list[float]:
    recording, results = reading.recording, []
    for stamps in readings.values():
        earliest = min(stamps)
        first = [DateAndTime(earliest % DAY)]
        if recording and recording.clock is not None:
            offset = by_time_of_day(first, seconds_of(recording.clock), recording.duration)[0]
        else:
            offset = _after(first[0].seconds, start.seconds) if start else 0.0
        results.append([stamp - earliest + offset for stamp in stamps])
    if any(abs(a - b) > 1e-3 for a, b in zip(results[0], results[-1], strict=True)):
        raise reading.question(
            "The dates can be read with the day or the month first.", "dates", _ORDERS
        )
    return results[0]


def _stamps(moments: Sequence[DateAndTime], order: str) -> list[float] | None:
    stamps, home = [], moments[0].zone
    for moment in moments:
        if not moment.day or not (day := moment.day.under(order)):
            return None
        # The recording's clock is local; a zone matters only when summer time starts or ends.
        change = moment.zone - home if moment.zone is not None and home is not None else 0.0
        stamps.append((day - _DAY_ZERO).days * DAY + moment.seconds - change)
    return stamps
