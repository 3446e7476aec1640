"""One scoring file judged against another."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sleepreview.domain import EPOCH, Event, FileError, Kind, Recording, Scoring, Span
from sleepreview.evaluation.protocols import Classes, Protocol
from sleepreview.formats import ReadOptions, read_together
from sleepreview.formats.annotations.vocabulary import Vocabulary, load_vocabulary
from sleepreview.formats.tables.table import NO_LABEL_KNOWN
from sleepreview.scoring import alpec, overlap
from sleepreview.scoring.alpec import AlpecSettings, Counts, Reference
from sleepreview.scoring.matching import match_onsets
from sleepreview.scoring.pointwise import count_windows
from sleepreview.scoring.timing import Differences, timing_differences

# A file's intervals are someone's final answer, so by default none are merged.
_AS_WRITTEN = AlpecSettings(merge_distance=0)


@dataclass(frozen=True)
class Rules:
    """Events count if they are of one of `kinds` or have one of `labels`.

    With neither given, arousals count; or the other known kinds, if neither file holds an arousal.
    """

    protocol: Protocol = Protocol.ALPEC
    kinds: Collection[Kind] = ()
    labels: Collection[str] = ()
    classes: Classes = Classes.KIND
    settings: AlpecSettings = _AS_WRITTEN
    dice: float = overlap.DICE
    window: float = EPOCH


@dataclass(frozen=True)
class FileScore:
    """Only the overlap protocols have `outcomes`."""

    classes: dict[str, Counts]
    differences: dict[str, Differences]
    outcomes: overlap.Outcomes | None = None
    warnings: tuple[str, ...] = ()

    @property
    def counts(self) -> Counts:
        return self.outcomes.counts if self.outcomes else sum(self.classes.values(), Counts())

    def as_json(self) -> dict[str, object]:
        outcomes = self.outcomes
        return {
            **self.counts.as_dict(),
            **({**asdict(outcomes), "error_rate": outcomes.error_rate} if outcomes else {}),
            "classes": {name: counts.as_dict() for name, counts in self.classes.items()},
            "differences": {name: asdict(found) for name, found in self.differences.items()},
            "warnings": self.warnings,
        }


def score_files(
    reference: Path,
    hypothesis: Path,
    rules: Rules,
    recording: Recording | None = None,
    options: ReadOptions | None = None,
) -> FileScore:
    vocabulary = load_vocabulary(options)
    by_overlap = rules.protocol.needs_durations
    paths = (reference, hypothesis)
    files = list(zip(paths, read_together(paths, recording, options), strict=True))
    sides: list[list[Event]] = []
    warnings = []
    if not rules.kinds and not rules.labels:
        kinds = {event.kind for _, scoring in files for event in scoring.events} - {Kind.OTHER}
        rules = replace(rules, kinds=(Kind.AROUSAL,))
        if kinds and Kind.AROUSAL not in kinds:
            rules = replace(rules, kinds=sorted(kinds))
            warnings.append(
                f"Neither file holds arousals. Compared: {', '.join(rules.kinds)} events."
            )
    for path, scoring in files:
        events, notes = _select(path, scoring, rules, vocabulary)
        if by_overlap or (not sides and rules.settings.reference == Reference.EVENT):
            notes += _check_durations(path, events, rules)
        sides.append(events)
        # Which labels count is settled here, not by the reader.
        read = [text for text in scoring.warnings if not text.startswith(NO_LABEL_KNOWN)]
        warnings += [f"{path.name}: {note}" for note in (*read, *notes)]
    ours, theirs = sides
    duration = recording.duration if recording else None
    found = (
        _by_overlap(ours, theirs, rules) if by_overlap else _by_time(ours, theirs, rules, duration)
    )
    return replace(found, warnings=tuple(warnings))


def _select(
    path: Path, scoring: Scoring, rules: Rules, vocabulary: Vocabulary
) -> tuple[list[Event], list[str]]:
    wanted = {label.casefold() for label in rules.labels}
    events: list[Event] = []
    others: list[Event] = []
    for event in scoring.events:
        counted = event.kind in rules.kinds or event.label.casefold() in wanted
        (events if counted else others).append(event)
    unknown = sorted(label for label in {e.label for e in others} if not vocabulary.knows(label))
    listed = ", ".join(map(repr, unknown[:5])) + (" and more" if len(unknown) > 5 else "")
    what = " or ".join([*rules.kinds, *map(repr, rules.labels)])
    if unknown and not events and not wanted and path.suffix.lower() not in (".edf", ".bdf"):
        if len({event.label for event in others}) == 1 and scoring.hypnogram is None:
            kind = next(iter(rules.kinds))
            taken = [Event(e.onset, e.duration, kind, e.label) for e in others]
            return taken, [f"its only label, {listed}, is not known and was taken as {kind}."]
        raise FileError(
            path,
            f"no event is labelled as {what}, and some labels are not known ({listed}). "
            "Name those that count with --label.",
        )
    notes = [f"unknown labels were not counted ({listed}); --label names those that count."]
    notes *= bool(unknown) and not wanted
    return events, notes + ([] if events else [f"it holds no {what} events."])


def _check_durations(path: Path, events: Sequence[Event], rules: Rules) -> list[str]:
    reason = overlap.why_no_durations(events)
    if reason is None:
        return []
    if all(event.duration for event in events):
        return [f"{reason}. Protocols that need real durations do not apply to it."]
    if rules.protocol.needs_durations:
        raise FileError(
            path,
            f"the {rules.protocol} protocol does not apply, because it needs durations and "
            f"{reason}. Use --protocol alpec or onset.",
        )
    return [f"{reason}; an event without a duration stands as its onset."]


def _by_overlap(ours: Sequence[Event], theirs: Sequence[Event], rules: Rules) -> FileScore:
    protocol = overlap.Overlap(rules.protocol)
    result = overlap.compare(ours, theirs, protocol, dice=rules.dice, classify=rules.classes.of)
    pairs = [(ours[i], theirs[j]) for i, j, _ in overlap.align(ours, theirs)]
    classes = {str(name): counts for name, counts in result.by_class.items()}
    return FileScore(classes, _timing(ours, theirs, pairs), result.total)


def _by_time(
    ours: Sequence[Event], theirs: Sequence[Event], rules: Rules, duration: float | None
) -> FileScore:
    """These protocols know no confusions: an event can only match one of its own class."""
    classes: dict[str, Counts] = {}
    pairs = []
    for name in dict.fromkeys(map(rules.classes.of, (*ours, *theirs))):
        a, b = ([e for e in side if rules.classes.of(e) == name] for side in (ours, theirs))
        if rules.protocol == Protocol.ONSET:
            buffer = min(rules.settings.buffer_before, rules.settings.buffer_after)
            found = match_onsets([e.onset for e in a], [e.onset for e in b], buffer)
        else:
            b = _joined(b, rules.settings.merge_distance)
            found = alpec.match(a, _spans(b), rules.settings, duration)
        classes[name] = Counts(len(found), len(b) - len(found), len(a) - len(found))
        if rules.protocol == Protocol.WINDOW:
            targets = [alpec.reference_span(event, rules.settings) for event in a]
            classes[name] = count_windows(targets, _spans(b), rules.window)
        pairs += [(a[i], b[j]) for i, j in found]
    return FileScore(classes, _timing(ours, theirs, pairs))


def _spans(events: Sequence[Event]) -> list[Span]:
    return [(event.onset, event.end) for event in events]


def _joined(events: Sequence[Event], distance: float) -> list[Event]:
    """A file has no scores and so no peaks: its intervals can only merge by their gaps."""
    joined: list[Event] = []
    for event in events:
        if distance and joined and event.onset - joined[-1].end < distance - alpec.SLACK:
            first = joined[-1]
            joined[-1] = Event(first.onset, max(first.end, event.end) - first.onset, first.kind)
        else:
            joined.append(event)
    return joined


def _timing(
    ours: Sequence[Event], theirs: Sequence[Event], pairs: Sequence[tuple[Event, Event]]
) -> dict[str, Differences]:
    durations = not (overlap.why_no_durations(ours) or overlap.why_no_durations(theirs))
    return timing_differences(pairs, durations=durations)
