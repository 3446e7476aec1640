"""Opens a WFDB record, of one segment or several, as a recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Channel, FileError, Recording, Samples, Spans
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.channels import tidy_unit, unique_labels
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.samples import Digital, Scale
from sleepreview.formats.wfdb.header import Header, read_header
from sleepreview.formats.wfdb.signals import StoredSignal, open_signals


@dataclass(frozen=True)
class _Segment:
    path: Path
    header: Header
    start: int
    frames: int
    signals: dict[str, StoredSignal]


class WfdbSource:
    def __init__(self, header: Header, segments: list[_Segment]) -> None:
        self._header = header
        self._segments = segments
        self.signals: dict[str, StoredSignal] = {}
        for segment in segments:
            for label, stored in segment.signals.items():
                known = self.signals.setdefault(label, stored).signal
                if (known.count, known.unit) != (stored.signal.count, stored.signal.unit):
                    raise FileError(segment.path, f"{label!r} changes its rate or unit part-way")
        self._labels = list(self.signals)
        self.scales = [stored.scale for stored in self.signals.values()]

    def read(self, channel: int, first: int, last: int) -> Samples:
        samples = np.full(last - first, np.nan, np.float32)
        for where, scale, digital in self._pieces(channel, first, last):
            samples[where] = scale.physical(digital)
            samples[where][digital < scale.low] = np.nan
        return samples

    def stored(self, channel: int, first: int, last: int) -> NDArray[np.float64]:
        """Values on the channel's `scales` entry, NaN where there are none."""
        values, common = np.full(last - first, np.nan), self.scales[channel]
        for where, scale, digital in self._pieces(channel, first, last):
            values[where] = (digital - float(scale.zero)) * (scale.step / common.step) + common.zero
            values[where][digital < scale.low] = np.nan
        return values

    @property
    def files(self) -> list[OpenFile]:
        every = (stored.file for s in self._segments for stored in s.signals.values())
        return list(dict.fromkeys(every))

    @property
    def content(self) -> list[OpenFile | bytes]:
        headers = dict.fromkeys([self._header, *(segment.header for segment in self._segments)])
        return [*(header.nameless.encode() for header in headers), *self.files]

    def _pieces(
        self, channel: int, first: int, last: int
    ) -> Iterator[tuple[slice, Scale, Digital]]:
        for segment in self._segments:
            if stored := segment.signals.get(self._labels[channel]):
                begin = segment.start * stored.signal.count
                low, high = (
                    max(first, begin),
                    min(last, begin + segment.frames * stored.signal.count),
                )
                if low < high:
                    digital = stored.digital(low - begin, high - begin, segment.frames)
                    yield slice(low - first, high - first), stored.scale, digital


def open_wfdb(path: Path) -> Recording:
    header = read_header(path)
    warnings: list[str] = []
    if header.segments:
        segments = list(_open_segments(path, header, warnings))
    else:
        segments = [_open_segment(path, header, 0, header.frames, warnings)]
    if not segments:
        raise FileError(path, "none of its segments holds samples")
    duration = (segments[-1].start + segments[-1].frames) / header.rate
    limits.check_length(path, duration)
    source = WfdbSource(header, segments)
    limits.check(path, "signals", len(source.signals), limits.MAX_CHANNELS)
    recorded = Spans((s.start / header.rate, (s.start + s.frames) / header.rate) for s in segments)
    clock = None if header.clock == time() and not header.day else header.clock
    headers = dict.fromkeys([path, *(segment.path for segment in segments)])
    return Recording(
        path=path,
        channels=tuple(_channel(*item, header.rate, warnings) for item in source.signals.items()),
        duration=duration,
        source=source,
        files=tuple(dict.fromkeys([*headers, *(file.path for file in source.files)])),
        start=datetime.combine(header.day, clock) if header.day and clock is not None else None,
        clock=clock,
        gaps=Spans([(0, duration)]) - recorded,
        simulated=any("SIMULATED" in comment for comment in header.comments),
        warnings=tuple(dict.fromkeys(warnings)),
        held=tuple(file.held() for file in (*map(OpenFile, headers), *source.files)),
    )


def _channel(label: str, stored: StoredSignal, rate: float, warnings: list[str]) -> Channel:
    rate *= stored.signal.count
    if stored.calibrated:
        return Channel(label, rate, tidy_unit(stored.signal.unit), stored.scale.limits)
    warnings.append(
        f"Channel {label!r} is not calibrated, so it is shown as stored, without a unit."
    )
    return Channel(label, rate, "")


def _open_segments(path: Path, header: Header, warnings: list[str]) -> Iterator[_Segment]:
    start = 0
    for name, frames in header.segments:
        if frames and name != "~":
            part = path.parent / f"{name}.hea"
            try:
                part_header = read_header(part)
                if part_header.rate != header.rate:
                    raise FileError(part, "its sampling rate is not the record's")
                yield _open_segment(part, part_header, start, frames, warnings)
            except FileError as error:
                warnings.append(f"Segment {name} is shown as a gap, because {error.cause}.")
        start += frames


def _open_segment(
    path: Path, header: Header, start: int, frames: int, warnings: list[str]
) -> _Segment:
    signals, problems = open_signals(path, header)
    labels, renamed = unique_labels([stored.signal.label for stored in signals])
    warnings += problems + renamed
    sizes = [stored.frames for stored in signals if stored.frames is not None]
    present = min(sizes, default=frames)
    if not present:
        raise FileError(path, "it does not say how long the record is")
    if frames > present:
        warnings.append(
            f"The data file is truncated: it holds {present / header.rate:,g} s of the "
            f"{frames / header.rate:,g} s in the header. The rest is missing."
        )
    frames = min(frames or present, present)
    return _Segment(path, header, start, frames, dict(zip(labels, signals, strict=True)))
