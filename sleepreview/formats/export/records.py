"""A recording of any format, cut into EDF data records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import FileError, Recording, Spans
from sleepreview.formats.decoding.samples import Scale
from sleepreview.formats.edf.header import Signal
from sleepreview.formats.edf.joined import JoinedSource
from sleepreview.formats.edf.recording import EdfSource
from sleepreview.formats.edf.writer import TICKS, fit_number, ticks
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.through_mne import MneSource
from sleepreview.formats.wfdb.recording import WfdbSource

Values = NDArray[Any]
Stream = WfdbSource | MneSource | JoinedSource

_BATCH_SAMPLES = 2**20
_PARTS_OF_A_RECORD = (1, 2, 4, 5, 8, 10)


@dataclass(frozen=True)
class Records:
    """`onsets` are in ticks from the first sample. `read(first, last)` gives each signal's stored
    values, a row a record, which `scales` turn into physical ones; NaN where there are none.
    """

    seconds: float
    onsets: Sequence[int]
    signals: Sequence[Signal]
    scales: Sequence[Scale]
    read: Callable[[int, int], Sequence[Values]]

    @property
    def has_gaps(self) -> bool:
        return self.onsets[-1] != (len(self.onsets) - 1) * ticks(self.seconds)

    def batches(self) -> Iterator[tuple[int, int]]:
        step = max(1, _BATCH_SAMPLES // sum(signal.count for signal in self.signals))
        return ((i, min(i + step, len(self.onsets))) for i in range(0, len(self.onsets), step))


def records_of(job: ExportJob) -> Records:
    source = job.recording.source
    if isinstance(source, EdfSource):
        return _from_edf(job.recording, source)
    if isinstance(source, Stream):
        return _from_stream(job, source)
    raise FileError(
        job.recording.path, "only a recording that was opened from a file can be copied"
    )


def _from_edf(recording: Recording, source: EdfSource) -> Records:
    seconds = fit_number(source.edf.header.record_seconds)
    onsets = [
        ticks(segment.onset) + index * ticks(seconds)
        for segment in source.segments
        for index in range(segment.last - segment.first)
    ]
    signals = [
        replace(signal, label=signal.label or channel.label, unit=channel.unit)
        for signal, channel in zip(source.signals, recording.channels, strict=True)
    ]
    return Records(seconds, onsets, signals, source.scales, source.edf.digital)


def _from_stream(job: ExportJob, source: Stream) -> Records:
    recording = job.recording
    seconds, counts = _record_size(job)
    rate = recording.channels[0].rate
    # Starts are counted in the source's own records, which may last a hair more or less.
    true_seconds = counts[0] / rate
    starts: list[float] = []
    # EDF starts and ends with a record, so a gap at either end needs one of filler.
    edges = [(0, 1 / rate), (recording.duration - 1 / rate, recording.duration)]
    for begin, end in recording.recorded | Spans(edges):
        at = max(begin, starts[-1] + true_seconds) if starts else begin
        starts += (
            at + i * true_seconds for i in range(int(np.ceil((end - at) / true_seconds - 1e-6)))
        )
    if (spare := len(starts) * true_seconds - recording.recorded.seconds) > 1e-6:
        job.warnings.append(
            f"EDF holds whole data records, so {spare:.3g} s of filler follow the last sample"
            f"{' or lie in the gaps' * bool(recording.gaps)}."
        )
    onsets = [round(start / true_seconds * ticks(seconds)) for start in starts]

    def read(first: int, last: int) -> list[Values]:
        breaks = [
            i for i in range(first + 1, last) if starts[i] - starts[i - 1] > true_seconds + 1e-6
        ]
        runs = list(zip([first, *breaks], [*breaks, last], strict=True))
        return [
            np.vstack([_rows(source, recording, c, starts[a], b - a, count) for a, b in runs])
            for c, count in enumerate(counts)
        ]

    signals = [
        Signal(channel.label, "", channel.unit, 0, 0, 0, 0, "", count)
        for channel, count in zip(recording.channels, counts, strict=True)
    ]
    return Records(seconds, onsets, signals, source.scales, read)


def _rows(
    source: Stream,
    recording: Recording,
    channel: int,
    start: float,
    rows: int,
    count: int,
) -> Values:
    rate = recording.channels[channel].rate
    first = round(start * rate)
    last = min(first + rows * count, round(recording.duration * rate))
    values = source.stored(channel, min(first, last - 1), last)
    return np.pad(values, (0, rows * count - len(values)), "edge").reshape(rows, count)


def _record_size(job: ExportJob) -> tuple[float, list[int]]:
    """A duration in which every channel has a whole number of samples, and those numbers."""
    recording = job.recording
    rates = [Fraction(channel.rate).limit_denominator(60) for channel in recording.channels]
    if all(
        abs(rate / c.rate - 1) < 1e-9 for rate, c in zip(rates, recording.channels, strict=True)
    ):
        whole = lcm(*(rate.denominator for rate in rates))
        options = [Fraction(whole, part) for part in _PARTS_OF_A_RECORD]
        options = [o for o in options if all((rate * o).denominator == 1 for rate in rates)]
        lengths = [end - start for start, end in recording.recorded]
        exact = (o for o in options if all(abs(x / o - round(x / o)) < 1e-6 for x in lengths))
        seconds = next(exact, options[0])
        return float(seconds), [int(rate * seconds) for rate in rates]
    # An odd rate: the number of samples whose duration 8 characters come nearest to.
    slowest = min(channel.rate for channel in recording.channels)
    counts = range(
        max(1, int(slowest / 2)), max(1, int(slowest / 2)) + min(2000, int(2 * slowest) + 1)
    )
    count = min(counts, key=lambda n: abs(fit_number(n / slowest) * slowest / n - 1))
    length = fit_number(count / slowest)
    drift = abs(ticks(length) / TICKS * slowest / count - 1) * recording.duration
    job.warnings.append(
        f"EDF cannot state the rate of {slowest:g} Hz exactly. By the end of the copy, the "
        f"samples' times are {drift * 1000:.3g} ms off."
    )
    return length, [round(channel.rate / slowest * count) for channel in recording.channels]
