"""Lays the clinician's marks over the candidates of the moment."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from sleepreview.domain import Candidate, Cause, Event, Hypnogram, Kind, Spans, Stage
from sleepreview.domain.events import AROUSAL_FOLLOWS
from sleepreview.review.marks import Mark, Verdict
from sleepreview.scoring.alpec import PAPER

BUFFER = PAPER.buffer_after
# The AASM asks for 10 s of sleep between two arousals.
LEAST_APART = 10.0
SAME_EVENT = 3.0


class State(StrEnum):
    PENDING = "pending"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    UNSURE = "unsure"
    ADDED = "added"


_STATE_OF = {verdict: State(verdict) for verdict in Verdict}


@dataclass(frozen=True, slots=True)
class Item:
    """A row of the queue: a candidate, a mark, or a candidate with the mark that answers it.

    `aside` candidates lie in wake or outside the assigned stretch. A `disputed` mark was made
    unaided and the model has nothing there, or it was made by a machine. A row with an `event` is
    a place to look, at the end of a hypopnea, and takes no decision.
    """

    onset: float
    kind: Kind
    candidate: Candidate | None = None
    mark: Mark | None = None
    aside: bool = False
    disputed: bool = False
    event: Event | None = None

    @classmethod
    def of_candidate(cls, candidate: Candidate, aside: bool = False) -> "Item":
        return cls(candidate.onset, candidate.kind, candidate, aside=aside)

    @property
    def state(self) -> State:
        return _STATE_OF[self.mark.verdict] if self.mark else State.PENDING

    @property
    def is_arousal(self) -> bool:
        return self.kind is Kind.AROUSAL

    @property
    def pending(self) -> bool:
        return self.mark is None and self.event is None and not self.aside

    @property
    def end(self) -> float:
        """Where its mark ends, or where it would if it were accepted."""
        if self.mark and (self.mark.duration or self.mark.stands or not self.shown):
            return self.mark.event.end
        return self.shown.onset + self.shown.duration if self.shown else self.onset

    @property
    def waiting(self) -> bool:
        """The queue stops here."""
        return self.disputed or self.pending

    @property
    def stands(self) -> bool:
        return self.mark is not None and self.mark.stands

    @property
    def shown(self) -> Candidate | None:
        """Today's candidate, or else the one that was decided on."""
        return self.candidate or (self.mark.candidate if self.mark else None)

    @property
    def too_long(self) -> bool:
        """ALPEC counts such a candidate as false whatever the clinician says."""
        found = self.candidate if self.is_arousal else None
        return found is not None and found.end - found.start > PAPER.max_duration

    def is_same(self, other: "Item") -> bool:
        if self.mark and other.mark:
            return self.mark.id == other.mark.id
        if self.event:
            return self.event == other.event
        ours, theirs = self.shown, other.shown
        return bool(ours and theirs and (ours.kind, ours.peak) == (theirs.kind, theirs.peak))


def queued_time(duration: float, hypnogram: Hypnogram | None, stretch: Spans | None) -> Spans:
    """Where an onset is worth the clinician's time: all but wake that no buffer reaches out of."""
    night = Spans([(0.0, duration)])
    awake = hypnogram.spans(Stage.W) if hypnogram else Spans()
    near_sleep = Spans((start - BUFFER, end + BUFFER) for start, end in night - awake)
    return near_sleep if stretch is None else near_sleep & stretch


def build_items(
    candidates: Sequence[Candidate],
    marks: Iterable[Mark],
    queued: Spans,
    disputes: Callable[[Mark], tuple[bool, bool]] = lambda _: (False, False),
) -> list[Item]:
    """Every mark and every candidate exactly once, in time order."""
    free = {mark.id: mark for mark in marks}
    answers: dict[int, Mark] = {}
    for _, index, mark_id in sorted(_possible_answers(candidates, free.values())):
        if index not in answers and mark_id in free:
            answers[index] = free.pop(mark_id)
    items = [
        Item(mark.onset, mark.kind, candidate, mark, disputed=disputes(mark)[1])
        if (mark := answers.get(index))
        else Item.of_candidate(candidate, candidate.onset not in queued)
        for index, candidate in enumerate(candidates)
    ]
    items += [
        Item(mark.onset, mark.kind, None, mark, disputed=disputes(mark)[0])
        for mark in free.values()
    ]
    return sorted(items, key=lambda item: item.onset)


def _possible_answers(
    candidates: Sequence[Candidate], marks: Iterable[Mark]
) -> Iterator[tuple[tuple[bool, float], int, int]]:
    """(how poor a fit, candidate's index, mark's id) for each mark that could answer one."""
    order = sorted(range(len(candidates)), key=lambda index: candidates[index].peak)
    peaks = [candidates[index].peak for index in order]
    widest = BUFFER + max((c.end - min(c.start, c.onset) for c in candidates), default=0.0)
    for mark in marks:
        judged = mark.candidate
        if judged:
            # Only a peak that was judged is answered: a merged-in stronger one is still open.
            low, high = min(judged.start, judged.onset) - SAME_EVENT, judged.end + SAME_EVENT
        else:
            low, high = mark.onset - widest, mark.onset + widest + (mark.duration or 0)
        for index in order[bisect_left(peaks, low) : bisect_left(peaks, high)]:
            candidate = candidates[index]
            if candidate.kind is not mark.kind:
                continue
            if judged:
                yield (False, abs(candidate.peak - judged.peak)), index, mark.id
            elif _is_near(candidate, mark):
                yield (True, abs(candidate.onset - mark.onset)), index, mark.id


def _is_near(candidate: Candidate, mark: Mark) -> bool:
    if mark.unaided:
        # The lab's RERA stands for the arousal that ends it.
        follows = AROUSAL_FOLLOWS if mark.label and mark.cause is Cause.RERA else 0.0
        reach = max(mark.onset + BUFFER, mark.event.end + follows)
        return candidate.start < reach and mark.onset < candidate.end + BUFFER
    # With the candidate in sight, a mark placed well away from its onset means another event.
    return abs(candidate.onset - mark.onset) <= SAME_EVENT


def too_close(items: Sequence[Item], item: Item) -> Item | None:
    """Another arousal that stands less than 10 s from this one. `items` are in time order."""
    if not item.is_arousal:
        return None
    at = bisect_left(items, item.onset, key=lambda other: other.onset)
    for other in items[max(0, at - 8) : at + 8]:
        first, second = (item, other) if item.onset <= other.onset else (other, item)
        length = (first.mark and first.mark.duration) or 0.0
        near = second.onset - first.onset - length < LEAST_APART
        if near and other.stands and other.is_arousal and not other.is_same(item):
            return other
    return None
