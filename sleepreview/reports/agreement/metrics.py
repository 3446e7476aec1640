"""Every measure of agreement between two sheets of one night."""

from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepreview.reports.agreement.sheets import UNSTAGED, Frame, Sheet
from sleepreview.scoring.agreement import EpochTable
from sleepreview.scoring.matching import match_sorted
from sleepreview.scoring.overlap import Extents, single_class_f1
from sleepreview.scoring.time_sets import inside, shared_by

Values = NDArray[np.float64]


class Metrics(NamedTuple):
    """NaN where undefined. `partial` is 1 if either scorer did not look at all the sleep."""

    matched: float
    own_only: float
    other_only: float
    epochs: float
    hours: float
    partial: float
    f1: float
    precision: float
    recall: float
    concordance: float
    chance: float
    marking_nothing: float
    other_marking_nothing: float
    kappa: float
    own_index: float
    other_index: float
    presence: float
    duration: float
    presence_duration: float
    W: float
    N1: float
    N2: float
    N3: float
    R: float

    def mirrored(self) -> "Metrics":
        """The same comparison as the other scorer sees it."""
        return self._replace(
            own_only=self.other_only,
            other_only=self.own_only,
            precision=self.recall,
            recall=self.precision,
            own_index=self.other_index,
            other_index=self.own_index,
            marking_nothing=self.other_marking_nothing,
            other_marking_nothing=self.marking_nothing,
        )


COLUMN = {name: number for number, name in enumerate(Metrics._fields)}


def compare(own: Sheet, other: Sheet, frame: Frame) -> Metrics | None:
    """Over the time that both scored; None if there is none."""
    time = own.time
    ours: NDArray[np.bool_] | slice = slice(None)
    theirs = ours
    if time.tobytes() != other.time.tobytes():
        time = shared_by((time, other.time), 2)
        ours, theirs = inside(time, own.onsets), inside(time, other.onsets)
    if not len(time):
        return None
    a, b = own.onsets[ours], other.onsets[theirs]
    stages_a, stages_b = own.stages[ours], other.stages[theirs]
    i, j = match_sorted(a, b)
    overlap = [nan] * 3
    if own.ends is not None and other.ends is not None:
        found = single_class_f1(Extents(a, own.ends[ours]), Extents(b, other.ends[theirs]))
        overlap = [_or_nan(f1) for f1 in found.values()]
    # A pair that straddles two stages belongs to that of its earlier onset.
    paired_a, paired_b = stages_a[i], stages_b[j]
    paired = np.where(a[i] <= b[j], paired_a, paired_b)
    hits, all_a, all_b, hit_a, hit_b = (
        np.bincount(stages, minlength=UNSTAGED + 1).tolist()
        for stages in (paired, stages_a, stages_b, paired_a, paired_b)
    )
    by_stage = [
        _ratio(2 * hits[s], 2 * hits[s] + all_a[s] - hit_a[s] + all_b[s] - hit_b[s])
        for s in range(UNSTAGED)
    ]
    # Someone who saw only the pages with candidates has no index to compare.
    whole = own.whole and other.whole
    hours = frame.index_hours(time) if whole else 0
    scored, matched = own.scored & other.scored, len(i)
    table = EpochTable.of(own.marked[scored], other.marked[scored])
    return Metrics(
        matched,
        len(a) - matched,
        len(b) - matched,
        table.epochs,
        float((time[1::2] - time[::2]).sum()) / 3600,
        not whole,
        _ratio(2 * matched, len(a) + len(b)),
        _ratio(matched, len(a)),
        _ratio(matched, len(b)),
        _or_nan(table.concordance),
        _or_nan(table.chance),
        _or_nan(table.marking_nothing),
        _ratio(table.second_only + table.neither, table.epochs),
        _or_nan(table.kappa),
        _ratio(frame.index_count(a), hours),
        _ratio(frame.index_count(b), hours),
        *overlap,
        *by_stage,
    )


def averaged(rows: Values) -> Values:
    """One night's mean over several pairs of scorers. Counts of marks do not average."""
    known = ~np.isnan(rows)
    with np.errstate(invalid="ignore"):
        mean: Values = np.where(known, rows, 0).sum(axis=0) / known.sum(axis=0)
    mean[[COLUMN[name] for name in ("matched", "own_only", "other_only")]] = nan
    return mean


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else nan


def _or_nan(value: float | None) -> float:
    return nan if value is None else value
