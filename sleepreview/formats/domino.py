"""Text exports of SOMNOmedics DOMINO: one track a file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sleepreview.domain import EPOCH, Kind, Stage
from sleepreview.formats.annotations.clock import length_until, place
from sleepreview.formats.annotations.datetimes import DateAndTime, lacks_seconds, parse_moment
from sleepreview.formats.annotations.reading import (
    PREVIEW_ROWS,
    ParserState,
    RawEntry,
    RawScoring,
    quoted,
)
from sleepreview.formats.annotations.staging import stage_code
from sleepreview.formats.annotations.vocabulary import plain_words

_KEY = re.compile(r"[\s\"]*([A-Za-z][A-Za-z ]{0,30}?)\s*:[\s\";,]*(.*)")
_CLOCK = r"\d\d?:\d\d:\d\d(?:\.\d{1,6}|,\d{3}|,\d{1,6}(?=\s*[-–;\t|]))?(?:\s?[AP]M)?"
_DATE = r"\d{1,4}[./-]\d\d?[./-]\d{1,4}[ T]"
_ROW = re.compile(
    rf"((?:{_DATE})?{_CLOCK})(?:\s*[-–]\s*((?:{_DATE})?{_CLOCK}))?\s*([;\t,|])(.*)", re.IGNORECASE
)
_PROFILE = re.compile(r"(schlaf|sleep) ?profil", re.IGNORECASE)
_RATING = re.compile(r"profile? (reliab|sicherheit|zuverl|valid\b)|^rem (prufung|check)\b")


@dataclass(frozen=True, slots=True)
class _Row:
    start: DateAndTime
    end: DateAndTime | None
    label: str


def header_keys(lines: Sequence[str]) -> dict[str, str]:
    matches = (_KEY.fullmatch(" ".join(line[:300].split())) for line in lines[:60])
    return {match[1].lower(): match[2].strip(' \t";,') for match in matches if match}


def is_domino(lines: Sequence[str]) -> bool:
    keys = header_keys(lines)
    if "signal id" in keys or {"signal type", "start time"} <= keys.keys():
        return True
    # Without its header, a track of events is still known by the spans that start its rows.
    first = _ROW.fullmatch(next(filter(str.strip, lines), "")[:1000].strip())
    return bool(first and first[2])


def holds_measurements(lines: Sequence[str]) -> bool:
    keys = header_keys(lines)
    return keys.get("signal type", "").lower() == "analog" or "sample rate" in keys


def read_domino(lines: Sequence[str], reading: ParserState) -> RawScoring:
    if holds_measurements(lines):
        raise reading.error(
            "this DOMINO track is a signal: it holds measured values, not events or stages"
        )
    reading.preview = [["Line"], *([line] for line in lines[: PREVIEW_ROWS + 6] if line.strip())]
    keys = header_keys(lines)
    name = keys.get("signal id", "")
    names = plain_words(name), plain_words(reading.path.stem)
    if any(map(_RATING.search, names)):
        reading.warn("A track that rates the staging holds no events or stages, and is left out.")
        return RawScoring([])
    rows = _rows(lines, reading)
    onsets = place([row.start for row in rows], parse_moment(keys.get("start time", "")), reading)
    staged = _is_hypnogram(name, rows, reading)
    # Nothing in an autonomic track is an EEG arousal, whatever its rows are called.
    autonomic = "autonom" in names[0] or re.match(r"autonom|[ck]lassif\w* ptt\b", names[1])
    # In the track of eye movements, "REM" is one of them and not the stage.
    spans = {reading.vocabulary.stage(label) for label in {row.label for row in rows if row.end}}
    eye_movements = spans == {Stage.R} and not _PROFILE.match(name)
    step = _step(keys.get("rate", ""), staged)
    return RawScoring(
        [
            RawEntry(
                onset,
                length_until(row.start, row.end),
                row.label,
                kind=Kind.OTHER if autonomic or eye_movements else None,
            )
            if row.end
            else RawEntry(
                onset,
                step,
                row.label,
                in_stages=staged,
                kind=Kind.OTHER if step and not staged else None,
            )
            for row, onset in zip(rows, onsets, strict=True)
        ]
    )


def _rows(lines: Sequence[str], reading: ParserState) -> list[_Row]:
    rows: list[_Row] = []
    skipped: list[int] = []
    for number, raw in enumerate(lines, 1):
        line = raw[:1000].replace('"', "").strip()
        if not line[:1].isdigit():
            if rows and line.strip(";,\t ") and not _KEY.match(line):
                skipped.append(number)
            continue
        match = _ROW.fullmatch(line)
        start = parse_moment(match[1]) if match else None
        end = parse_moment(match[2]) if match and match[2] else None
        # A row that was cut up at its decimal commas has a time, or semicolons, further on.
        cut_up = match and re.search(r"^\d+-\d\d?:" if match[3] == ";" else r"^\d+-|;", match[4])
        if not match or not start or (match[2] and not end) or (cut_up and not end):
            if number == len(lines) and not lacks_seconds(line.split(";")[0]):
                reading.warn(f"The file is cut off in line {number}.")
                continue
            raise reading.error(f"line {number}, {quoted(line)}, does not start with a valid time")
        cells = [cell.strip() for cell in match[4].split(match[3])]
        # The rounded duration stands before an event's label, and its stage may follow.
        words = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
        rows.append(_Row(start, end, words[0] if words else "" if end else cells[0]))
    reading.warn_of_lines(skipped, "no time, so left out")
    reading.warn_of_lines([len(lines) for row in rows[-1:] if not row.label], "no label")
    return rows


def _is_hypnogram(name: str, rows: Sequence[_Row], reading: ParserState) -> bool:
    """A marker that reads "Wach" does not make its track the hypnogram."""
    labels = Counter(row.label for row in rows if not row.end)
    stages = sum(count for label, count in labels.items() if reading.vocabulary.stage(label))
    if _PROFILE.match(name) and "rel" not in name.lower():
        return stages > 0 or all(stage_code(label) is not None or label == "A" for label in labels)
    return stages > (labels.total() - labels["A"]) / 2


def _step(rate: str, staged: bool) -> float | None:
    if match := re.fullmatch(r"(\d{1,6}(?:[.,]\d{1,6})?)\s*(m?s)?", rate.lower()):
        return float(match[1].replace(",", ".")) * (1e-3 if match[2] == "ms" else 1)
    return EPOCH if staged else None
