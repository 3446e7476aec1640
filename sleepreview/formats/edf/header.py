"""The header of an EDF or BDF file, read tolerantly."""

import contextlib
import math
import re
from dataclasses import dataclass
from datetime import date, time
from functools import cached_property
from itertools import accumulate

from sleepreview.domain import FileError
from sleepreview.domain.patient import Patient
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.channels import decode_field
from sleepreview.formats.decoding.openfile import OpenFile

BLOCK = 256
BDF_VERSION = b"\xffBIOSEMI"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MAIN_WIDTHS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
UNKNOWN_DATE = date(1985, 1, 1)


@dataclass(frozen=True, slots=True)
class Signal:
    """One signal's fields in the header's order. A limit that is not a number is NaN."""

    label: str
    transducer: str
    unit: str
    physical_min: float
    physical_max: float
    digital_min: float
    digital_max: float
    prefilter: str
    count: int
    reserved: str = ""

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    """`width` is bytes a sample. `day` and `clock` are None where the file does not know them."""

    width: int
    patient: str
    identification: str
    day: date | None
    clock: time | None
    discontinuous: bool
    records: int
    record_seconds: float
    signals: tuple[Signal, ...]
    warnings: tuple[str, ...] = ()
    remark: str = ""
    """What follows "EDF+C" in the reserved field."""

    @property
    def size(self) -> int:
        return BLOCK * (1 + len(self.signals))

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """Where each signal starts in a record, in bytes, and then where the record ends."""
        return tuple(accumulate((s.count * self.width for s in self.signals), initial=0))

    @property
    def stride(self) -> int:
        return self.offsets[-1]

    @cached_property
    def annotation_signals(self) -> list[int]:
        return [i for i, s in enumerate(self.signals) if s.is_annotations and s.count]

    @cached_property
    def ordinary_signals(self) -> list[int]:
        found = [i for i, s in enumerate(self.signals) if not s.is_annotations and s.count]
        # Records of no duration may carry one value each, such as ResMed's checksum.
        untimed = self.record_seconds == 0 and self.annotation_signals
        return [] if untimed and all(self.signals[i].count == 1 for i in found) else found

    @property
    def named(self) -> Patient:
        """The patient, from the four parts that EDF+ defines or else from the free text."""
        parts = re.fullmatch(r"(\S+) +[MFXmfx] +(X|\d\d?-\w{3}-\d{4}) +(\S+)(.*)", self.patient)
        if not parts:
            return Patient(" ".join(word for word in self.patient.split() if word != "X"))
        number, born, name, rest = (
            "" if part == "X" else part.replace("_", " ").strip() for part in parts.groups()
        )
        return Patient(name or ("" if number else rest), number, _full_date(born))


def is_edf(head: bytes) -> bool:
    if head.startswith(BDF_VERSION):
        return True
    if head[:8].strip(b" \0") != b"0":
        return False
    return head[:8] == b"0       " or head[252:256].strip(b" \0").isdigit()


def read_header(file: OpenFile) -> Header:
    head = file.head(BLOCK)
    if len(head) < BLOCK:
        raise FileError(file.path, "the file ends inside its EDF header")
    fields = [column[0] for column in _columns(head, MAIN_WIDTHS, 1)]
    _, patient, identification, day, clock, _, reserved, records, seconds, count = fields
    signals = _read_signals(file, _whole(file, count, "number of signals"))
    width = 3 if head.startswith(BDF_VERSION) else 2
    stride = width * sum(signal.count for signal in signals)
    if not stride:
        raise FileError(file.path, "its header lists no signals with samples")
    limits.check(file.path, "bytes in one data record", stride, limits.MAX_RECORD_BYTES)
    warnings: list[str] = []
    data_bytes = file.size - BLOCK * (1 + len(signals))
    known_day, known_clock = _start(identification, day, clock, warnings)
    return Header(
        width=width,
        patient=patient,
        identification=identification,
        day=known_day,
        clock=known_clock,
        discontinuous=reserved[3:5].upper() == "+D",
        records=_count_records(_number(records), data_bytes, stride, warnings),
        record_seconds=_number(seconds),
        signals=signals,
        warnings=tuple(warnings),
        remark=reserved[5:].strip(),
    )


