"""95% confidence intervals over nights."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import inf, sqrt

import numpy as np

UNIT = (0.0, 1.0)
UNBOUNDED = (-inf, inf)


@dataclass(frozen=True, slots=True)
class ConfidenceInterval:
    """A figure and its interval. None where undefined; one night gives no interval."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    nights: int = 0


@lru_cache(maxsize=4096)
def t_quantile(degrees: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 0.975))


def mean_of(
    values: Iterable[float | None], bounds: tuple[float, float] = UNIT
) -> ConfidenceInterval:
    """The mean of the nights that have a figure, with Student's interval cut to `bounds`.

    None and NaN both stand for a night without one.
    """
    every = np.asarray(values if isinstance(values, np.ndarray) else list(values), np.float64)
    known = every[~np.isnan(every)]
    nights = len(known)
    if nights < 2:
        return ConfidenceInterval(float(known[0]) if nights else None, nights=nights)
    mean = float(known.mean())
    margin = t_quantile(nights - 1) * sqrt(known.var(ddof=1) / nights)
    return ConfidenceInterval(
        mean, max(bounds[0], mean - margin), min(bounds[1], mean + margin), nights
    )
