"""A night's signals, read on demand."""

from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain.errors import FileError, SleepReviewError
from sleepreview.domain.patient import Patient
from sleepreview.domain.spans import Spans

Samples = NDArray[np.float32]

_MICROVOLTS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}
# Reading this far beyond the recording is a mistake, and its NaN would fill the memory.
_FAR = 30 * 86400.0


@dataclass(frozen=True, slots=True)
class Channel:
    """`label` is unique in its recording. `unit` is the file's, tidily spelt; "" if unknown.

    `limits` are the lowest and highest value that the file can hold, where it says.
    """

    label: str
    rate: float
    unit: str
    limits: tuple[float, float] | None = None

    @property
    def microvolts(self) -> float | None:
        """Microvolts in one unit, or None if the unit is not a known voltage."""
        return _MICROVOLTS.get(self.unit)


class SampleSource(Protocol):
    def read(self, channel: int, first: int, last: int) -> Samples:
        """Samples `first` up to `last` on the true timeline, NaN in gaps.

        The range lies inside the recording. Safe to call from several threads.
        """


class HeldFile(Protocol):
    """A file as it was when it was opened."""

    @property
    def stamp(self) -> tuple[object, ...]:
        """Its name, size and times then."""

    @property
    def identity(self) -> object:
        """Its size, its date and a checksum of some of its bytes, whatever its name."""

    def verify(self) -> None:
        """Raise if it has been changed, or if another file has taken its name."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Recording:
    """Time is seconds from the first sample; `duration` includes the gaps.

    `start` is None where the date is unknown; `clock` is the first sample's time of day, which
    may be known even then. `files` are all the files that make up the recording. A `joined` one
    is a study that was exported in several parts, and `path` is the first.
    """

    path: Path
    channels: tuple[Channel, ...]
    duration: float
    source: SampleSource = field(repr=False, compare=False)
    files: tuple[Path, ...] = ()
    start: datetime | None = None
    clock: time | None = None
    gaps: Spans = field(default_factory=Spans)
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    patient: Patient = field(default=Patient(), repr=False)
    joined: bool = False
    held: tuple[HeldFile, ...] = field(default=(), repr=False, compare=False)
    sleep: Spans = field(default_factory=Spans, repr=False)
    """Where the patient is known to sleep, for a model that scales its input by that."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the files, so that Windows can move or delete them. Nothing is read after."""
        for file in self.held:
            file.close()

    def verify(self) -> None:
        """Raise unless the files under its names are still the ones that were opened."""
        for file in self.held:
            file.verify()

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {channel.label: index for index, channel in enumerate(self.channels)}

    @cached_property
    def derived(self) -> dict[object, Any]:
        """What is costly to work out from the samples, kept for as long as the recording."""
        return {}

    @cached_property
    def recorded(self) -> Spans:
        return Spans([(0.0, self.duration)]) - self.gaps

    def has(self, label: str) -> bool:
        return label in self._indices

    def channel(self, label: str) -> Channel:
        if not self.has(label):
            raise FileError(self.path, f"there is no channel named {label!r}")
        return self.channels[self._indices[label]]

    def read(self, label: str, start: float = 0.0, stop: float | None = None) -> Samples:
        """One channel at its own rate and in its own unit; NaN in gaps and past either end."""
        rate = self.channel(label).rate
        total = round(self.duration * rate)
        for at in (start, stop or 0.0):
            if not isinstance(at, Real) or not abs(float(at)) <= _FAR:
                raise SleepReviewError(f"{at!r} is not a time in or near {self.path.name}.")
        first, last = round(start * rate), total if stop is None else round(stop * rate)
        low, high = max(first, 0), min(last, total)
        if (low, high) == (first, last) and low < high:
            return self.source.read(self._indices[label], low, high)
        samples = np.full(max(0, last - first), np.nan, np.float32)
        if low < high:
            samples[low - first : high - first] = self.source.read(self._indices[label], low, high)
        return samples

    def to_mne(self) -> Any:
        """An `mne.io.RawArray` at the highest rate, voltages in volts, gaps as `BAD_gap` zeros."""
        import mne

        rate = max(channel.rate for channel in self.channels)
        times = np.arange(round(self.duration * rate)) / rate
        data = np.empty((len(self.channels), len(times)))
        for row, channel in zip(data, self.channels, strict=True):
            samples = np.nan_to_num(self.read(channel.label))
            row[:] = np.interp(times, np.arange(len(samples)) / channel.rate, samples)
            row *= (channel.microvolts or 1e6) * 1e-6
        info = mne.create_info([channel.label for channel in self.channels], rate)
        raw = mne.io.RawArray(data, info, verbose="error")
        for start, end in self.gaps:
            raw.annotations.append(start, end - start, "BAD_gap")
        return raw
