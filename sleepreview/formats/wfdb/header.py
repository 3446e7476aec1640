"""A WFDB header. The wfdb package drops non-ASCII letters, and so reads "µV" as "V"."""

import contextlib
import re
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path

from sleepreview.domain import FileError
from sleepreview.formats.annotations.reading import quoted
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.text import read_text

_REAL = r"[-+]?(?:\d{1,20}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d\d?)?"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d{{1,6}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<rate>{_REAL})(?:/\S*)?(?:\s+(?P<frames>\d{{1,18}})"
    r"(?:\s+(?P<clock>\d[\d.]*:[\d:.]+)(?:\s+(?P<day>\S+))?)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<count>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    rf"(?:\+(?P<offset>\d{{1,12}}))?(?:\s+(?P<gain>{_REAL})(?:\((?P<baseline>-?\d{{1,14}})\))?"
    r"(?:/(?P<unit>\S*))?(?:\s+\d+(?:\s+(?P<zero>-?\d{1,14})(?:\s+-?\d+){0,3})?)?"
    r"(?:\s+(?P<label>.*))?)?"
)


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


def is_header(text: str) -> bool:
    lines = _content(text.splitlines()[:200])
    if not lines or not (record := _RECORD.fullmatch(lines[0])):
        return False
    return (
        len(lines) > 1
        and bool(
            record["segments"]
            or (_SIGNAL.fullmatch(lines[1]) and re.match(r"\S*[a-zA-Z~]", lines[1]))
        )
        and (bool(record["segments"]) or lines[1].split()[0].count(".") > 0 or lines[1][0] == "~")
    )


def read_header(path: Path) -> Header:
    everything = read_text(path, limit=limits.MAX_HEADER_BYTES).splitlines()
    first, *lines = _content(everything) or [""]
    if not (record := _RECORD.fullmatch(first)):
        raise FileError(path, f"its first line, {quoted(first)}, is not that of a WFDB header")
    count = int(record["segments"] or record["signals"])
    limits.check(path, "signals or segments", count, limits.MAX_CHANNELS)
    if len(lines) < count:
        raise FileError(path, f"it announces {count} signals or segments but lists {len(lines)}")
    lines = lines[:count]
    rate = float(record["rate"] or 250)
    if not 1e-4 < rate <= limits.MAX_RATE:
        raise FileError(path, f"its sampling rate, {record['rate']} Hz, cannot be right")
    comments = tuple(line.strip() for line in everything if line.lstrip().startswith("#"))
    return Header(
        rate=rate,
        frames=int(record["frames"] or 0),
        day=_day(record["day"] or ""),
        clock=_clock(record["clock"] or ""),
        signals=() if record["segments"] else tuple(_signal(path, line) for line in lines),
        segments=tuple(_segment(path, line) for line in lines) if record["segments"] else (),
        comments=comments,
        nameless="\n".join([*(" ".join(line.split()[1:]) for line in (first, *lines)), *comments]),
    )


def _content(lines: list[str]) -> list[str]:
    stripped = (line.strip()[:2000] for line in lines)
    return [line for line in stripped if line and not line.startswith("#")]


def _signal(path: Path, line: str) -> Signal:
    if not (match := _SIGNAL.fullmatch(line)):
        raise FileError(path, f"the line {quoted(line)} does not describe a WFDB signal")
    return Signal(
        file=_beside(path, match["file"]),
        format=int(match["format"]),
        count=max(1, int(match["count"] or 1)),
        skew=int(match["skew"] or 0),
        offset=int(match["offset"] or 0),
        gain=float(match["gain"] or 0),
        baseline=int(match["baseline"] or match["zero"] or 0),
        unit="mV" if match["unit"] is None else match["unit"],
        label=match["label"] or "",
    )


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
    if match := re.fullmatch(r"(?:(\d\d?):)?(\d\d?):(\d\d?)(?:\.(\d{0,6})\d*)?", text):
        with contextlib.suppress(ValueError):
            micro = int((match[4] or "").ljust(6, "0"))
            return time(int(match[1] or 0), int(match[2]), int(match[3]), micro)
    return None


def _day(text: str) -> date | None:
    if match := re.fullmatch(r"(\d\d?)/(\d\d?)/([12]\d{3})", text):
        with contextlib.suppress(ValueError):
            return date(int(match[3]), int(match[2]), int(match[1]))
    return None
