"""Writes strict EDF+ and BDF+, a batch of records at a time."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, replace
from decimal import ROUND_HALF_EVEN, Decimal
from itertools import accumulate
from typing import BinaryIO

import numpy as np

from sleepreview.formats.decoding.samples import Digital, pack
from sleepreview.formats.edf.file import Annotation
from sleepreview.formats.edf.header import (
    BDF_VERSION,
    MAIN_WIDTHS,
    SIGNAL_WIDTHS,
    UNKNOWN_DATE,
    Header,
    Signal,
)

TICKS = 10**7  # Strict readers compare time stamps exactly, in units of 100 ns.

_SPELLED = str.maketrans(
    {"µ": "u", "μ": "u", "°": "deg", "\u03a9": "Ohm", "\u2126": "Ohm", "ß": "ss", "æ": "ae",
     "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "đ": "d", "Đ": "D",
     "ð": "d", "þ": "th", "Þ": "Th", "ı": "i", "–": "-", "—": "-", "−": "-", "’": "'", "‘": "'"}
)  # fmt: skip


def ascii_text(text: str) -> str:
    """Letters lose their accents, and those of other scripts become their code, such as u738B."""
    letters = unicodedata.normalize("NFKD", text.translate(_SPELLED))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", lambda m: f"u{ord(m[0]):04X}" if m[0].isprintable() else " ", plain)


def fit_number(value: float, rounding: str = ROUND_HALF_EVEN) -> float:
    """The nearest number, in the direction given, that a field of 8 characters can hold."""
    return float(_number(value, rounding))


def ticks(seconds: float) -> int:
    return round(seconds * TICKS)


def annotation_signal(width: int, size: int, reserved: str) -> Signal:
    top = 2 ** (8 * width - 1)
    label = "EDF Annotations" if width == 2 else "BDF Annotations"
    return Signal(label, "", "", -1, 1, -top, top - 1, "", -(-size // width), reserved)


def encode_annotation(annotation: Annotation, origin: int) -> bytes:
    duration = (
        "" if annotation.duration is None else f"\x15{_seconds(ticks(annotation.duration))[1:]}"
    )
    onset = _seconds(ticks(annotation.onset) + origin)
    return f"{onset}{duration}\x14{annotation.text}\x14\0".encode()


def spread(
    annotations: Sequence[Annotation], onsets: Sequence[int], origin: int
) -> tuple[dict[int, bytes], int]:
    """The annotations of each record, as near their own time as they fit, and the room needed."""
    entries = [encode_annotation(annotation, origin) for annotation in annotations]
    room = sum(map(len, entries)) // len(onsets) + max(map(len, entries), default=0)
    wanted = [max(0, bisect_right(onsets, ticks(a.onset)) - 1) for a in annotations]
    # Packed from the end, every entry gets the latest record that leaves room for the rest.
    latest, record, used = [], len(onsets) - 1, 0
    for entry in reversed(entries):
        if used + len(entry) > room:
            record, used = record - 1, 0
        used += len(entry)
        latest.append(record)
    placed: dict[int, bytes] = {}
    record = 0
    for entry, own, limit in zip(entries, wanted, reversed(latest), strict=True):
        record = max(record, min(own, limit))
        if len(placed.get(record, b"")) + len(entry) > room:
            record += 1
        placed[record] = placed.get(record, b"") + entry
    stamp = len(_seconds(onsets[-1] + origin + TICKS)) + len(".0000000\x14\x14\0")
    return placed, stamp + max(map(len, placed.values()), default=0)


def write_edf(
    file: BinaryIO,
    header: Header,
    onsets: Sequence[int],
    annotations: dict[int, bytes],
    batches: Iterable[Sequence[Digital]],
) -> None:
    """`onsets` are each record's, in ticks from the header's time. The last signal annotates."""
    file.write(_header(header))
    room = header.signals[-1].count * header.width
    first = 0
    for batch in batches if header.ordinary_signals else [[]]:
        count = len(batch[0]) if batch else len(onsets)
        texts = (
            f"{_seconds(onsets[i])}\x14\x14\0".encode() + annotations.get(i, b"")
            for i in range(first, first + count)
        )
        padded = b"".join(text.ljust(room, b"\0") for text in texts)
        notes = np.frombuffer(padded, np.uint8).reshape(count, room)
        file.write(np.hstack([*(pack(digital, header.width) for digital in batch), notes]).data)
        first += count


def in_records(annotations: Sequence[Annotation], origin: int) -> tuple[dict[int, bytes], int]:
    """For a file without signals: as few records as the standard's size limit allows."""
    entries = [encode_annotation(annotation, origin) for annotation in annotations]
    placed: dict[int, bytes] = {0: b""}
    for entry, end in zip(entries, accumulate(map(len, entries)), strict=True):
        record = min(end // 50_000, len(placed))
        placed[record] = placed.get(record, b"") + entry
    return placed, max(map(len, placed.values())) + len("+0.0000000\x14\x14\0") + 2


def strict(signal: Signal) -> Signal:
    """The signal with its texts in ASCII and its limits as the header will hold them."""
    label, transducer, unit, prefilter = (
        ascii_text(text)[:width].strip()
        for text, width in zip(
            (signal.label, signal.transducer, signal.unit, signal.prefilter),
            (16, 80, 8, 80),
            strict=True,
        )
    )
    bottom, top = fit_number(signal.physical_min), fit_number(signal.physical_max)
    return replace(
        Signal(label, transducer, unit, bottom, top, 0, 0, prefilter, signal.count),
        digital_min=signal.digital_min,
        digital_max=signal.digital_max,
    )


def _header(header: Header) -> bytes:
    kind = "EDF" if header.width == 2 else "BDF"
    main = (
        "0",
        header.patient,
        header.identification,
        f"{header.day or UNKNOWN_DATE:%d.%m.%y}",
        "00.00.00" if header.clock is None else f"{header.clock:%H.%M.%S}",
        header.size,
        f"{kind}+{'D' if header.discontinuous else 'C'} {header.remark}",
        header.records,
        header.record_seconds,
        len(header.signals),
    )
    columns = zip(*map(astuple, header.signals), strict=True)
    fields = [
        *_fields(zip(main, MAIN_WIDTHS, strict=True)),
        *_fields((v, w) for c, w in zip(columns, SIGNAL_WIDTHS, strict=True) for v in c),
    ]
    return b"".join(fields if header.width == 2 else [BDF_VERSION, *fields[1:]])


def _fields(values: Iterable[tuple[object, int]]) -> Iterator[bytes]:
    for value, width in values:
        text = _number(value, ROUND_HALF_EVEN) if isinstance(value, int | float) else str(value)
        yield text[:width].ljust(width).encode("ascii")


def _number(value: float, rounding: str) -> str:
    exact = Decimal(repr(float(value)))
    if 1e-7 <= abs(value) < 1e8 or not value:
        for places in range(7, -1, -1):
            text = f"{exact.quantize(Decimal(1).scaleb(-places), rounding):f}"
            text = text.rstrip("0").rstrip(".") if "." in text else text
            if len(text) <= 8 and (Decimal(text) == exact or abs(value) >= 1e-3):
                return "0" if text == "-0" else text
    for digits in range(5, -1, -1):
        rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits), rounding)
        if len(text := f"{rounded.normalize():E}".replace("+", "")) <= 8:
            break
    return text


def _seconds(count: int) -> str:
    whole, part = divmod(abs(count), TICKS)
    return f"{'-' if count < 0 else '+'}{whole}.{part:07d}".rstrip("0").rstrip(".")
