"""The best threshold, from nights that can each judge only some thresholds.

A reviewer who only answers candidates says nothing about what lies under the threshold in
force. Counting that as false, or averaging different nights at different thresholds, makes the
threshold in force look best from below, so that it can only ever rise. So does following
every chance gain above it, since no later night could take such a step back.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepreview.scoring.alpec import PAPER
from sleepreview.scoring.uncertainty import ConfidenceInterval, mean_of

# At 0 the whole night is one candidate, and at 1 there is none.
THRESHOLDS = PAPER.thresholds[1:-1]
FEWEST_NIGHTS = 5
_FOLDS = 10
# A rise that rests on nights which could not have shown a fall must surely gain this much F2.
_CLEAR_GAIN = 0.005

Values = NDArray[np.float64]


def position(threshold: float) -> int:
    """The place in `THRESHOLDS` of the first that is not lower; the last if all are."""
    return min(int(np.searchsorted(THRESHOLDS, threshold - 1e-9)), len(THRESHOLDS) - 1)


@dataclass(frozen=True)
class NightCurve:
    """One night's counts at each of `THRESHOLDS`; those before position `floor` mean nothing.

    If the night is not `covered`, it may hold more arousals than its `references`.
    """

    hits: Sequence[float]
    candidates: Sequence[int]
    references: float
    hours: float
    floor: int
    covered: bool


@dataclass(frozen=True, eq=False)
class Curves:
    """Means over nights at each of `THRESHOLDS`, NaN where too few `nights` can judge it.

    `best` is the position of the `peak` of F2, unless that would be a rise on too little evidence.
    """

    best: int | None
    nights: NDArray[np.int64]
    precision: Values
    recall: Values
    f2: Values
    per_hour: Values

    @property
    def peak(self) -> int | None:
        return _highest(self.f2)

    @property
    def lowest(self) -> int:
        return int(np.isnan(self.per_hour).argmin())


def pool(nights: Sequence[NightCurve], fewest: int = FEWEST_NIGHTS) -> Curves:
    """A threshold needs `fewest` nights that can judge it, or all if there are fewer."""
    floors = np.array([night.floor for night in nights])
    judging = (floors[:, None] <= np.arange(len(THRESHOLDS))).sum(axis=0)
    enough = judging >= min(fewest, len(nights))
    tables = _tables(nights)
    precision, recall, f2, per_hour = (
        np.where(enough, _chained(t, floors), np.nan) for t in tables
    )
    best = _choose(tables[2], floors, int(enough.argmax()), _highest(f2))
    # F2 is left uncut, since cutting could turn its peak into a tie.
    return Curves(best, judging, precision.clip(0, 1), recall.clip(0, 1), f2, per_hour.clip(0))


def _choose(f2: Values, floors: NDArray[np.int64], lowest: int, peak: int | None) -> int | None:
    """Nights that judge every threshold choose freely; others raise it only for a clear gain."""
    deepest = _mean(f2[floors <= lowest])
    deepest[:lowest] = np.nan
    choice = _highest(deepest)
    if peak is None or choice is None:
        return peak
    if lowest:
        choice = _if_clear(f2[floors <= lowest], lowest, choice)
    return _if_clear(f2[floors <= choice], choice, peak)


def _if_clear(f2: Values, old: int, new: int) -> int:
    surely = mean_of(f2[:, new] - f2[:, old], (-1, 1)).low or 0
    return new if new <= old or surely > _CLEAR_GAIN else old


def _highest(curve: Values) -> int | None:
    """Ties go to the lower threshold."""
    return None if np.isnan(curve).all() else int(np.nanargmax(curve.round(10)))


def _mean(table: Values) -> Values:
    with np.errstate(invalid="ignore"):
        mean: Values = np.nansum(table, axis=0) / (~np.isnan(table)).sum(axis=0)
    return mean


def held_out_gain(nights: Sequence[NightCurve], current: int) -> ConfidenceInterval:
    """Each night's F2 at the threshold that other nights choose, minus that at `current`."""
    f2, gains = _tables(nights)[2], []
    folds = min(_FOLDS, len(nights))
    for fold in range(folds if folds > 1 else 0):
        others = [night for i, night in enumerate(nights) if i % folds != fold]
        if (chosen := pool(others, FEWEST_NIGHTS - 1).best) is not None:
            own = range(fold, len(nights), folds)
            able = [i for i in own if nights[i].floor <= min(chosen, current)]
            gains += (f2[able, chosen] - f2[able, current]).tolist()
    return mean_of(gains, (-1, 1))


def _tables(nights: Sequence[NightCurve]) -> tuple[Values, Values, Values, Values]:
    """Precision, recall, F2 and candidates per hour, as nights by thresholds."""
    hits = np.array([night.hits for night in nights], np.float64)
    candidates = np.array([night.candidates for night in nights], np.float64)
    arousals = _arousals(nights, hits)[:, None]
    hours = np.array([night.hours for night in nights])[:, None]
    with np.errstate(invalid="ignore"):
        f2 = 5 * hits / (4 * arousals + candidates)
        return hits / candidates, hits / arousals, f2, candidates / hours


def _arousals(nights: Sequence[NightCurve], hits: Values) -> Values:
    """Each night's arousals, with an estimate of those that stayed under its threshold.

    The nights that were judged further down show what share a threshold loses. Without this,
    each rise of the threshold would hide misses, and so make the next rise look cheaper.
    """
    arousals = np.array([night.references for night in nights], np.float64)
    depth = np.array([-1 if night.covered else night.floor for night in nights])
    floors = np.array([night.floor for night in nights])
    for floor in np.unique(depth[depth >= 0]):
        deeper, own = (depth < floor) & (floors <= floor), depth == floor
        if found := hits[deeper, floor].sum():
            expected = hits[own, floor] * arousals[deeper].sum() / found
            arousals[own] = np.maximum(arousals[own], expected)
    return arousals


def _chained(table: Values, floors: NDArray[np.int64]) -> Values:
    """The mean of all nights where all can judge; below, it moves as those that can judge do."""
    curve = np.full(table.shape[1], np.nan)
    top = None
    for floor in np.unique(floors)[::-1]:
        mean = _mean(table[floors <= floor])
        shift = 0.0 if top is None else np.nan_to_num(curve[top] - mean[top])
        curve[floor:top] = mean[floor:top] + shift
        top = floor
    return curve
