"""Events per hour: the one definition of the arousal index, and of every other index."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sleepreview.domain import Hypnogram, Spans

_HOUR = 3600.0


@dataclass(frozen=True)
class Index:
    """`count` events in `hours` of sleep, or of recording where `of_sleep` is false."""

    count: int
    hours: float
    of_sleep: bool
    automatic: bool = False

    @property
    def value(self) -> float | None:
        return self.count / self.hours if self.hours else None

    @property
    def unit(self) -> str:
        if not self.of_sleep:
            return "per hour of recording"
        return "per hour of sleep (automatic stages)" if self.automatic else "per hour of sleep"


def counted_time(hypnogram: Hypnogram | None, scope: Spans) -> Spans:
    """Where an onset counts: in epochs staged wake too, as the AASM asks, but not unstaged."""
    return scope if hypnogram is None else scope & hypnogram.staged


def index_time(hypnogram: Hypnogram | None, scope: Spans) -> Spans:
    """The time whose hours an index divides by: sleep, or all if nothing is staged."""
    return scope if hypnogram is None else scope & hypnogram.sleep


def event_index(onsets: ArrayLike, hypnogram: Hypnogram | None, scope: Spans) -> Index:
    """The index of the events with these onsets, over the part `scope` of a night."""
    count = int(counted_time(hypnogram, scope).holds(np.asarray(onsets, np.float64)).sum())
    hours = index_time(hypnogram, scope).seconds / _HOUR
    return Index(count, hours, hypnogram is not None, bool(hypnogram and hypnogram.automatic))
