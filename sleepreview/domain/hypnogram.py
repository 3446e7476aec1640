"""Sleep stages through the night."""

from bisect import bisect_right
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from math import ceil

from sleepreview.domain.spans import Spans

EPOCH = 30.0


class Stage(StrEnum):
    W = "W"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    NREM = "N"
    """Non-REM sleep of no given depth."""
    R = "R"
    UNKNOWN = "?"


SLEEP_STAGES = (Stage.N1, Stage.N2, Stage.N3, Stage.NREM, Stage.R)


def epoch_count(duration: float) -> int:
    return ceil(round(duration / EPOCH, 6))


@dataclass(frozen=True, slots=True)
class StageRun:
    onset: float
    duration: float
    stage: Stage

    @property
    def end(self) -> float:
        return self.onset + self.duration


@dataclass(frozen=True)
class Hypnogram:
    """Runs in time order that do not overlap. They may start late and leave holes."""

    runs: tuple[StageRun, ...]
    automatic: bool = False

    @cached_property
    def _onsets(self) -> list[float]:
        return [run.onset for run in self.runs]

    @cached_property
    def sleep(self) -> Spans:
        return self.spans(*SLEEP_STAGES)

    @cached_property
    def staged(self) -> Spans:
        return self.spans(Stage.W, *SLEEP_STAGES)

    @property
    def minutes(self) -> dict[Stage, float]:
        """Of each stage. Few nights have NREM of no given depth, so it is there only if they do."""
        every = {stage: self.spans(stage).seconds / 60 for stage in Stage}
        return {
            stage: length for stage, length in every.items() if length or stage is not Stage.NREM
        }

    def spans(self, *stages: Stage) -> Spans:
        # Rounded, so that float error leaves no slivers between neighbouring runs.
        return Spans((round(r.onset, 6), round(r.end, 6)) for r in self.runs if r.stage in stages)

    def stage_at(self, time: float) -> Stage:
        index = bisect_right(self._onsets, time) - 1
        if index >= 0 and time < self.runs[index].end:
            return self.runs[index].stage
        return Stage.UNKNOWN

    def with_run(self, new: StageRun) -> "Hypnogram":
        """A copy in which `new` replaces whatever it covers."""
        before = [
            r if r.end <= new.onset else StageRun(r.onset, new.onset - r.onset, r.stage)
            for r in self.runs
            if r.onset < new.onset
        ]
        after = [
            r if r.onset >= new.end else StageRun(new.end, r.end - new.end, r.stage)
            for r in self.runs
            if r.end > new.end
        ]
        return Hypnogram((*before, new, *after), self.automatic)


def prevailing(*hypnograms: Hypnogram | None) -> Hypnogram | None:
    """The one that wins: scored stages over automatic ones, and among equals the first given."""
    return min(filter(None, hypnograms), key=lambda found: found.automatic, default=None)
