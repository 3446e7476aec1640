"""Agreement on epochs and on a night's index."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import atanh, sqrt, tanh

import numpy as np
from numpy.typing import NDArray

from sleepreview.scoring.counts import ratio
from sleepreview.scoring.uncertainty import UNBOUNDED, ConfidenceInterval, mean_of

_Z = 1.96
# Below this, a correlation or a spread between nights says nothing.
FEWEST_NIGHTS = 3


@dataclass(frozen=True, slots=True)
class EpochTable:
    """Epochs by who marked an arousal in them."""

    both: int = 0
    first_only: int = 0
    second_only: int = 0
    neither: int = 0

    @classmethod
    def of(cls, first: NDArray[np.bool_], second: NDArray[np.bool_]) -> "EpochTable":
        a, b, both = (int(np.count_nonzero(x)) for x in (first, second, first & second))
        return cls(both, a - both, b - both, len(first) - a - b + both)

    @property
    def epochs(self) -> int:
        return self.both + self.first_only + self.second_only + self.neither

    @property
    def concordance(self) -> float | None:
        return ratio(self.both + self.neither, self.epochs)

    @property
    def chance(self) -> float | None:
        """The concordance of two scorers who marked as many epochs, but at random."""
        first, second, epochs = (
            self.both + self.first_only,
            self.both + self.second_only,
            self.epochs,
        )
        return ratio(first * second + (epochs - first) * (epochs - second), epochs**2)

    @property
    def marking_nothing(self) -> float | None:
        """The concordance with the second scorer of someone who marks nothing."""
        return ratio(self.first_only + self.neither, self.epochs)

    @property
    def kappa(self) -> float | None:
        """Cohen's kappa; undefined where both gave every epoch the same one answer."""
        first, second = self.both + self.first_only, self.both + self.second_only
        by_chance = first * (self.epochs - second) + second * (self.epochs - first)
        return ratio(2 * (self.both * self.neither - self.first_only * self.second_only), by_chance)


@dataclass(frozen=True, slots=True)
class BlandAltman:
    """The mean difference, and the limits that hold 95% of nights' differences."""

    bias: ConfidenceInterval
    lower: float | None = None
    upper: float | None = None


def bland_altman(first: Sequence[float], second: Sequence[float]) -> BlandAltman:
    """Differences are `first` minus `second`."""
    differences = [a - b for a, b in zip(first, second, strict=True)]
    bias = mean_of(differences, UNBOUNDED)
    if bias.value is None or len(differences) < FEWEST_NIGHTS:
        return BlandAltman(bias)
    spread = _Z * float(np.std(differences, ddof=1))
    return BlandAltman(bias, bias.value - spread, bias.value + spread)


def icc(first: Sequence[float], second: Sequence[float]) -> ConfidenceInterval:
    """ICC(A,1): two-way, absolute agreement, single scorer, with McGraw and Wong's interval."""
    from scipy.special import fdtri

    n = len(first)
    if n < FEWEST_NIGHTS:
        return ConfidenceInterval(nights=n)
    sums, differences = np.add(first, second), np.subtract(first, second)
    # The mean squares of a two-way table with two columns.
    nights = float(np.var(sums, ddof=1)) / 2
    scorers = n * float(np.mean(differences)) ** 2 / 2
    error = float(np.var(differences, ddof=1)) / 2
    spread = nights + error + 2 * (scorers - error) / n
    if spread < 1e-12:
        return ConfidenceInterval(nights=n)
    value = (nights - error) / spread
    a, b = 2 * value * scorers, (n * (1 + value) - 2 * value) * error
    if value > 1 - 1e-12 or abs(a + b) < 1e-12:
        return ConfidenceInterval(value, nights=n)
    degrees = (a + b) ** 2 / (a**2 + b**2 / (n - 1))
    above, below = float(fdtri(n - 1, degrees, 0.975)), float(fdtri(degrees, n - 1, 0.975))
    noise = 2 * scorers + (n - 2) * error
    low = n * (nights - above * error) / (above * noise + n * nights)
    high = n * (below * nights - error) / (noise + n * below * nights)
    if not low <= value <= high:  # The approximation fails for strongly negative values.
        return ConfidenceInterval(value, nights=n)
    return ConfidenceInterval(value, low, high, n)


def correlation(first: Sequence[float], second: Sequence[float]) -> ConfidenceInterval:
    """Pearson's r, with Fisher's interval."""
    n = len(first)
    if n < FEWEST_NIGHTS or min(np.ptp(first), np.ptp(second)) < 1e-9:
        return ConfidenceInterval(nights=n)
    r = float(np.corrcoef(first, second)[0, 1])
    if n == FEWEST_NIGHTS or abs(r) > 1 - 1e-12:
        return ConfidenceInterval(r, nights=n)
    margin = _Z / sqrt(n - 3)
    return ConfidenceInterval(r, tanh(atanh(r) - margin), tanh(atanh(r) + margin), n)
