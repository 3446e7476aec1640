"""The clinician's decisions at a desk, with the clinical rules that go with them."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from sleepreview.detection import Scores
from sleepreview.detection.candidates import proposed_duration
from sleepreview.domain import SHORTEST_AROUSAL, Cause, Event, SleepReviewError, Source, Stage
from sleepreview.domain.words import told
from sleepreview.review.items import LEAST_APART, SAME_EVENT, Item, too_close
from sleepreview.review.marks import Mark, Verdict, with_cause
from sleepreview.review.queue import Queue
from sleepreview.review.session import ReviewSession
from sleepreview.review.state import Change, MarkChange
from sleepreview.scoring.breathing import Neighbours, ProposedCause

Result = TypeVar("Result")

_LONGEST_DRAG = 120.0


class Marking:
    """Each call stores its change before it returns, and brings the queue up to date."""

    def __init__(
        self,
        session: ReviewSession,
        queue: Queue,
        neighbours: Callable[[], Neighbours],
        scores: Callable[[], Scores | None],
    ) -> None:
        """`neighbours` and `scores` give nothing of what the mode hides."""
        self._session, self._queue = session, queue
        self._neighbours, self._scores = neighbours, scores

    def proposed_cause(self, item: Item) -> ProposedCause | None:
        """The cause that accepting would give, where the item has none that somebody chose."""
        mark = item.mark
        if not item.is_arousal or (mark and not _takes_proposal(mark)):
            return None
        return self._neighbours().cause(item.onset, item.end - item.onset)

    @property
    def knows_desaturations(self) -> bool:
        return self._neighbours().knows_desaturations

    def hypopneas_resting_on(self, item: Item) -> list[Event]:
        return self._neighbours().resting_on(item.onset) if item.is_arousal else []

    def draft(self, item: Item) -> Mark:
        """The item's mark, or the one that accepting it would make. Nothing is stored."""
        item = self._decidable(item)
        return item.mark or self._with_proposed_cause(self._session.accepted(item))

    def _decidable(self, item: Item) -> Item:
        if item.event:
            raise SleepReviewError("Breathing events are not changed here. N adds an arousal.")
        # Deciding on an item that has been answered since would give its candidate a second mark.
        return self._queue.now(item)

    def accept(
        self,
        item: Item,
        cause: Cause | None = None,
        *,
        onset: float | None = None,
        duration: float | None = None,
    ) -> Mark:
        """With the proposed duration and cause, unless others are given."""
        mark = self._session.accepted(self._decidable(item))
        mark = self._with_proposed_cause(_placed(mark, onset, duration))
        return self._put(with_cause(mark, cause, Source.SET) if cause else mark)

    def reject(self, item: Item, reason: str = "") -> Mark:
        item = self._decidable(item)
        return self._storing(item, lambda: self._session.reject(item, reason))

    def unsure(self, item: Item) -> Mark:
        item = self._decidable(item)
        return self._storing(item, lambda: self._session.unsure(item))

    def add(
        self,
        onset: float,
        duration: float | None = None,
        cause: Cause | None = None,
        *,
        with_duration: bool = True,
    ) -> Mark:
        """An arousal at `onset`. The model did not miss one that is marked at its candidate."""
        reach = onset + min(max(duration or 0.0, SAME_EVENT), _LONGEST_DRAG)
        beside = self._queue.between(onset - SAME_EVENT, reach)
        if meant := next(
            (it for it in beside if it.is_arousal and it.candidate and not it.mark), None
        ):
            return self.accept(meant, cause, onset=onset, duration=duration)
        mark = self._session.added(onset, duration)
        if duration is None and with_duration:
            scores = self._scores()
            length = (scores and proposed_duration(scores, onset)) or SHORTEST_AROUSAL
            mark = replace(mark, duration=length, duration_source=Source.PROPOSED)
        mark = self._with_proposed_cause(mark)
        return self._put(with_cause(mark, cause, Source.SET) if cause else mark)

    def move_onset(self, item: Item, onset: float) -> Mark:
        """The end stays where it is. Moving a pending candidate accepts it."""
        mark = _placed(self.draft(item), round(onset, 3), None)
        return self._put(self._with_proposed_cause(mark) if mark.cause_source else mark)

    def move_end(self, item: Item, end: float) -> Mark:
        if end - item.onset < 1e-3:
            raise SleepReviewError("The end must come after the onset.")
        return self._put(_placed(self.draft(item), None, round(end - item.onset, 3)))

    def amend(
        self,
        item: Item,
        *,
        verdict: Verdict,
        onset: float,
        duration: float | None,
        cause: Cause | None,
        reason: str,
        note: str,
    ) -> Mark:
        """Set every field at once. Only those that differ count as the clinician's own."""
        mark = self.draft(item)
        if verdict is not mark.verdict:
            mark = replace(
                mark, verdict=verdict, unaided=mark.unaided and self._session.model_hidden
            )
        if duration != mark.duration:
            mark = replace(
                mark, duration=duration, duration_source=Source.SET if duration else None
            )
        if cause is not mark.cause:
            mark = with_cause(mark, cause, Source.SET)
        return self._put(replace(mark, onset=onset, reason=reason, note=note))

    def remove(self, item: Item) -> Change | None:
        """An added mark goes, and a candidate is pending again. The lab's arousal is rejected."""
        if item.mark is None:
            return None
        if item.mark.id <= len(self._session.state.original or ()):
            self.reject(item)
        else:
            self._storing(item, lambda: self._session.remove(item.mark) if item.mark else None)
        return self._session.state.done[-1] if self._session.state.done else None

    def undo(self) -> Change | None:
        return self._follow(self._session.undo(), backwards=True)

    def redo(self) -> Change | None:
        return self._follow(self._session.redo(), backwards=False)

    def set_stage(self, epoch_start: float, stage: Stage) -> None:
        self._session.set_stage(epoch_start, stage)
        self._queue.refresh(self._session.review)

    def item_after(self, change: Change) -> Item | None:
        """Where a change shows: its mark as it is now, or the candidate that is pending again."""
        if not isinstance(change, MarkChange):
            return None
        mark = self._session.state.marks.get(change.id) or change.before or change.after
        return self._queue.item_of(mark) if mark else None

    def doubts(self, mark: Mark) -> list[str]:
        """Where a mark goes against the AASM's rules. It is stored all the same."""
        item = Item(mark.onset, mark.kind, None, mark)
        if not (mark.stands and item.is_arousal):
            return []
        other = too_close(self._queue.items, item)
        at = self._session.state.night.time_text(other.onset) if other else ""
        short = mark.duration is not None and mark.duration < SHORTEST_AROUSAL
        return told(
            {
                f"It is less than {LEAST_APART:.0f} s from the arousal at {at}.": other,
                f"An arousal lasts at least {SHORTEST_AROUSAL:.0f} s.": short,
            }
        )

    def _with_proposed_cause(self, mark: Mark) -> Mark:
        found = (
            self._neighbours().cause(mark.onset, mark.duration) if _takes_proposal(mark) else None
        )
        return with_cause(mark, found.cause, Source.PROPOSED) if found else mark

    def _put(self, mark: Mark) -> Mark:
        before = self._session.state.marks.get(mark.id)
        stored = self._session.put(mark)
        self._show(before, stored)
        return stored

    def _storing(self, item: Item, store: Callable[[], Result]) -> Result:
        result = store()
        self._show(item.mark, result if isinstance(result, Mark) else None)
        return result

    def _follow(self, change: Change | None, backwards: bool) -> Change | None:
        if isinstance(change, MarkChange):
            order = (change.after, change.before) if backwards else (change.before, change.after)
            self._show(*order)
        elif change:
            self._queue.refresh(self._session.review)
        return change

    def _show(self, before: Mark | None, after: Mark | None) -> None:
        if not self._queue.changed(before, after):
            self._queue.refresh(self._session.review)


def _takes_proposal(mark: Mark) -> bool:
    """The lab's own arousals stand as they are, with a cause or without."""
    return mark.cause_source in (None, Source.PROPOSED) and not mark.label


def _placed(mark: Mark, onset: float | None, duration: float | None) -> Mark:
    """With another onset, the end stays where it is, as long as an event is left."""
    if onset is not None:
        length = round(mark.event.end - onset, 3) if mark.duration else 0.0
        if mark.duration_source is Source.PROPOSED and length > 0:
            length = max(length, min(SHORTEST_AROUSAL, mark.duration or 0.0))
        mark = replace(mark, onset=onset, duration=length if length > 0 else mark.duration)
    return (
        mark if duration is None else replace(mark, duration=duration, duration_source=Source.SET)
    )
