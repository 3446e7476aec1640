"""A review's spot check: which pages are drawn, and what their finds stand for."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import EpochGrid, Span, Spans
from sleepreview.review.values import ReviewSnapshot, SpotCheck
from sleepreview.scoring.spot_check import Missed, draw_pages

Times = NDArray[np.float64]

# Sleep that has come into the review since the draw, as with other stages, is not in the estimate.
_LEFT_OUT_AT_MOST = 60.0
_SLIVER = 1.0


def draw_spot_check(
    review: ReviewSnapshot, highest: Callable[[Spans], float], rng: np.random.Generator
) -> SpotCheck:
    """Draw from the epochs that hold unseen sleep. `highest` gives the model's top score there."""
    grid, frame = EpochGrid.of(review.hypnogram), review.unseen
    borders = [grid.start(number) for number in range(1, grid.count(review.night.duration) + 2)]
    pages = [page for page in pairwise(borders) if frame.within(*page)]
    sample = draw_pages([highest(frame.within(*page)) for page in pages], rng)
    drawn = zip(sample.pages, sample.probabilities, strict=True)
    return SpotCheck(tuple((*pages[at], chance) for at, chance in drawn), frame, sample.least)


def pages_left(review: ReviewSnapshot) -> list[Span]:
    """The drawn pages that have not been looked at."""
    if (check := review.spot_check) is None:
        return []
    unseen = check.frame - review.seen
    return [(a, b) for a, b, _ in check.pages if unseen.within(a, b).seconds >= _SLIVER]


def usable_check(review: ReviewSnapshot) -> SpotCheck | None:
    """The spot check, if it is done and the review still needs it."""
    check = review.spot_check
    if check is None or review.covered or pages_left(review):
        return None
    return check if (review.unseen - check.frame).seconds <= _LEFT_OUT_AT_MOST else None


def missed(review: ReviewSnapshot, onsets: Times) -> Missed | None:
    """The estimate of the arousals that nobody has marked, given the `onsets` of those marked."""
    if (check := usable_check(review)) is None:
        return None
    inside = onsets[check.frame.holds(onsets)]
    found = [int(((inside >= start) & (inside < end)).sum()) for start, end, _ in check.pages]
    chances = [chance for *_, chance in check.pages]
    return Missed.of(found, chances, check.least).less(len(inside) - sum(found))


def weights(check: SpotCheck, onsets: Times) -> Times:
    """How many arousals each marked one stands for.

    One that was marked off the drawn pages stands for none, as those on them stand for it too.
    """
    inside = check.frame.holds(onsets)
    stands_for = np.where(inside, 0.0, 1.0)
    for start, end, chance in check.pages:
        stands_for[inside & (onsets >= start) & (onsets < end)] = 1 / chance
    return stands_for
