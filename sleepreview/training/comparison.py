"""A fine-tuned model against the lab's current one, on nights that shaped neither choice."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar

from sleepreview.detection import Model
from sleepreview.domain import CancelledError, Kind, Progress, SleepReviewError
from sleepreview.domain.words import counted
from sleepreview.evaluation.track import ScoreTrack
from sleepreview.reports.metrics_text import interval, number
from sleepreview.scoring.alpec import Counts
from sleepreview.scoring.uncertainty import ConfidenceInterval, mean_of
from sleepreview.training.labels import LabelledNight
from sleepreview.training.protocols import best_threshold, count_track, labelled_track, sweep
from sleepreview.training.recipe import Recipe
from sleepreview.training.split import Split
from sleepreview.workspace import Workspace, detect_night

MARGIN = 0.01
"""A smaller gain in mean F2 is no reason to change a lab's model."""


@dataclass(frozen=True)
class ModelComparison:
    """Counts for each test night: of the new model, of the current one as the lab runs it, and
    of the current one with its threshold chosen on the new model's validation nights.
    """

    HEADER: ClassVar = ("", "Recall", "Precision", "F2")

    current_name: str
    new: Sequence[Counts]
    current: Sequence[Counts] = ()
    recalibrated: Sequence[Counts] = ()
    notes: tuple[str, ...] = ()

    @property
    def gain(self) -> ConfidenceInterval:
        """In F2, over the better of the current model's two thresholds."""
        return mean_of(self._gains, (-1.0, 1.0))

    @property
    def _gains(self) -> list[float]:
        rival = max(self.current, self.recalibrated, key=lambda nights: mean(nights, "f2") or 0)
        # Without an F2 a night has no event and no candidate, which is faultless.
        pairs = [(a.f2, b.f2) for a, b in zip(self.new, rival, strict=False)]
        return [
            (1 if a is None else a) - (1 if b is None else b)
            for a, b in pairs
            if (a, b) != (None, None)
        ]

    @property
    def wins(self) -> bool:
        """Better on average, and on more nights than it is worse."""
        better, worse = (sum(sign * gain > 0 for gain in self._gains) for sign in (1, -1))
        return (self.gain.value or 0) >= MARGIN and better > worse

    @property
    def verdict(self) -> str:
        if not self.current:
            return f"The new model could not be compared with {self.current_name}. Keep that one."
        nights = f"on {counted(len(self.new), 'night')} that it had not learnt from"
        if self.wins:
            return f"The new model did better than {self.current_name} {nights}."
        return (
            f"The new model did not do clearly better than {self.current_name} {nights}. "
            f"Keep {self.current_name}."
        )

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """A table to go under `HEADER`."""
        rows = {
            "New model": self.new,
            "Current model": self.current,
            "Current model, threshold chosen anew": self.recalibrated,
        }
        return [
            (title, *(number(mean(nights, ratio)) for ratio in ("recall", "precision", "f2")))
            for title, nights in rows.items()
            if nights
        ]

    @property
    def details(self) -> list[str]:
        lines = []
        if (gain := self.gain).value is not None:
            ends = interval(gain, signed=True)
            ends = f" (95% interval {ends})" if ends else ""
            change = number(gain.value, signed=True)
            lines.append(f"F2 changed by {change}{ends} from the current model's better row.")
        if self.wins and (gain.low or 0) <= 0:
            lines.append("With so few nights, this gain could still be chance.")
        recalibrating = (mean(self.recalibrated, "f2") or 0) - (mean(self.current, "f2") or 0)
        if not self.wins and recalibrating >= MARGIN:
            lines.append("The current model did better at another threshold: try calibrating it.")
        return [*lines, *self.notes]


def mean(nights: Sequence[Counts], measure: str) -> float | None:
    return mean_of(getattr(counts, measure) for counts in nights).value


def compare(
    workspace: Workspace,
    current: Model,
    new: Sequence[Counts],
    split: Split,
    recipe: Recipe,
    known: Collection[str],
    device: str,
    progress: Progress,
) -> ModelComparison:
    """`new` are the new model's counts on `split.test`; `known` are nights learnt from earlier."""
    held_out = [*split.validation, *split.test]

    def detected(night: LabelledNight) -> tuple[ScoreTrack, float]:
        if Kind.AROUSAL not in current.card.events:
            raise SleepReviewError(f"{current.name} finds no arousals.")
        done = held_out.index(night)
        found = detect_night(
            workspace,
            night.open(),
            model=current,
            device=device,
            chosen=night.channels.leads,
            progress=lambda share, _: progress(
                (done + share) / len(held_out), "Comparing with the current model"
            ),
        )
        scores, rule = found.scores, current.card.events[Kind.AROUSAL]
        track = labelled_track(
            night, Kind.AROUSAL, scores.tracks[Kind.AROUSAL], scores.rate, rule, recipe
        )
        return track, found.threshold

    protocol, as_run, recalibrated = recipe.deciding, [], []
    try:
        best = best_threshold(
            [sweep(detected(n)[0], protocol, recipe) for n in split.validation], recipe
        )
        for track, threshold in map(detected, split.test):
            as_run.append(count_track(track, protocol, threshold))
            recalibrated.append(count_track(track, protocol, best or threshold))
    except CancelledError:
        raise
    except SleepReviewError as error:
        return ModelComparison(current.name, new, notes=(str(error),))
    notes = _notes(split, known)
    if len(current.card.kinds) > 1:
        notes += (f"{current.name} also finds other events. Only arousals were compared.",)
    return ModelComparison(current.name, new, as_run, recalibrated, notes)


def _notes(split: Split, known: Collection[str]) -> tuple[str, ...]:
    notes = []
    if partial := sum(not night.covered for night in split.test):
        notes.append(
            f"On {partial} of the test nights not all sleep was looked at. Recall and F2 are upper "
            "bounds there, and favour the model that proposed the candidates."
        )
    if learnt := sum(night.fingerprint in known for night in split.test):
        notes.append(
            f"An earlier model has learnt from {learnt} of the test nights, which flatters it and "
            "any model that started from it. Review new nights for a fair comparison."
        )
    return tuple(notes)
