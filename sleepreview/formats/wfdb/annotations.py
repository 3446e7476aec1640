"""WFDB annotation files in the MIT format, with events as in PhysioNet 2018."""

import re
import struct
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from sleepreview.domain import Kind
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import parse_text
from sleepreview.formats.annotations.provenance import from_facts
from sleepreview.formats.annotations.reading import ParserState, RawEntry, RawScoring
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.channels import decode_field
from sleepreview.formats.wfdb.header import Header, read_header

NOTE, RHYTHM = 22, 28
MAX_TEXT = 255
_SKIP, _NUM, _SUB, _CHANNEL, _AUX = 59, 60, 61, 62, 63
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_RESOLUTION = "## time resolution: "
_STAGE = re.compile(r"(W|N[1-3]?|R|\?)( \(automatic\))?")
# The CAP Sleep Database writes "event seconds stage channel"; MIT-BIH writes "stage events".
_CAP = re.compile(r"([A-Z]+-\S+) (\d{1,6}) \S+ ?(.*)")
_MIT_BIH = re.compile(r"([1-4WR]|MT?)((?: [A-Za-z]{1,3})*)")


_MIT_BIH_EVENTS = {
    "H": ["Hypopnea"],
    "HA": ["Hypopnea", "Arousal (respiratory)"],
    "OA": ["Obstructive apnea"],
    "X": ["Obstructive apnea", "Arousal (respiratory)"],
    "CA": ["Central apnea"],
    "CAA": ["Central apnea", "Arousal (respiratory)"],
    "L": ["Leg movement"],
    "LA": ["Leg movement", "Arousal (limb)"],
    "A": ["Arousal"],
}


@dataclass(slots=True)
class Entry:
    sample: int
    code: int
    text: str = ""
    channel: int = 0


def is_annotation_file(data: bytes) -> bool:
    """The format has no signature: it either states its rate or ends exactly at its end mark."""
    if data[4:].startswith(_RESOLUTION.encode()):
        return True
    if len(data) % 2 or not data.endswith(b"\0\0"):
        return False
    entries, used = _decode(data)
    return used == len(data) and all(entry.code < 50 for entry in entries)


def read_annotations(data: bytes, reading: ParserState) -> RawScoring:
    entries, used = _decode(data)
    limits.check(reading.path, "annotations", len(entries), limits.MAX_EVENTS)
    if used is None:
        reading.warn("The file is truncated. Annotations after the cut are missing.")
    header_path = reading.path.with_suffix(".hea")
    header = read_header(header_path) if header_path.is_file() else None
    rate = _rate(entries, header, reading)
    comments = (e.text[2:].partition(": ") for e in entries[:20] if e.text.startswith("# "))
    provenance = from_facts({name: value for name, _, value in comments})
    entries = [e for e in entries if e.code and not (e.sample == 0 and e.text.startswith("#"))]
    has_length = header and header.frames and not reading.recording
    return RawScoring(
        list(_marks(entries, rate, reading)),
        header.frames / header.rate if header and has_length else None,
        changes=True,
        provenance=provenance,
    )


def encode(entries: Iterable[Entry], rate: int) -> bytes:
    """`entries` are in time order, with texts of at most `MAX_TEXT` bytes."""
    data, sample, channel = bytearray(), 0, 0
    for entry in [Entry(0, NOTE, f"{_RESOLUTION}{rate}"), *entries]:
        step, text = entry.sample - sample, entry.text.encode()
        if not 0 <= step < 1024:
            data += struct.pack("<HhH", _SKIP << 10, step >> 16, step & 0xFFFF)
            step = 0
        data += struct.pack("<H", entry.code << 10 | step)
        if entry.channel != channel:
            data += struct.pack("<H", _CHANNEL << 10 | entry.channel)
        data += struct.pack("<H", _AUX << 10 | len(text)) + text + b"\0" * (len(text) % 2)
        sample, channel = entry.sample, entry.channel
    return bytes(data + b"\0\0")


