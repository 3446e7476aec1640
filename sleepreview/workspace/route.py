"""The clinician's way through a night at a desk: what counts as seen, and what comes next."""

import time
from collections.abc import Callable
from enum import Enum
from functools import partial

import numpy as np

from sleepreview.detection import Scores
from sleepreview.domain import EPOCH, Samples, SleepReviewError, Span, Spans
from sleepreview.review.items import Item
from sleepreview.review.one_pass import LEAD_IN, Stop, next_stop
from sleepreview.review.queue import Queue
from sleepreview.review.session import ReviewSession
from sleepreview.review.spot_checking import draw_spot_check, pages_left

DWELL = 0.25
"""The seconds after which a page counts as seen. A held key turns pages faster."""
REACTION = 0.15
"""A key that comes sooner than this after an item appears was meant for the one before."""
LONGEST_READABLE = 60.0
"""On a longer page a 3 s shift in the EEG cannot be made out."""
# On a 30 s page this shows the 10 s before an onset that the rules ask about, and a little more.
ONSET_AT = 0.4


class Way(Enum):
    ONE_PASS = "One pass"
    CANDIDATES = "Candidates only"
    SPOT_CHECK = "Spot check"


class Route:
    """After a decision, the clinician goes on in the `way` that they came."""

    def __init__(
        self,
        session: ReviewSession,
        queue: Queue,
        scores: Callable[[], Scores | None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._session, self._queue, self._scores, self.clock = session, queue, scores, clock
        self.page: Span = (0.0, EPOCH)
        self._shown_at = self._selected_at = -np.inf
        self._selected: Item | None = None
        self.way = self._way_so_far()

    def _way_so_far(self) -> Way:
        review, position = self._session.review, self._session.state.position
        if pages_left(review):
            return Way.SPOT_CHECK
        before = review.to_see.within(0.0, (position or 0.0) - EPOCH)
        in_order = before and not review.unseen & before and not review.covered
        return Way.ONE_PASS if in_order or review.unaided else Way.CANDIDATES

    def show(self, page: Span) -> None:
        """This page is on screen now, with the queue's current item selected."""
        now, current = self.clock(), self._queue.current
        if page != self.page:
            self.page, self._shown_at = page, now
        if not (current and self._selected and current.is_same(self._selected)):
            self._selected_at = now
        self._selected = current

    @property
    def just_appeared(self) -> bool:
        """Nobody can have seen the current item yet."""
        return self.clock() - self._selected_at < REACTION

    def note_seen(
        self, shows_eeg: bool, position: float | None = None, deciding: bool = False
    ) -> None:
        """Count the page as seen, if it could have shown an arousal to someone who looked."""
        dwelt = deciding or self.clock() - self._shown_at >= DWELL
        readable = shows_eeg and self.page[1] - self.page[0] <= LONGEST_READABLE
        self._session.look([self.page] if dwelt and readable else [], position)

    def take(self, way: Way) -> Stop | None:
        """Go on in this way. Someone who joins the pass starts with the first thing left."""
        joining, self.way = way is not self.way, way
        if way is Way.ONE_PASS:
            return (None if joining else self._in_the_pass(self.page)) or self._from_the_start()
        return self.upcoming()

    def upcoming(self) -> Stop | None:
        """Where a decision on the current item leads. It is asked before that decision."""
        if self.way is Way.ONE_PASS:
            return self._in_the_pass(self.page)
        if self.way is Way.SPOT_CHECK:
            left = [page for page in pages_left(self._session.review) if page != self.page]
            later = [page for page in left if page[0] > self.page[0]] or left
            return Stop(later[0][0]) if later else None
        item = self._queue.neighbour(1, self.page[0], waiting=True)
        lead_in = ONSET_AT * (self.page[1] - self.page[0])
        return Stop(item.onset - lead_in, item) if item else None

    def _in_the_pass(self, page: Span) -> Stop | None:
        review, current = self._session.review, self._queue.current
        since = current.onset if current else page[0]
        waiting = self._queue.next_waiting(since, but=current)
        return next_stop(page, review.unseen, waiting, review.night.duration)

    def _from_the_start(self) -> Stop | None:
        length, review = self.page[1] - self.page[0], self._session.review
        waiting = self._queue.next_waiting(0.0)
        stop = next_stop(
            (-length - LEAD_IN, -LEAD_IN), review.unseen, waiting, review.night.duration
        )
        here = stop and stop.item is self._queue.current and abs(stop.start - self.page[0]) < 1e-3
        return None if here and stop and stop.item is None else stop

    def begin_spot_check(self, rng: np.random.Generator | None = None) -> Stop | None:
        """Draw the pages, unless they have been drawn, and go to the first that is left."""
        review, scores = self._session.review, self._scores()
        if review.spot_check is None:
            if scores is None or scores.pending or review.proposal is None:
                raise SleepReviewError("A spot check needs the model's scores for the whole night.")
            if any(item.waiting for item in self._queue.items):
                raise SleepReviewError("Answer all candidates first. The spot check comes after.")
            if review.covered:
                raise SleepReviewError(
                    "You have seen all of the sleep, so nothing is left to check."
                )
            highest = partial(_highest, scores.smoothed(review.proposal.kind), scores.rate)
            self._session.draw(draw_spot_check(review, highest, rng or np.random.default_rng()))
        self.way = Way.SPOT_CHECK
        left = pages_left(self._session.review)
        return Stop(left[0][0]) if left else None

    @property
    def spot_check_progress(self) -> tuple[int, int] | None:
        """The drawn pages that have been looked at, and all of them."""
        review = self._session.review
        drawn = len(review.spot_check.pages) if review.spot_check else None
        return None if drawn is None else (drawn - len(pages_left(review)), drawn)


def _highest(smoothed: Samples, rate: float, time: Spans) -> float:
    parts = (smoothed[round(start * rate) : round(end * rate)] for start, end in time)
    return max(float(np.nan_to_num(part).max(initial=0.0)) for part in parts)
