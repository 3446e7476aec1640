"""How the model is doing against a review, and the indices, without flattering either."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Event, Kind, Spans
from sleepreview.review.items import BUFFER, State
from sleepreview.review.spot_checking import missed
from sleepreview.review.table import ItemTable
from sleepreview.review.values import ReviewSnapshot
from sleepreview.scoring.alpec import Counts, count
from sleepreview.scoring.index import Index, event_index
from sleepreview.scoring.spot_check import Missed

_TOLERABLE_SHARE = 0.15


@dataclass(frozen=True)
class Feedback:
    """`counts` is None where no model was shown.

    While `upper_bound` holds, sleep that nobody has looked at may hide arousals that the model
    missed, so recall and F2 can only be too high. A spot check estimates those as `missed`.
    """

    counts: Counts | None
    upper_bound: bool
    coverage: float
    index: Index
    states: dict[State, int]
    aside: int
    in_wake: int
    other_indices: dict[Kind, Index]
    missed: Missed | None = None

    @property
    def needs_full_pass(self) -> bool:
        """The spot check has found that too much is still unmarked."""
        estimate = (self.missed.count.value or 0.0) if self.missed else 0.0
        return estimate > _TOLERABLE_SHARE * (self.index.count + estimate)


def _index(review: ReviewSnapshot, onsets: NDArray[np.float64]) -> Index:
    return event_index(onsets, review.hypnogram, review.in_bed)


def arousal_index(review: ReviewSnapshot) -> Index:
    return _index(review, np.array([event.onset for event in review.arousals], np.float64))


def feedback(review: ReviewSnapshot, table: ItemTable | None = None) -> Feedback:
    """Accepted and added arousals are the reference; pending and unsure count for nothing.

    `table` saves going over the review's items again, for a caller that keeps one.
    """
    table = table or ItemTable(review.items)
    standing = table.in_state(State.ACCEPTED, State.ADDED)
    onsets = {kind: table.onsets[standing & table.of_kind(kind)] for kind in Kind}
    arousals = onsets.pop(Kind.AROUSAL)
    proposed = review.proposal.thresholds if review.proposal else {}
    counts = None
    if review.proposal:
        # The model is not blamed for what it could not read.
        scorable = arousals[~review.proposal.not_scorable.holds(arousals)]
        counts = _counts(table, scorable, review.night.duration)
    return Feedback(
        counts,
        not review.covered,
        review.coverage,
        _index(review, arousals),
        {state: int((table.in_state(state) & ~table.aside).sum()) for state in State},
        int(table.aside.sum()),
        int(review.deep_wake.holds(arousals).sum()),
        {k: _index(review, times) for k, times in onsets.items() if len(times) or k in proposed},
        missed(review, arousals),
    )


def _counts(table: ItemTable, arousals: NDArray[np.float64], duration: float) -> Counts:
    decided = ~table.in_state(State.PENDING, State.UNSURE) & table.of_kind(Kind.AROUSAL)
    decided &= ~np.isnan(table.starts)
    predictions = list(
        zip(table.starts[decided].tolist(), table.ends[decided].tolist(), strict=True)
    )
    # An arousal far from every candidate is a miss without being matched.
    near = Spans((start - 2 * BUFFER, end + 2 * BUFFER) for start, end in predictions).holds(
        arousals
    )
    hits = count(
        [Event(onset) for onset in arousals[near].tolist()], predictions, duration=duration
    ).tp
    return Counts(hits, len(predictions) - hits, len(arousals) - hits)
