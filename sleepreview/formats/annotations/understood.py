"""What was understood of a scoring: each label with its count and meaning, and the hours staged."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from sleepreview.domain import Event, Kind, LabelCount, Recording, Scoring, Stage
from sleepreview.formats.annotations.labels import without_duration
from sleepreview.formats.annotations.reading import ParserState, RawEntry, listed, quoted
from sleepreview.formats.annotations.vocabulary import MEANINGS

UNKNOWN_LABELS = "Labels that are not known, and count for nothing"
_LITTLE = 0.5
_BY_SUBTYPE = {meaning.subtype: meaning.text for meaning in MEANINGS.values() if meaning.subtype}
_BY_STAGE = {meaning.stage: meaning.text for meaning in MEANINGS.values() if meaning.stage}
_BY_KIND = {(m.kind, m.cause): m.text for m in MEANINGS.values() if m.kind and not m.subtype}


def count_labels(
    stages: Sequence[RawEntry],
    others: Sequence[RawEntry],
    events: Sequence[Event],
    reading: ParserState,
) -> tuple[LabelCount, ...]:
    """Count the labels of one file, and warn of those that are not known."""
    vocabulary, counts = reading.vocabulary, Counter[tuple[str, str | None]]()
    for (label, stage), count in Counter((mark.label, mark.stage) for mark in stages).items():
        known = stage is not Stage.UNKNOWN or vocabulary.stage(label, in_context=True)
        counts[label, _BY_STAGE[stage or Stage.UNKNOWN] if known else None] += count
    settled = {mark.label for mark in others if mark.kind}
    knows, shortened = cache(vocabulary.knows), cache(_without_duration)
    strangers = Counter[str]()
    for event in events:
        label = shortened(event.label)
        if event.kind is not Kind.OTHER or event.subtype or label in settled or knows(label):
            counts[label, _meaning(event)] += 1
        elif label:
            counts[label, None] += 1
            strangers[label] += 1
    if strangers:
        each = [f"{quoted(label)} ({count:,})" for label, count in strangers.most_common()]
        reading.warn(f"{UNKNOWN_LABELS}: {listed(each, 12)}.")
    return _ordered(counts)


def merge_labels(files: Iterable[Sequence[LabelCount]]) -> tuple[LabelCount, ...]:
    counts = Counter[tuple[str, str | None]]()
    for row in (row for rows in files for row in rows):
        counts[row.label, row.meaning] += row.count
    return _ordered(counts)


def hours(scoring: Scoring, recording: Recording) -> tuple[float, float]:
    """The hours of the recording that the scoring stages, and the hours recorded."""
    staged = (scoring.hypnogram.staged & recording.recorded).seconds if scoring.hypnogram else 0.0
    return staged / 3600, recording.recorded.seconds / 3600


def hours_text(scoring: Scoring, recording: Recording) -> str:
    staged, recorded = hours(scoring, recording)
    text = f"Staged: {staged:.2f} h of the {recorded:.2f} h recorded."
    if scoring.hypnogram and staged < _LITTLE * recorded:
        return f"{text} That is under half: check that the stages were read rightly."
    return text


def _without_duration(label: str) -> str:
    rest, duration = without_duration(label)
    return label if duration is None else " ".join(rest.replace("- . -", "-").split())


def _meaning(event: Event) -> str:
    if event.subtype and event.kind is Kind.AROUSAL:
        return "RERA, counted as its arousal"
    return _BY_SUBTYPE[event.subtype] if event.subtype else _BY_KIND[event.kind, event.cause]


def _ordered(counts: Counter[tuple[str, str | None]]) -> tuple[LabelCount, ...]:
    rows = [LabelCount(label, count, meaning) for (label, meaning), count in counts.items()]
    return tuple(sorted(rows, key=lambda row: (row.meaning or "", -row.count, row.label)))
