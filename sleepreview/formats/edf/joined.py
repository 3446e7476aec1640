"""A study that was exported as several EDF files, opened as one night."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import FileError, Recording, Samples, Spans
from sleepreview.formats.annotations.datetimes import seconds_of
from sleepreview.formats.decoding import limits
from sleepreview.formats.edf.recording import EdfSource, open_edf

_NUMBERED = re.compile(r"(.*?)(\d{1,4})([\])]?)")
_PART_ENDING = re.compile(r"[-_. ]*(part|teil)?[-_. ]*[\[(]?\d{1,4}[\])]?$", re.IGNORECASE)
# A longer pause makes it another night of the same patient.
_LONGEST_PAUSE = 4 * 3600.0
# Headers give whole seconds, so a part can seem to begin before the last has ended.
_ROUNDING = 1.0
# A higher number is a patient's, or a date.
_MOST_PARTS = 48


@dataclass(frozen=True)
class Part:
    """One file, whose first sample lies `onset` seconds into the night."""

    onset: float
    duration: float
    source: EdfSource


class JoinedSource:
    """`scales` are the first part's. Other parts may be calibrated differently."""

    def __init__(self, parts: Sequence[Part], rates: Sequence[float]) -> None:
        self.parts, self._rates = parts, rates
        self.scales = parts[0].source.scales

    def read(self, channel: int, first: int, last: int) -> Samples:
        samples = np.full(last - first, np.nan, np.float32)
        for where, source, low, high in self._pieces(channel, first, last):
            samples[where] = source.read(channel, low, high)
        return samples

    def stored(self, channel: int, first: int, last: int) -> NDArray[np.float64]:
        """Values on the channel's `scales` entry, NaN where there are none."""
        values, common = np.full(last - first, np.nan), self.scales[channel]
        for where, source, low, high in self._pieces(channel, first, last):
            own, digital = source.scales[channel], source.stored(channel, low, high).astype(float)
            values[where] = (digital - own.zero) * (own.step / common.step) + common.zero
        return values

    def _pieces(
        self, channel: int, first: int, last: int
    ) -> Iterator[tuple[slice, EdfSource, int, int]]:
        rate = self._rates[channel]
        for part in self.parts:
            begin = round(part.onset * rate)
            low, high = max(first, begin), min(last, begin + round(part.duration * rate))
            if low < high:
                yield slice(low - first, high - first), part.source, low - begin, high - begin


def edf_parts(recording: Recording) -> Sequence[Part]:
    """The EDF files that make up a recording: one, several, or none for another format."""
    source = recording.source
    if isinstance(source, EdfSource):
        return [Part(0.0, recording.duration, source)]
    return source.parts if isinstance(source, JoinedSource) else ()


def study_name(recording: Recording) -> str:
    """The file's name without its ending, and for a joined night without the part's number."""
    stem = recording.path.stem
    return (_PART_ENDING.sub("", stem) or stem) if recording.joined else stem


def study_parts(recording: Recording) -> tuple[list[Recording], list[str]]:
    """The recording with the files numbered before and after it that continue it in time.

    Also warnings of what the study may lack.
    """
    lacking: list[str] = []
    before, after = (list(_neighbours(recording, step, lacking)) for step in (-1, 1))
    parts = [*reversed(before), recording, *after]
    name = _NUMBERED.fullmatch(parts[0].path.stem)
    if name and len(parts) > 1 and 1 < int(name[2]) <= _MOST_PARTS:
        lacking.append(
            f"The night begins with {parts[0].path.name}. If the study had an earlier part, a "
            "scoring that counts seconds from its start will not fit."
        )
    return parts, lacking


def _neighbours(recording: Recording, step: int, lacking: list[str]) -> Iterator[Recording]:
    if not (name := _NUMBERED.fullmatch(recording.path.stem)):
        return
    last, skipped = recording, list[Path]()
    for number in count(int(name[2]) + step, step):
        stem = f"{name[1]}{number:0{len(name[2]) if name[2][0] == '0' else 1}d}{name[3]}"
        path = recording.path.with_name(stem + recording.path.suffix)
        try:
            other = open_edf(path)
        except FileError as error:
            if os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
                lacking.append(f"{path.name} is left out of the night: {error.cause}.")
            # One part that is lost or damaged leaves a gap; two in a row end the study.
            if skipped:
                return
            skipped.append(path)
            continue
        if not (_continues(last, other) if step > 0 else _continues(other, last)):
            return
        if _layout(other) != _layout(last):
            lacking.append(f"{path.name} is left out of the night: it has other channels.")
            return
        lacking += (f"There is a gap in place of {lost.name}." for lost in skipped)
        last, skipped = other, []
        yield other


def _layout(recording: Recording) -> list[tuple[str, float, str]]:
    return [(channel.label, channel.rate, channel.unit) for channel in recording.channels]


def _continues(earlier: Recording, later: Recording) -> bool:
    offset = _offset(earlier, later)
    in_time = offset is not None and -_ROUNDING <= offset - earlier.duration <= _LONGEST_PAUSE
    return in_time and not earlier.patient.differs_from(later.patient)


def part_named_by(recording: Recording, file: Path) -> Part | None:
    """The part of a joined night that a file is named after."""
    for path, part in zip(recording.files, edf_parts(recording), strict=False):
        if recording.joined and re.match(rf"{re.escape(path.stem)}(?!\d)", file.name, re.I):
            return part
    return None


def _offset(earlier: Recording, later: Recording) -> float | None:
    if earlier.start and later.start and later.start > earlier.start - timedelta(seconds=1):
        return (later.start - earlier.start).total_seconds()
    if earlier.clock is None or later.clock is None:
        return None
    # Some systems write the study's first date into the parts after midnight too.
    if earlier.start and later.start and earlier.start.date() != later.start.date():
        return None
    return (seconds_of(later.clock) - seconds_of(earlier.clock)) % limits.DAY


def join(recordings: Sequence[Recording]) -> Recording:
    """One night from the parts that `study_parts` found, with the pauses between them as gaps."""
    first, parts, recorded = recordings[0], list[Part](), Spans()
    warnings = [f"{part.path.name}: {text}" for part in recordings for text in part.warnings]
    stated = end = 0.0
    for before, part in zip([None, *recordings], recordings, strict=False):
        stated += (_offset(before, part) or 0.0) if before else 0.0
        onset = round(max(stated, end), 7)
        if onset - stated > 0.1:
            warnings.append(
                f"{part.path.name} says that it starts {onset - stated:g} s before the part "
                "before it ends. It is placed after that part."
            )
        parts += (replace(own, onset=onset) for own in edf_parts(part))
        recorded |= Spans((onset + a, round(onset + b, 7)) for a, b in part.recorded)
        end = round(onset + part.duration, 7)
    limits.check_length(first.path, end)
    alike = all(part.channels == first.channels for part in recordings)
    return replace(
        first,
        channels=tuple(c if alike else replace(c, limits=None) for c in first.channels),
        duration=end,
        source=JoinedSource(parts, [channel.rate for channel in first.channels]),
        files=tuple(part.path for part in recordings),
        gaps=Spans([(0.0, end)]) - recorded,
        warnings=tuple(warnings),
        joined=True,
        held=tuple(file for part in recordings for file in part.held),
    )
