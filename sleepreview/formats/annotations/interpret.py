"""From a file's marks to events and stages, and from several files to one scoring."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from operator import attrgetter

from sleepreview.domain import (
    EPOCH,
    Event,
    FileError,
    Hypnogram,
    Kind,
    Recording,
    Scoring,
    prevailing,
)
from sleepreview.domain.events import AROUSAL_FOLLOWS, SHORTEST_AROUSAL, Subtype
from sleepreview.domain.patient import Patient
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import without_duration, without_origin
from sleepreview.formats.annotations.reading import (
    ParserState,
    RawEntry,
    RawScoring,
    listed,
    quoted,
)
from sleepreview.formats.annotations.staging import build_hypnogram, split_stages
from sleepreview.formats.annotations.understood import count_labels, merge_labels
from sleepreview.formats.annotations.vocabulary import plain_words
from sleepreview.formats.decoding import limits

_NO_AROUSAL_LASTS = 500.0
_onset = attrgetter("onset")


def interpret(track: RawScoring, reading: ParserState) -> Scoring:
    limits.check(reading.path, "events and stages", len(track.marks), limits.MAX_EVENTS)
    for mark in track.marks:
        _check_times(mark, reading)
    recording = reading.recording
    stages, others = split_stages(sorted(track.marks, key=_onset), reading)
    end = track.end or (recording.duration if recording else None)
    hypnogram = build_hypnogram(stages, end, track.changes, reading)
    events = _settle_reras(_without_prose(_events(others, reading), reading), reading.warnings)
    _doubt_arousals([event for event in events if event.kind is Kind.AROUSAL], reading)
    labels = count_labels(stages, others, events, reading)
    scoring = Scoring(
        tuple(events), hypnogram, (), (reading.path,), track.patient, track.provenance, labels
    )
    outside = _outside(scoring, recording) if recording else _before_start(scoring)
    return replace(scoring, warnings=(*reading.warnings, *outside))


def merge_scorings(scorings: Iterable[Scoring]) -> Scoring:
    """Several files of one night as one. An event that two of them list counts once."""
    scorings = list(scorings)
    events: list[Event] = []
    warnings: list[str] = []
    hypnograms, repeated = [], 0
    for scoring in scorings:
        earlier = {_identity(event) for event in events}
        new = [event for event in scoring.events if _identity(event) not in earlier]
        repeated += len(scoring.events) - len(new)
        events += new
        warnings += scoring.warnings
        hypnograms += [scoring.hypnogram] if scoring.hypnogram else []
    if repeated:
        warnings.append(f"In more than one file, and counted once: {counted(repeated, 'event')}.")
    hypnograms = _in_a_row(hypnograms) or hypnograms
    hypnogram = prevailing(*sorted(hypnograms, key=lambda stages: not stages.sleep))
    if hypnogram and any(other.sleep != hypnogram.sleep for other in hypnograms):
        warnings.append("The files' hypnograms differ. The first that a person scored is used.")
    merged = _settle_reras(sorted(events, key=_onset), warnings)
    patients = [scoring.patient for scoring in scorings if scoring.patient]
    for scoring in scorings:
        if patients and scoring.files and scoring.patient.differs_from(patients[0]):
            cause = (
                "it names another patient than a file that is read with it. Load them one by one"
            )
            raise FileError(scoring.files[0], cause)
    origins = [scoring.provenance for scoring in scorings if scoring.provenance]
    return Scoring(
        tuple(merged),
        hypnogram,
        tuple(dict.fromkeys(warnings)),
        tuple(file for scoring in scorings for file in scoring.files),
        next(iter(patients), Patient()),
        max(origins, key=lambda origin: origin.aided, default=None),
        merge_labels(scoring.labels for scoring in scorings),
    )


def _in_a_row(hypnograms: Sequence[Hypnogram]) -> list[Hypnogram]:
    """One hypnogram, if these are of one kind and each stages another stretch of the night."""
    runs = sorted((run for each in hypnograms for run in each.runs), key=_onset)
    kinds = {each.automatic for each in hypnograms}
    if len(kinds) != 1 or any(b.onset < a.end - 1e-6 for a, b in pairwise(runs)):
        return []
    return [Hypnogram(tuple(runs), *kinds)]


def _identity(event: Event) -> tuple[float, Kind, str]:
    return round(event.onset, 3), event.kind, "" if event.kind is Kind.AROUSAL else event.label


def _check_times(mark: RawEntry, reading: ParserState) -> None:
    duration = mark.duration or 0.0
    if duration < 0:
        raise reading.error(f"{quoted(mark.label)} at {mark.onset:g} s ends before it starts")
    if not (abs(mark.onset) <= 2 * limits.MAX_SECONDS and duration <= limits.MAX_SECONDS):
        raise reading.error(
            f"{quoted(mark.label)} at {mark.onset:g} s, lasting {duration:g} s, lies beyond the "
            f"limit of {limits.MAX_SECONDS / limits.DAY:.0f} days"
        )


def _events(marks: Sequence[RawEntry], reading: ParserState) -> list[Event]:
    meaning, subtype_of = cache(reading.vocabulary.meaning), cache(reading.vocabulary.subtype)
    events: list[Event] = []
    previous: RawEntry | None = None
    doubled = machine = 0
    for mark in marks:
        if not mark.duration and (stated := without_duration(mark.label)[1]):
            mark = replace(mark, duration=stated)
        own, family = meaning(mark.label), meaning(mark.family)
        if family and family[0] is Kind.AROUSAL and not (own and own[0] is Kind.OTHER):
            # Under the heading "Arousal", "Hypopnea" is the cause.
            own = meaning(f"{mark.family} {mark.label}")
        kind, cause = own or family or (Kind.OTHER, None)
        kind = mark.kind or kind
        subtype = None if mark.kind is Kind.OTHER else subtype_of(mark.label, kind)
        if kind is Kind.AROUSAL and subtype is not Subtype.RERA:
            if previous and _same_arousal(previous, mark):
                doubled += 1
                continue
            previous = mark
            machine += mark.automatic
            if mark.cause:
                cause = (meaning(f"arousal {mark.cause}") or (kind, None))[1] or cause
        cause = cause if kind is Kind.AROUSAL else None
        event = Event(mark.onset, mark.duration, kind, mark.label, cause, mark.note)
        channel = mark.channel if mark.channel_in_label else ""
        events.append(replace(event, subtype=subtype, automatic=mark.automatic, channel=channel))
    if doubled:
        reading.warn(f"On a second channel too, and counted once: {counted(doubled, 'arousal')}.")
    if machine:
        reading.warn(f"Scored automatically, not by a person: {counted(machine, 'arousal')}.")
    return events


def _without_prose(events: list[Event], reading: ParserState) -> list[Event]:
    """Among arousals that last, a typed "arousal from N3" with no duration is a remark."""
    lasting = {event.label for event in events if event.kind is Kind.AROUSAL and event.duration}
    prose = {
        label
        for label in {e.label for e in events if e.kind is Kind.AROUSAL and not e.cause} - lasting
        if lasting
        and len(set(plain_words(without_origin(label)[0]).split())) > 2
        and not reading.vocabulary.is_listed(label)
    }
    if not prose:
        return events
    reading.warn(
        "Remarks that mention an arousal but have no duration are not counted: "
        f"{listed([quoted(label) for label in sorted(prose)], 3)}."
    )
    return [replace(e, kind=Kind.OTHER, cause=None) if e.label in prose else e for e in events]


def _doubt_arousals(arousals: Sequence[Event], reading: ParserState) -> None:
    if twice := [b.onset for a, b in pairwise(arousals) if a.onset == b.onset]:
        reading.warn(f"More than one arousal starts at {_times(twice)}. Each is counted.")
    steps = [b.onset - a.onset for a, b in pairwise(arousals)]
    if len(steps) > 3 and sum(0 < step < SHORTEST_AROUSAL for step in steps) > len(steps) / 2:
        reading.warn(
            "Most arousals start within 3 s of the one before, which cannot be. The column that "
            "was taken for the onset may hold something else."
        )
    if sum((e.duration or 0) >= _NO_AROUSAL_LASTS for e in arousals) > len(arousals) / 2:
        reading.warn(
            f"Most arousals last {_NO_AROUSAL_LASTS:g} s or more, so the times may not be seconds. "
            "For a table, --time-unit says what they are."
        )


def _same_arousal(first: RawEntry, second: RawEntry) -> bool:
    reach = max(first.duration or 0.0, SHORTEST_AROUSAL)
    return (
        bool(first.channel)
        and second.channel not in ("", first.channel)
        and (second.onset < first.onset + reach)
    )


def _settle_reras(events: list[Event], warnings: list[str]) -> list[Event]:
    """A RERA is the breathing event where its arousal is scored too, and else is that arousal."""

    def is_rera(event: Event) -> bool:
        return event.kind is Kind.AROUSAL and event.subtype is Subtype.RERA

    onsets = [e.onset for e in events if e.kind is Kind.AROUSAL and not is_rera(e)]
    settled, changed = [], 0
    for event in events:
        if is_rera(event):
            index = bisect_left(onsets, event.onset)
            if index < len(onsets) and onsets[index] <= event.end + AROUSAL_FOLLOWS:
                event = replace(event, kind=Kind.RESPIRATORY, cause=None)
                changed += 1
        settled.append(event)
    if changed:
        warnings.append(
            "A RERA whose arousal is scored separately counts as a breathing event, so that no "
            f"arousal counts twice: {counted(changed, 'RERA')}."
        )
    return settled


def _outside(scoring: Scoring, recording: Recording) -> list[str]:
    warnings = []
    outside = [e.onset for e in scoring.events if not 0 <= e.onset <= recording.duration]
    if outside:
        warnings.append(
            f"Outside the recording, which lasts {recording.duration:,g} s: {len(outside):,} of "
            f"{counted(len(scoring.events), 'event')}, at {_times(outside)}. "
            "Check that the file belongs to this night."
        )
    if in_gaps := [e.onset for e in scoring.arousals if e.onset in recording.gaps]:
        warnings.append(
            f"In a gap of the signals: {counted(len(in_gaps), 'arousal')}, at {_times(in_gaps)}."
        )
    runs = scoring.hypnogram.runs if scoring.hypnogram else ()
    if runs and (runs[0].onset < -1 or runs[-1].end > recording.duration + EPOCH):
        warnings.append(
            f"The stages run from {runs[0].onset:,g} s to {runs[-1].end:,g} s, which reaches "
            f"outside the recording (0 to {recording.duration:,g} s)."
        )
    return warnings


def _before_start(scoring: Scoring) -> list[str]:
    early = [event.onset for event in scoring.events if event.onset < 0]
    text = f"Before the start: {counted(len(early), 'event')}, at {_times(early)}."
    return [text] if early else []


def _times(seconds: Sequence[float]) -> str:
    first = ", ".join(f"{value:.10g}" for value in seconds[:3])
    return f"{first} s and {len(seconds) - 3:,} more" if len(seconds) > 3 else f"{first} s"
