"""A scoring reduced to what comparing needs, and the consensus of several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import (
    EPOCH,
    EpochGrid,
    Hypnogram,
    Span,
    Spans,
    Stage,
)
from sleepreview.review import Night
from sleepreview.review.items import queued_time
from sleepreview.review.stored import Stored
from sleepreview.scoring.index import counted_time, index_time
from sleepreview.scoring.matching import Indices, Times, cluster_numbers
from sleepreview.scoring.overlap import are_real_durations
from sleepreview.scoring.time_sets import edges_of, inside, seconds_until, shared_by

STAGES = (Stage.W, Stage.N1, Stage.N2, Stage.N3, Stage.R)
UNSTAGED = len(STAGES)
# Pages that leave no more than this unseen between them still show the whole epoch.
_SLIVER = 1.0


@dataclass(frozen=True, eq=False, slots=True)
class Sheet:
    """Arousals in order, within the `time` that was scored. `ends` is None without real durations.

    `stages` index `STAGES`. `scored` and `marked` have a value for each epoch. A `whole` sheet's
    scorer looked at all the sleep and left nothing pending.
    """

    onsets: Times
    ends: Times | None
    stages: Indices
    time: Times
    scored: NDArray[np.bool_]
    marked: NDArray[np.bool_]
    whole: bool


class Frame:
    """What all sheets of a night share: its epochs, one hypnogram, and the stretch to compare."""

    def __init__(
        self,
        night: Night,
        hypnogram: Hypnogram | None,
        stretch: Span | None,
        lights: Span | None = None,
    ) -> None:
        self._grid = grid = EpochGrid.of(hypnogram)
        self._within = night.recorded.within(*stretch) if stretch else night.recorded
        self._queued = queued_time(night.duration, hypnogram, None) & self._within
        self._borders = grid.origin + np.arange(grid.count(night.duration) + 1.0) * EPOCH
        in_bed = night.recorded.within(*lights) if lights else night.recorded
        self._sleep = edges_of(index_time(hypnogram, in_bed))
        self._counted = edges_of(counted_time(hypnogram, in_bed))
        runs = [run for run in hypnogram.runs if run.stage in STAGES] if hypnogram else []
        self._changes = np.maximum.accumulate(edges_of((run.onset, run.end) for run in runs))
        self._stages = np.full(len(self._changes) + 1, UNSTAGED)
        self._stages[1::2] = [STAGES.index(run.stage) for run in runs]

    def index_hours(self, time: Times) -> float:
        """The hours of sleep in `time`; of recording, where there is no hypnogram."""
        so_far = seconds_until(self._sleep, time)
        return float((so_far[1::2] - so_far[::2]).sum()) / 3600

    def index_count(self, onsets: Times) -> int:
        return int(np.count_nonzero(inside(self._counted, onsets)))

    def of_review(self, stored: Stored) -> Sheet:
        review, onsets, durations = stored.review, stored.onsets, stored.durations
        is_open = review.marks or review.candidates
        time = review.judged() if is_open else review.seen & review.scope
        unseen = review.scope - review.seen and review.unseen & self._within
        whole = not (unseen or (is_open and review.pending))
        ends = onsets + durations if are_real_durations(durations) else None
        return self._sheet(onsets, ends, edges_of(time & self._within), whole)

    def of_model(self, onsets: Times, not_scorable: Spans) -> Sheet:
        """Candidates that are set aside in wake are nobody's opinion."""
        return self._sheet(onsets, None, edges_of(self._queued - not_scorable), True)

    def consensus(self, sheets: Sequence[Sheet]) -> Sheet:
        """Where at least two scored: what more than half of those marked, at its mean time."""
        numbers = cluster_numbers([sheet.onsets for sheet in sheets])
        votes = np.bincount(numbers)
        onsets = np.bincount(numbers, np.concatenate([s.onsets for s in sheets])) / votes
        voters = sum(inside(sheet.time, onsets).astype(int) for sheet in sheets)
        carried = (2 * votes > voters).nonzero()[0]
        carried = carried[onsets[carried].argsort()]
        ends = None
        if len(known := [s.ends for s in sheets if s.ends is not None]) == len(sheets):
            ends = (np.bincount(numbers, np.concatenate(known)) / votes)[carried]
        time = shared_by([sheet.time for sheet in sheets], 2)
        return self._sheet(onsets[carried], ends, time, sum(s.whole for s in sheets) > 1)

    def _sheet(self, onsets: Times, ends: Times | None, time: Times, whole: bool) -> Sheet:
        kept = inside(time, onsets)
        onsets, ends = onsets[kept], None if ends is None else ends[kept]
        so_far = seconds_until(time, self._borders)
        scored = so_far[1:] - so_far[:-1] > EPOCH - _SLIVER
        marked = np.zeros(len(scored), bool)
        marked[np.minimum(self._grid.numbers(onsets), len(scored)) - 1] = True
        stages = self._stages[self._changes.searchsorted(onsets, "right")]
        return Sheet(onsets, ends, stages, time, scored, marked, whole)