def _decode(data: bytes) -> tuple[list[Entry], int | None]:
    """The entries, and how many bytes they take with the end mark; None if there is none."""
    entries: list[Entry] = []
    at = sample = channel = 0
    for _ in range(4 * limits.MAX_EVENTS):
        if at + 2 > len(data) or len(entries) > limits.MAX_EVENTS:
            break
        code, value = divmod(data[at] | data[at + 1] << 8, 1024)
        at += 2
        if code == value == 0:
            return entries, at
        if code == _SKIP and at + 4 <= len(data):
            high, low = struct.unpack_from("<hH", data, at)
            sample, at = sample + (high << 16 | low), at + 4
        elif code == _AUX:
            if entries and at + value <= len(data):
                entries[-1].text = decode_field(data[at : at + value].split(b"\0")[0]).strip()
            at += value + value % 2
        elif code == _CHANNEL and entries:
            entries[-1].channel = channel = value
        elif code not in (_SKIP, _NUM, _SUB, _CHANNEL):
            sample += value
            entries.append(Entry(sample, code, "", channel))
    return entries, None


def _rate(entries: list[Entry], header: Header | None, reading: ParserState) -> float:
    for entry in entries[:20]:
        stated = re.fullmatch(_RESOLUTION + r"(\d{1,9}\.?\d*)", entry.text)
        if stated and float(stated[1]) > 1e-4:
            return float(stated[1])
    if reading.options.rate:
        return reading.options.rate
    if header:
        return header.rate
    recording = reading.recording
    if recording and recording.path.suffix.lower() == ".hea":
        return read_header(recording.path).rate
    rates = sorted({c.rate for c in recording.channels}, reverse=True) if recording else [200, 250]
    raise reading.question(
        "These WFDB annotations count in samples, and no header beside them gives the rate.",
        "time_unit",
        {f"{rate:g}Hz": f"{rate:g} samples a second" for rate in rates[:4]},
    )


def _marks(entries: list[Entry], rate: float, reading: ParserState) -> Iterator[RawEntry]:
    waiting: dict[tuple[str, int], deque[RawEntry]] = {}
    unopened = 0
    for entry in entries:
        mark = parse_text(round(entry.sample / rate, 7), None, entry.text)
        name, depth = mark.label, mark.label.count("(") - mark.label.count(")")
        if depth > 0 and name.startswith("("):
            opened = replace(mark, label=name[1:])
            waiting.setdefault((opened.label, entry.channel), deque()).append(opened)
        elif depth < 0 and name.endswith(")"):
            lanes = (waiting.get((name[:-1], lane)) for lane in (entry.channel, *range(32)))
            if lane := next(filter(None, lanes), None):
                opened = lane.popleft()
                yield replace(opened, duration=round(mark.onset - opened.onset, 7))
            else:
                unopened += 1
        elif name:
            yield from _single(mark, reading)
        else:
            symbol = _SYMBOLS[entry.code : entry.code + 1].strip() or f"[{entry.code}]"
            yield replace(mark, label=symbol, kind=Kind.OTHER)
    unclosed = [mark for lane in waiting.values() for mark in lane]
    if count := sum(reading.vocabulary.knows(mark.label) for mark in unclosed):
        reading.warn(f"Without an end mark, and so without a duration: {counted(count, 'event')}.")
    if unopened:
        reading.warn(f"Without a start mark, and so left out: {counted(unopened, 'end mark')}.")
    yield from unclosed


def _single(mark: RawEntry, reading: ParserState) -> Iterator[RawEntry]:
    if cap := _CAP.fullmatch(mark.label):
        yield replace(mark, label=cap[1], duration=float(cap[2]), channel=cap[3])
    elif reading.path.suffix == ".st" and (epoch := _MIT_BIH.fullmatch(mark.label)):
        yield replace(mark, label=f"Sleep stage {epoch[1]}")
        for code in epoch[2].split():
            if labels := _MIT_BIH_EVENTS.get(code):
                reading.warn("Its events are placed at their epoch's start, up to 30 s early.")
            yield from (replace(mark, label=label) for label in labels or [code])
    else:
        yield replace(mark, in_stages=bool(_STAGE.fullmatch(mark.label)))
