"""An open EDF or BDF file: its records, their times and their annotations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.channels import decode_field
from sleepreview.formats.decoding.openfile import Bytes, OpenFile
from sleepreview.formats.decoding.samples import Digital, unpack
from sleepreview.formats.edf.header import read_header

_NUMBER = rb"\d{1,15}(?:[.,]\d{0,40})?(?:[eE][+-]?\d\d?)?"
_STAMP = re.compile(rb"([+-]?%s)(?:\x15[\d.]{0,40})?\x14[\x14\0]" % _NUMBER)
_LIST = re.compile(rb" ?([+-]?%s)(?:\x15([+-]?%s)?)?\x14(.*)" % (_NUMBER, _NUMBER), re.DOTALL)
# Some writers leave out the zero byte after the time stamp.
_RUN_ON = re.compile(rb"(?<=\x14\x14)(?=[+-]%s(?:\x15%s)?\x14[^\x14\0])" % (_NUMBER, _NUMBER))
_BATCH_BYTES = 2**22


@dataclass(frozen=True, slots=True)
class Annotation:
    onset: float
    duration: float | None
    text: str


class EdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = OpenFile(path)
        self.header = read_header(self.file)

    def raw(self, signal: int, first: int, last: int) -> Bytes:
        """One signal's bytes, a row for each record from `first` up to `last`."""
        header = self.header
        start, end = header.offsets[signal : signal + 2]
        offset = header.size + first * header.stride
        return self.file.columns(offset, header.stride, last - first, start, end - start)

    def digital(self, first: int, last: int) -> list[Digital]:
        """Every ordinary signal's stored values, a row for each record."""
        header = self.header
        block = self.file.read(header.size + first * header.stride, (last - first) * header.stride)
        rows = block.reshape(last - first, header.stride)
        return [
            unpack(rows[:, header.offsets[i] : header.offsets[i + 1]], header.width)
            for i in header.ordinary_signals
        ]

    def stamps(self, first: int, last: int) -> NDArray[np.float64]:
        """When each record starts, in seconds from the header's time; NaN where it does not say."""
        stamps = np.full(last - first, np.nan)
        for signal in self.header.annotation_signals[:1]:
            for start, rows in self._batches(signal, first, last):
                data, width = rows.tobytes(), rows.shape[1]
                matches = (_STAMP.match(data, at, at + width) for at in range(0, len(data), width))
                stamps[start - first : start - first + len(rows)] = [
                    _seconds(match[1]) if match else np.nan for match in matches
                ]
        return stamps

    @cached_property
    def origin(self) -> float:
        """Seconds from the header's start time to the first sample."""
        stamp = float(self.stamps(0, 1)[0]) if self.header.records else 0.0
        if not self.header.ordinary_signals:
            # Without samples, a record may start at its first event; only a fraction is a start.
            return stamp if 0 <= stamp < 1 else 0.0
        return stamp if abs(stamp) <= limits.MAX_SECONDS else 0.0

    @cached_property
    def start(self) -> tuple[datetime | None, time | None]:
        """The first sample's date and time, and its time of day."""
        day, clock = self.header.day, self.header.clock
        if clock is None:
            return None, None
        moment = datetime.combine(day or date(2000, 1, 1), clock) + timedelta(seconds=self.origin)
        return moment if day else None, moment.time()

    def annotations(self) -> tuple[list[Annotation], list[str]]:
        """Annotations in seconds from the first sample, and warnings."""
        found: list[Annotation] = []
        damaged = size = 0
        for entry in self._lists():
            size += len(entry)
            limits.check(self.path, "bytes of annotations", size, limits.MAX_TEXT_BYTES)
            limits.check(self.path, "annotations", len(found) + damaged, limits.MAX_EVENTS)
            if not (match := _LIST.match(entry)):
                damaged += bool(entry.strip())
                continue
            onset = round(_seconds(match[1]) - self.origin, 7)
            duration = _seconds(match[2]) if match[2] and match[2][:1] != b"-" else None
            texts = match[3].split(b"\x14", limits.MAX_EVENTS + 1)
            found += (Annotation(onset, duration, decode_field(t)) for t in texts if t.strip())
        limits.check(self.path, "annotations", len(found), limits.MAX_EVENTS)
        found.sort(key=lambda annotation: annotation.onset)
        return found, [
            f"Damaged annotations that could not be read: {damaged:,}."
        ] if damaged else []

    def _lists(self) -> Iterator[bytes]:
        for signal in self.header.annotation_signals:
            for _, rows in self._batches(signal, 0, self.header.records):
                for row in rows[_has_text(rows)]:
                    for entry in re.finditer(rb"[^\0]+", row.tobytes()):
                        yield from _RUN_ON.split(entry[0], 1)

    def _batches(self, signal: int, first: int, last: int) -> Iterator[tuple[int, Bytes]]:
        step = max(1, _BATCH_BYTES // (self.header.signals[signal].count * self.header.width))
        for start in range(first, last, step):
            yield start, self.raw(signal, start, min(last, start + step))


def _has_text(rows: Bytes) -> NDArray[np.bool_]:
    """Nearly every record holds its time stamp alone, and need not be parsed."""
    separators = rows == 0x14
    text_follows = (separators[:, :-1] & ~separators[:, 1:] & (rows[:, 1:] != 0)).any(axis=1)
    return np.asarray(text_follows | (rows > ord("9")).any(axis=1))


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))
