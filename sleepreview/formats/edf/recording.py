"""Opens an EDF or BDF file as a recording."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from sleepreview.domain import Channel, FileError, Recording, Samples, Spans
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.channels import tidy_unit, unique_labels
from sleepreview.formats.decoding.samples import Digital, Scale, unpack
from sleepreview.formats.edf.file import EdfFile
from sleepreview.formats.edf.header import Signal
from sleepreview.formats.edf.timeline import Segment, read_segments

NO_SIGNALS = (
    "this file holds a scoring or a hypnogram, but no signals. "
    "Open the night's recording first, then add this file to it as a scoring"
)


class EdfSource:
    def __init__(self, edf: EdfFile, segments: list[Segment]) -> None:
        self.edf = edf
        self.segments = segments
        self.signals = [edf.header.signals[index] for index in edf.header.ordinary_signals]
        top = 2 ** (8 * edf.header.width - 1)
        self.scales = [calibration(s) or Scale(1.0, 0.0, -top, top - 1) for s in self.signals]
        self._onsets = [segment.onset for segment in segments]

    def read(self, channel: int, first: int, last: int) -> Samples:
        return self._placed(channel, first, last, self.scales[channel].physical)

    def stored(self, channel: int, first: int, last: int) -> Samples:
        """The digital values, which a 32-bit float holds exactly. NaN in gaps."""
        return self._placed(channel, first, last, lambda digital: digital.astype(np.float32))

    def _placed(
        self, channel: int, first: int, last: int, convert: Callable[[Digital], Samples]
    ) -> Samples:
        count = self.signals[channel].count
        if len(self.segments) == 1 and last <= self.edf.header.records * count:
            return convert(self._digital(channel, first, last))
        rate = count / self.edf.header.record_seconds
        samples = np.full(last - first, np.nan, np.float32)
        earliest = max(0, bisect_right(self._onsets, (first - 1) / rate) - 1)
        for segment in self.segments[earliest : bisect_right(self._onsets, last / rate)]:
            begin = round(segment.onset * rate)
            low, high = max(first, begin), min(last, begin + (segment.last - segment.first) * count)
            if low < high:
                shift = segment.first * count - begin
                digital = self._digital(channel, low + shift, high + shift)
                samples[low - first : high - first] = convert(digital)
        return samples

    def _digital(self, channel: int, first: int, last: int) -> Digital:
        header, count = self.edf.header, self.signals[channel].count
        record, skip = divmod(first, count)
        data = self.edf.raw(header.ordinary_signals[channel], record, -(-last // count))
        return unpack(data.reshape(-1), header.width)[skip : skip + last - first]


def calibration(signal: Signal) -> Scale | None:
    """None for a dummy channel, whose limits say nothing about its values."""
    low, high, bottom, top = (
        signal.digital_min,
        signal.digital_max,
        signal.physical_min,
        signal.physical_max,
    )
    if not (
        abs(high - low) >= 1 and max(abs(low), abs(high)) < 2**32 and abs(top - bottom) > 1e-20
    ):
        return None
    if low > high:
        low, high, bottom, top = high, low, top, bottom
    if round(low) == round(high):
        return None
    scale = Scale.between(round(low), round(high), bottom, top)
    return scale if scale.usable else None


def open_edf(path: Path) -> Recording:
    edf = EdfFile(path)
    header = edf.header
    if not header.ordinary_signals:
        raise FileError(path, NO_SIGNALS)
    if not header.records:
        raise FileError(path, "it has a header but no data records, so there is nothing to show")
    if not header.record_seconds > 0:
        raise FileError(path, "its header is damaged: the data records have no duration")
    limits.check_length(path, header.records * header.record_seconds)
    channels, channel_warnings = _channels(edf)
    segments, time_warnings = read_segments(edf)
    ends = [round(s.onset + (s.last - s.first) * header.record_seconds, 7) for s in segments]
    limits.check_length(path, ends[-1])
    gaps = Spans(
        (end, after.onset) for end, (_, after) in zip(ends, pairwise(segments), strict=False)
    )
    start, clock = edf.start
    return Recording(
        path=path,
        channels=channels,
        duration=ends[-1],
        source=EdfSource(edf, segments),
        files=(path,),
        start=start,
        clock=clock,
        gaps=gaps,
        simulated="SIMULATED" in header.identification.replace("_", " ").split(),
        warnings=(*header.warnings, *time_warnings, *channel_warnings),
        patient=header.named,
        held=(edf.file.held(),),
    )


def _channels(edf: EdfFile) -> tuple[tuple[Channel, ...], list[str]]:
    header = edf.header
    signals = [header.signals[index] for index in header.ordinary_signals]
    labels, warnings = unique_labels([signal.label for signal in signals])
    channels = []
    for label, signal in zip(labels, signals, strict=True):
        rate = signal.count / header.record_seconds
        limits.check(edf.path, "samples a second", rate, limits.MAX_RATE)
        # 0.1 s is not a binary fraction, and 200.00000000000003 Hz is no rate to show.
        rate = float(f"{rate:.13g}")
        if scale := calibration(signal):
            channels.append(Channel(label, rate, tidy_unit(signal.unit), scale.limits))
        else:
            channels.append(Channel(label, rate, ""))
            warnings.append(
                f"Channel {label!r} has no usable calibration (its minimum and maximum are equal "
                "or missing), so its values are shown as stored, without a unit."
            )
    warnings += (
        f"Channel {signal.label!r} has no samples and is left out."
        for signal in header.signals
        if not signal.count and not signal.is_annotations
    )
    return tuple(channels), warnings
