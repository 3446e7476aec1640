"""The samples of one WFDB record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sleepreview.domain import FileError
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.samples import Digital, Scale, unpack
from sleepreview.formats.wfdb.header import Header, Signal, wfdb_package

# Each format's bits a sample, and the bytes that a sample takes (None if compressed).
_FORMATS: dict[int, tuple[int, float | None]] = {
    8: (32, 1), 16: (16, 2), 24: (24, 3), 32: (32, 4), 61: (16, 2), 80: (8, 1), 160: (16, 2),
    212: (12, 1.5), 310: (10, 4 / 3), 311: (10, 4 / 3), 508: (8, None), 516: (16, None),
    524: (24, None),
}  # fmt: skip
_PLAIN = (16, 24, 32)


@dataclass(frozen=True)
class StoredSignal:
    """A signal is `first` samples into each frame of `per_frame` samples in its `file`."""

    header_path: Path
    index: int
    signal: Signal
    file: OpenFile
    first: int
    per_frame: int

    @property
    def scale(self) -> Scale:
        """The lowest stored value is left out: it marks a missing sample."""
        top = 2 ** (_FORMATS[self.signal.format][0] - 1) - 1
        if self.calibrated:
            return Scale(1 / self.signal.gain, self.signal.baseline, -top, top)
        return Scale(1.0, 0.0, -top, top)

    @property
    def calibrated(self) -> bool:
        return 1e-19 < abs(self.signal.gain) < 1e29

    @property
    def frames(self) -> int | None:
        """How many whole frames the file holds, if its size tells."""
        size = _FORMATS[self.signal.format][1]
        data = max(0, self.file.size - self.signal.offset)
        return None if size is None else int(data / size + 1e-6) // self.per_frame

    def digital(self, first: int, last: int, frames: int) -> Digital:
        """Samples `first` up to `last` of a record of `frames` frames."""
        count = self.signal.count
        start, skip = divmod(first, count)
        stop = -(-last // count)
        if self.signal.format not in _PLAIN:
            return self._through_wfdb(start, stop)[skip : skip + last - first]
        start, stop = (min(frame + self.signal.skew, frames) for frame in (start, stop))
        values = self._plain(start, stop).reshape(-1)[skip : skip + last - first]
        if len(values) < last - first:
            missing = np.full(last - first - len(values), self.scale.low - 1, values.dtype)
            return np.concatenate([values, missing])
        return values

    def _plain(self, start: int, stop: int) -> Digital:
        width = self.signal.format // 8
        stride = self.per_frame * width
        offset = self.signal.offset + start * stride
        columns = self.first * width, self.signal.count * width
        return unpack(self.file.columns(offset, stride, stop - start, *columns).reshape(-1), width)

    def _through_wfdb(self, start: int, stop: int) -> Digital:
        # The library opens the file by name for each read.
        self.file.verify()

        # Format 8 stores differences, which add up only from the first sample.
        begin = 0 if self.signal.format == 8 else start
        try:
            record = wfdb_package().rdrecord(
                str(self.header_path.absolute().with_suffix("")),
                sampfrom=begin,
                sampto=stop,
                channels=[self.index],
                physical=False,
                smooth_frames=False,
            )
            values = np.asarray(record.e_d_signal[0], np.int32)
            return values.reshape(stop - begin, self.signal.count)[start - begin :].reshape(-1)
        except Exception as error:  # The library raises bare exceptions, among many others.
            raise FileError(self.file.path, f"its samples cannot be read ({error})") from error


def open_signals(path: Path, header: Header) -> tuple[list[StoredSignal], list[str]]:
    """The signals that can be read, and warnings about the others."""
    stored, problems = [], []
    groups: dict[str, list[int]] = {}
    for index, signal in enumerate(header.signals):
        limits.check(path, "samples a second", signal.count * header.rate, limits.MAX_RATE)
        groups.setdefault(signal.file, []).append(index)
    for name, indices in groups.items():
        try:
            stored += _open_group(path, header, name, indices)
        except FileError as error:
            labels = ", ".join(header.signals[index].label for index in indices)
            problems.append((f"data file {name} cannot be read: {error.cause}", labels))
    if not stored:
        raise FileError(path, f"its {problems[0][0]}" if problems else "it lists no signals")
    left_out = [f"The {problem}. Left out: {labels}." for problem, labels in problems]
    return sorted(stored, key=lambda signal: signal.index), left_out


def _open_group(path: Path, header: Header, name: str, indices: list[int]) -> list[StoredSignal]:
    signals = [header.signals[index] for index in indices]
    formats = {signal.format for signal in signals}
    if len(formats) > 1 or not formats <= _FORMATS.keys():
        raise FileError(path, f"the storage format {max(formats)} is not one that is known")
    file = OpenFile(path.parent / name)
    per_frame, first, stored = sum(signal.count for signal in signals), 0, []
    for index, signal in zip(indices, signals, strict=True):
        stored.append(StoredSignal(path, index, signal, file, first, per_frame))
        first += signal.count
    if stored[0].frames == 0:
        raise FileError(path, "it holds no samples")
    return stored
