"""Agreement of events that have durations.

From Borsky et al., "Towards sleep study automation: detection evaluation of respiratory-related
events", section II.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from sleepreview.domain import Event, Spans
from sleepreview.scoring.alpec import SLACK
from sleepreview.scoring.counts import Counts, ratio
from sleepreview.scoring.matching import Indices, Times, expand_ranges

DICE = 2 / 3
# Fewer events than this may share a duration by chance.
_ENOUGH_TO_SPOT_A_DEFAULT = 5

Classify = Callable[[Event], Hashable]


class Overlap(StrEnum):
    PRESENCE = "presence"
    DURATION = "duration"
    PRESENCE_DURATION = "presence-duration"


@dataclass(frozen=True, slots=True)
class Outcomes:
    """Events, or seconds under the duration protocol. A confusion is a match of another class."""

    hits: float = 0
    misses: float = 0
    false_alarms: float = 0
    confusions: float = 0

    @property
    def counts(self) -> Counts:
        """A confusion misses one class and falsely raises another."""
        return Counts(self.hits, self.false_alarms + self.confusions, self.misses + self.confusions)

    @property
    def error_rate(self) -> float | None:
        errors = self.misses + self.false_alarms + self.confusions
        return ratio(errors, self.hits + self.misses + self.confusions)


@dataclass(frozen=True)
class OverlapCounts:
    total: Outcomes
    by_class: dict[Hashable, Counts]


def why_no_durations(events: Sequence[Event]) -> str | None:
    """What keeps the overlap protocols from applying to a scoring, if anything."""
    without = sum(not event.duration for event in events)
    if without:
        if without == len(events):
            return "it has onsets only"
        return f"{without} of its {len(events)} events have no duration"
    if are_real_durations(np.array([event.duration for event in events], np.float64)):
        return None
    return f"every event lasts {events[0].duration:g} s, which is a default and not a measurement"


def are_real_durations(durations: Times) -> bool:
    """None of them is 0, and they are not one default throughout."""
    varied = len(durations) < _ENOUGH_TO_SPOT_A_DEFAULT or np.ptp(durations.round(3)) > 0
    return bool(varied and durations.all())


class Extents(NamedTuple):
    """The starts and ends of events, in order of their starts."""

    start: Times
    end: Times


def align(reference: Sequence[Event], hypothesis: Sequence[Event]) -> list[tuple[int, int, float]]:
    """Search and remove: the index pairs with their Dice coefficient. Ties go by time."""
    (ours, our_order), (theirs, their_order) = _extents(reference), _extents(hypothesis)
    i, j, dice = _align(ours, theirs)
    return sorted(zip(our_order[i].tolist(), their_order[j].tolist(), dice.tolist(), strict=True))


def _extents(events: Sequence[Event]) -> tuple[Extents, Indices]:
    start, end = np.array([(e.onset, e.end) for e in events], np.float64).reshape(-1, 2).T
    order = start.argsort(kind="stable")
    return Extents(start[order], end[order]), order


def _align(a: Extents, b: Extents) -> tuple[Indices, Indices, Times]:
    # Of two overlapping events one starts inside the other, so the work grows with such pairs.
    i, j = expand_ranges(b.start.searchsorted(a.start), b.start.searchsorted(a.end))
    m, n = expand_ranges(a.start.searchsorted(b.start, "right"), a.start.searchsorted(b.end))
    i, j = np.concatenate((i, n)), np.concatenate((j, m))
    shared = np.minimum(a.end[i], b.end[j]) - np.maximum(a.start[i], b.start[j])
    real = shared > SLACK
    i, j = i[real], j[real]
    dice = (2 * shared[real] / ((a.end - a.start)[i] + (b.end - b.start)[j])).round(9)
    kept = np.bincount(i)[i] + np.bincount(j)[j] == 2
    if kept.all():
        return i, j, dice
    contested = (~kept).nonzero()[0]
    taken_ours, taken_theirs = set(), set()
    for pair in contested[np.lexsort((j[contested], i[contested], -dice[contested]))]:
        if i[pair] not in taken_ours and j[pair] not in taken_theirs:
            taken_ours.add(i[pair])
            taken_theirs.add(j[pair])
            kept[pair] = True
    return i[kept], j[kept], dice[kept]


def single_class_f1(a: Extents, b: Extents) -> dict[Overlap, float | None]:
    """What `compare` gives as F1 for events of one class, fast enough for thousands of nights."""
    dice, events = _align(a, b)[2], len(a.start) + len(b.start)
    start, end = np.concatenate((a.start, b.start)), np.concatenate((a.end, b.end))
    order = start.argsort(kind="stable")
    seconds = _covered(*a) + _covered(*b)
    return {
        Overlap.PRESENCE: ratio(2 * len(dice), events),
        Overlap.DURATION: ratio(2 * max(seconds - _covered(start[order], end[order]), 0), seconds),
        Overlap.PRESENCE_DURATION: ratio(2 * int(np.count_nonzero(dice > round(DICE, 9))), events),
    }


def _covered(start: Times, end: Times) -> float:
    if not len(start):
        return 0.0
    reached = np.maximum.accumulate(end)
    return float(reached[-1] - start[0] - np.maximum(start[1:] - reached[:-1], 0).sum())


def compare(
    reference: Sequence[Event],
    hypothesis: Sequence[Event],
    protocol: Overlap,
    *,
    dice: float = DICE,
    classify: Classify = lambda event: event.kind,
) -> OverlapCounts:
    """Judge `hypothesis` under one protocol. Check `why_no_durations` first."""
    if protocol == Overlap.DURATION:
        return _compare_seconds(reference, hypothesis, classify)
    least = round(dice, 9) if protocol == Overlap.PRESENCE_DURATION else -1
    ours, theirs = [*map(classify, reference)], [*map(classify, hypothesis)]
    pairs = [(ours[i], theirs[j]) for i, j, found in align(reference, hypothesis) if found > least]
    hits = Counter(one for one, other in pairs if one == other)
    scored, claimed = Counter(ours), Counter(theirs)
    total = Outcomes(
        hits.total(), len(ours) - len(pairs), len(theirs) - len(pairs), len(pairs) - hits.total()
    )
    by_class = {
        c: Counts(hits[c], claimed[c] - hits[c], scored[c] - hits[c]) for c in scored | claimed
    }
    return OverlapCounts(total, by_class)


def _compare_seconds(
    reference: Sequence[Event], hypothesis: Sequence[Event], classify: Classify
) -> OverlapCounts:
    # By sets of time, so that events which overlap within one scoring count no second twice.
    ours, theirs = _time_by_class(reference, classify), _time_by_class(hypothesis, classify)
    by_class, missed, raised = {}, [], []
    for name in ours | theirs:
        scored, claimed = ours.get(name, Spans()), theirs.get(name, Spans())
        missed.append(scored - claimed)
        raised.append(claimed - scored)
        by_class[name] = Counts(*map(_seconds, (scored & claimed, raised[-1], missed[-1])))
    confused = _seconds(_union(missed) & _union(raised))
    total = sum(by_class.values(), Counts())
    misses, false_alarms = round(total.fn - confused, 6), round(total.fp - confused, 6)
    return OverlapCounts(Outcomes(total.tp, misses, false_alarms, confused), by_class)


def _time_by_class(events: Sequence[Event], classify: Classify) -> dict[Hashable, Spans]:
    spans: dict[Hashable, list[tuple[float, float]]] = {}
    for event in events:
        spans.setdefault(classify(event), []).append((event.onset, event.end))
    return {name: Spans(found) for name, found in spans.items()}


def _union(sets: Sequence[Spans]) -> Spans:
    return Spans(span for spans in sets for span in spans)


def _seconds(spans: Spans) -> float:
    return round(spans.seconds, 6)