def _columns(data: bytes, widths: tuple[int, ...], count: int) -> list[list[str]]:
    starts = accumulate((width * count for width in widths), initial=0)
    return [
        [_text(data[start + i * width : start + (i + 1) * width]) for i in range(count)]
        for start, width in zip(starts, widths, strict=False)
    ]


def _text(data: bytes) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", decode_field(data.strip(b" \0").split(b"\0")[0])).strip()


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _whole(file: OpenFile, text: str, name: str) -> int:
    value = _number(text)
    if not (value >= 0 and value.is_integer()):
        raise FileError(file.path, f"its header is damaged: the {name} is {text!r}")
    return int(value)


def _read_signals(file: OpenFile, count: int) -> tuple[Signal, ...]:
    limits.check(file.path, "signals", count, limits.MAX_CHANNELS)
    if file.size < BLOCK * (1 + count):
        raise FileError(file.path, "the file ends inside its EDF header")
    columns = _columns(file.read(BLOCK, BLOCK * count).tobytes(), SIGNAL_WIDTHS, count)
    return tuple(
        Signal(
            label,
            transducer,
            unit,
            _number(bottom),
            _number(top),
            _number(low),
            _number(high),
            prefilter,
            _whole(file, samples, f"number of samples of {label!r}"),
            reserved,
        )
        for label, transducer, unit, bottom, top, low, high, prefilter, samples, reserved in zip(
            *columns, strict=True
        )
    )


def _count_records(stated: float, data_bytes: int, stride: int, warnings: list[str]) -> int:
    present, spare = divmod(data_bytes, stride)
    if not stated > 0:
        if present:
            warnings.append(
                "The header does not give the recording's length, as when a recording was not "
                f"closed. All {present:,} whole data records in the file are used."
            )
        return present
    if stated > present:
        warnings.append(
            f"The file is truncated: it holds {present:,} whole data records of the "
            f"{stated:,.0f} in its header. The rest is missing."
        )
        return present
    if stated < present or spare:
        warnings.append(
            f"The file has {data_bytes - int(stated) * stride:,} bytes after the last data "
            "record that its header counts. They are not read."
        )
    return int(stated)


def _start(
    identification: str, day_text: str, clock_text: str, warnings: list[str]
) -> tuple[date | None, time | None]:
    clock = None
    if parts := re.fullmatch(r"(\d\d?)\D+(\d\d?)\D+(\d\d?)", clock_text):
        with contextlib.suppress(ValueError):
            clock = time(int(parts[1]), int(parts[2]), int(parts[3]))
    if clock is None:
        warnings.append(f"The start time {clock_text!r} is not a time, so the start is unknown.")
        return None, None
    day = _day(identification, day_text, warnings)
    # Midnight on no date is what de-identifying tools write for "unknown".
    return day, None if day is None and clock == time() else clock


def _full_date(text: str) -> date | None:
    if full := re.match(r"(\d\d?)-(\w{3})-([12]\d{3})", text):
        with contextlib.suppress(ValueError):
            return date(int(full[3]), MONTHS.index(full[2].upper()) + 1, int(full[1]))
    return None


def _day(identification: str, text: str, warnings: list[str]) -> date | None:
    if re.match(r"Startdate X( |$)", identification):
        return None
    # Only this field has the century.
    if full := _full_date(identification.removeprefix("Startdate ")):
        return full
    if parts := re.fullmatch(r"(\d\d?)\D+(\d\d?)\D+(\d\d?)", text):
        year = int(parts[3])
        with contextlib.suppress(ValueError):
            day = date(year + (1900 if year >= 85 else 2000), int(parts[2]), int(parts[1]))
            return None if day == UNKNOWN_DATE else day
    warnings.append(f"The start date {text!r} is not a date, so the date is unknown.")
    return None
