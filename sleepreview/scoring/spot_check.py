"""Estimates the arousals that a review has missed, from a sample of the pages that nobody saw."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepreview.scoring.counts import Counts, ratio
from sleepreview.scoring.index import Index
from sleepreview.scoring.uncertainty import ConfidenceInterval

PAGES = 60
# This share of the draw ignores the model, so that arousals with no score are found too.
_EVEN_SHARE = 0.6
_TAIL = 0.025


@dataclass(frozen=True)
class Sample:
    """The positions of the drawn `pages`, in order, with the probability that each had.

    `least` is the lowest probability of any page, drawn or not.
    """

    pages: tuple[int, ...]
    probabilities: tuple[float, ...]
    least: float


def page_probabilities(scores: ArrayLike, count: int = PAGES) -> NDArray[np.float64]:
    """Each page's chance of being among `count` drawn: higher with its score, and never zero."""
    # The variance is least where the chance grows as the root of the expected count.
    roots = np.sqrt(np.nan_to_num(np.asarray(scores, np.float64)).clip(0))
    if len(roots) <= count:
        return np.ones(len(roots))
    sizes = np.full(len(roots), _EVEN_SHARE / len(roots))
    if roots.any():
        sizes += (1 - _EVEN_SHARE) * roots / roots.sum()
    certain = np.zeros(len(roots), bool)
    while True:
        chances = np.where(certain, 1.0, sizes * (count - certain.sum()) / sizes[~certain].sum())
        if chances.max() <= 1:
            return chances
        certain |= chances >= 1


def draw_pages(scores: ArrayLike, rng: np.random.Generator, count: int = PAGES) -> Sample:
    """Draw `count` pages, given the model's highest score on each unseen one.

    Systematic sampling (Madow 1949) keeps the probabilities exact. The pages are shuffled first,
    since arousals can recur at a fixed interval.
    """
    chances = page_probabilities(scores, count)
    if len(chances) <= count:
        return Sample(tuple(range(len(chances))), (1.0,) * len(chances), 1.0)
    order = rng.permutation(len(chances))
    ends = np.cumsum(chances[order])[:-1]
    drawn = np.unique(order[np.searchsorted(ends, rng.random() + np.arange(count), "right")])
    return Sample(tuple(drawn.tolist()), tuple(chances[drawn].tolist()), float(chances.min()))


@dataclass(frozen=True)
class Missed:
    """The arousals estimated to lie on the pages that were not drawn (Horvitz and Thompson 1952).

    `heaviest` is how many others one find on the least likely page would stand for.
    `marked_since` are those that the clinician has found on such pages after all.
    Adding two pools their nights.
    """

    total: float = 0.0
    variance: float = 0.0
    heaviest: float = 0.0
    marked_since: int = 0
    nights: int = 0

    @classmethod
    def of(cls, found: Sequence[int], probabilities: Sequence[float], least: float) -> "Missed":
        """From the number of arousals `found` on each drawn page."""
        counts, others = np.asarray(found, np.float64), 1 / np.asarray(probabilities) - 1
        variance = float((counts**2 * others * (1 + others)).sum())
        return cls(float((counts * others).sum()), variance, 1 / least - 1, nights=1)

    def less(self, marked_since: int) -> "Missed":
        return replace(self, marked_since=marked_since)

    def __add__(self, other: "Missed") -> "Missed":
        return Missed(
            self.total + other.total,
            self.variance + other.variance,
            max(self.heaviest, other.heaviest),
            self.marked_since + other.marked_since,
            self.nights + other.nights,
        )

    @property
    def count(self) -> ConfidenceInterval:
        """With the 95% gamma interval of Fay and Feuer (1997) for a weighted sum of counts.

        Its upper end allows for one more find on the least likely page, so that a check which
        finds nothing does not claim that nothing is missed.
        """
        more = self.heaviest
        low = _gamma_quantile(self.total, self.variance, _TAIL)
        high = _gamma_quantile(self.total + more, self.variance + more * (1 + more), 1 - _TAIL)
        ends = (self.total, np.floor(low), np.ceil(high))
        value, low, high = (max(0.0, float(end) - self.marked_since) for end in ends)
        return ConfidenceInterval(value, low, high, self.nights)

    def recall(self, counts: Counts) -> ConfidenceInterval:
        """The model's recall, given its `counts` against the marks that were really made."""
        value, worst, best = (each.recall for each in self._with_missed(counts))
        return ConfidenceInterval(value, worst, best, self.nights)

    def f2(self, counts: Counts) -> ConfidenceInterval:
        value, worst, best = (each.f2 for each in self._with_missed(counts))
        return ConfidenceInterval(value, worst, best, self.nights)

    def index(self, marked: Index) -> ConfidenceInterval:
        """The arousal index, given that of the marks that were really made."""
        value, high, low = (ratio(marked.count + n, marked.hours) for n in self._likely_most_least)
        return ConfidenceInterval(value, low, high, self.nights)

    @property
    def _likely_most_least(self) -> tuple[float, float, float]:
        count = self.count
        return count.value or 0.0, count.high or 0.0, count.low or 0.0

    def _with_missed(self, counts: Counts) -> list[Counts]:
        return [counts + Counts(fn=missed) for missed in self._likely_most_least]


def pooled_recall(nights: Iterable[tuple[Counts, Missed]]) -> ConfidenceInterval:
    """The share of all these nights' arousals that the model found."""
    counts, missed = Counts(), Missed()
    for own_counts, own_missed in nights:
        counts, missed = counts + own_counts, missed + own_missed
    return missed.recall(counts)


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    from scipy.special import gammaincinv

    if mean <= 0 or variance <= 0:
        return 0.0
    return float(gammaincinv(mean**2 / variance, share)) * variance / mean
