"""A WFDB header, parsed by the wfdb package from text that is decoded here.

Left to read the file itself, the package drops non-ASCII letters, and so takes "µV" for "V".
"""

import contextlib
import re
import warnings
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

from sleepreview.domain import FileError
from sleepreview.formats.annotations.reading import quoted
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.text import read_text

_LOOKS_LIKE = re.compile(
    r"[^\s/]+(/\d+\s+\d+.*\n\S+\s+\d+|\s+\d+(\s+[\d.].*)?\n(~|(?=\S*[a-zA-Z])\S+\.\S+)\s+\d{1,3}\b.*)"
)
# The package's patterns allow neither "°C" nor a file name with two dots, so both bypass them.
_UNIT = re.compile(r"\S+\s+[-+\d.eE()]+/(\S*)")


@dataclass(frozen=True, slots=True)
class Signal:
    """`count` is samples a frame. A `gain` of 0 marks an uncalibrated signal."""

    file: str
    format: int
    count: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    label: str


@dataclass(frozen=True)
class Header:
    """A record has `signals`, or is made of `segments`: other records, each a name and length."""

    rate: float
    frames: int
    day: date | None
    clock: time | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]
    nameless: str
    """The header without the names of the record and its files, which a rename changes."""


def wfdb_package() -> Any:
    """Imported on first use, since that takes half a second."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        import wfdb
    return wfdb


def is_header(text: str) -> bool:
    return bool(_LOOKS_LIKE.fullmatch("\n".join(_content(text.splitlines()[:200])[:2])))


def read_header(path: Path) -> Header:
    everything = read_text(path, limit=limits.MAX_HEADER_BYTES).splitlines()
    first, *lines = _content(everything) or [""]
    patterns = wfdb_package().io.header
    # The pattern takes minutes to fail a full match, so what it leaves over is checked instead.
    record = patterns.rx_record.match(re.sub(r"^[^\s/]+", "name", first)[:200])
    if not record or record.end() < len(record.string) or record["fs"] == ".":
        raise FileError(path, f"its first line, {quoted(first)}, is not that of a WFDB header")
    segments = record["n_seg"]
    count = int(segments or record["n_sig"])
    limits.check(path, "signals or segments", count, limits.MAX_CHANNELS)
    if len(lines) < count:
        raise FileError(path, f"it announces {count} signals or segments but lists {len(lines)}")
    lines = lines[:count]
    rate = float(record["fs"] or 250)
    if not 1e-4 < rate <= limits.MAX_RATE:
        raise FileError(path, f"its sampling rate, {record['fs']} Hz, cannot be right")
    comments = tuple(line.strip() for line in everything if line.lstrip().startswith("#"))
    return Header(
        rate=rate,
        frames=int(record["sig_len"] or 0),
        day=_day(record["base_date"]),
        clock=_clock(record["base_time"]),
        signals=() if segments else tuple(_signal(path, line) for line in lines),
        segments=tuple(_segment(path, line) for line in lines) if segments else (),
        comments=comments,
        nameless="\n".join([*(" ".join(line.split()[1:]) for line in (first, *lines)), *comments]),
    )


def _content(lines: list[str]) -> list[str]:
    stripped = (line.strip()[:2000] for line in lines)
    return [line for line in stripped if line and not line.startswith("#")]


def _signal(path: Path, line: str) -> Signal:
    file, rest = (*line.split(maxsplit=1), "")[:2]
    if unit := _UNIT.match(rest):
        rest = rest[: unit.start(1)] + "unit" + rest[unit.end(1) :]
    rest = re.sub(r"(?<=\d)E(?=[-+]?\d)", "e", rest[:40]) + rest[40:]
    try:
        match = wfdb_package().io.header.rx_signal.match(f"name {rest}")
        signal = Signal(
            file=_beside(path, file),
            format=int(match["fmt"]),
            count=max(1, int(match["samps_per_frame"] or 1)),
            skew=int(match["skew"] or 0),
            offset=int(match["byte_offset"] or 0),
            gain=float(match["adc_gain"] or 0),
            baseline=int(match["baseline"] or match["adc_zero"] or 0),
            unit=unit[1] if unit else "mV",
            label=match["sig_name"],
        )
        # The pattern takes whatever it cannot place for the unit or the label.
        misread = match["units"] != ("unit" if unit else "") or not match["adc_gain"]
        if (misread and (match["units"] or signal.label)) or abs(signal.baseline) > 1e14:
            raise ValueError(line)
    except (TypeError, ValueError) as error:
        raise FileError(path, f"the line {quoted(line)} does not describe a WFDB signal") from error
    return signal


def _segment(path: Path, line: str) -> tuple[str, int]:
    if not (match := re.fullmatch(r"(\S+)\s+(\d{1,18})", line)):
        raise FileError(path, f"the line {quoted(line)} does not describe a WFDB segment")
    return _beside(path, match[1]), int(match[2])


def _beside(path: Path, name: str) -> str:
    # A header must not make us read, and then export, some other file on the machine.
    if re.search(r"^[/\\]|:|(^|[/\\])\.\.([/\\]|$)", name):
        raise FileError(path, f"it points to {quoted(name)}, outside its own folder")
    return name


def _clock(text: str) -> time | None:
    try:
        clock: time = wfdb_package().io.header.wfdb_strptime(text)
    except ValueError:
        return None
    return clock


def _day(text: str) -> date | None:
    if match := re.fullmatch(r"(\d\d?)/(\d\d?)/([12]\d{3})", text):
        with contextlib.suppress(ValueError):
            return date(int(match[3]), int(match[2]), int(match[1]))
    return None
