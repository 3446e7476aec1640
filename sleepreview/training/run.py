"""One model, from a split of nights to a trained and tested network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import torch

from sleepreview.detection import Card, Model
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.devices import CPU
from sleepreview.domain import Kind, Progress, SleepReviewError
from sleepreview.evaluation.track import ScoreTrack
from sleepreview.training.cards import calibrated, described
from sleepreview.training.curves import Histories, curves_csv, curves_png
from sleepreview.training.labels import LabelledNight
from sleepreview.training.learner import learner_for
from sleepreview.training.loop import Loop
from sleepreview.training.metrics import Tally, Thresholds, choose_thresholds
from sleepreview.training.prepared import Prepared, digest, prepare
from sleepreview.training.protocols import labelled_track
from sleepreview.training.recipe import Recipe
from sleepreview.training.split import Split


def part(progress: Progress, low: float, high: float, doing: str = "") -> Progress:
    """`progress` for the stretch from `low` to `high` of the work."""
    return lambda share, own: progress(low + (high - low) * share, doing or own)


def titled(progress: Progress, title: str) -> Progress:
    return lambda share, doing: progress(share, f"{title}: {doing}" if title else doing)


@dataclass(frozen=True)
class TrainingJob:
    """`scratch` holds the prepared inputs and the checkpoints until the model is saved."""

    recipe: Recipe
    card: Card
    split: Split
    start: Model | None
    seed: int
    scratch: Path

    @cached_property
    def signature(self) -> str:
        """Changes with whatever would make a checkpoint that of another training."""
        parts = (self.split.training, self.split.validation, self.split.test)
        nights = [[night.signature for night in own] for own in parts]
        start = self.start and self.start.identity
        return digest(self.recipe, self.card, self.seed, start, nights)


@dataclass(frozen=True)
class Trained:
    """`calibrated` says that the validation nights gave a threshold for arousals."""

    card: Card
    network: torch.nn.Module
    histories: Histories
    tallies: dict[Kind, Tally]
    files: dict[str, str | bytes]
    calibrated: bool
    resumed: bool


class Run:
    def __init__(self, job: TrainingJob, device: str) -> None:
        self._job, self._device = job, device
        self._architecture = architecture_of(job.card)
        self._learner = learner_for(job.card, job.recipe)

    def __call__(self, progress: Progress) -> Trained:
        job = self._job
        nights = self._prepare(job.split.every, part(progress, 0.0, 0.1))
        first, last = len(job.split.training), len(nights) - len(job.split.test)
        training, validation, test = nights[:first], nights[first:last], nights[last:]
        resumed = any(job.scratch.glob(f"{job.signature}-*.checkpoint"))
        network, histories = self._fit(training, validation, part(progress, 0.1, 0.85))
        card, chosen = self._calibrate(network, validation, part(progress, 0.85, 0.93))
        tallies = {kind: Tally(kind, job.recipe, chosen, card) for kind in card.kinds}
        for track in self._tracks(network, test, part(progress, 0.93, 1.0, "Testing the model")):
            tallies[track.kind].add(track)
        title = "Simulated data" if card.simulated else ""
        files: dict[str, str | bytes] = {
            "learning-curves.csv": curves_csv(histories),
            "learning-curves.png": curves_png(histories, title),
            **self._learner.files(network),
        }
        found = bool(chosen.get((Kind.AROUSAL, job.recipe.deciding)))
        return Trained(card, network, histories, tallies, files, found, resumed)

    def _prepare(self, nights: Sequence[LabelledNight], progress: Progress) -> list[Prepared]:
        job, count, prepared = self._job, len(nights), []
        for done, night in enumerate(nights):
            doing = f"Preparing night {done + 1} of {count}"
            within = part(progress, done / count, (done + 1) / count, doing)
            prepared.append(prepare(night, job.card, job.scratch, self._learner.storage, within))
        return prepared

    def _fit(
        self, training: Sequence[Prepared], validation: Sequence[Prepared], progress: Progress
    ) -> tuple[torch.nn.Module, Histories]:
        job, architecture = self._job, self._architecture
        torch.manual_seed(job.seed)
        network = architecture.load(job.start) if job.start else architecture.build()
        members = self._learner.members(network, training, validation)
        histories = []
        for index, member in enumerate(members):
            loop = Loop(self._learner, member, self._device, (job.seed, index))
            within = part(progress, index / len(members), (index + 1) / len(members))
            within = titled(within, f"Fold {index + 1}" if len(members) > 1 else "")
            try:
                file = job.scratch / f"{job.signature}-{index}.checkpoint"
                histories.append(loop.run(file, within))
            except (RuntimeError, MemoryError) as error:
                # Only CUDA has an error class of its own for this.
                if isinstance(error, RuntimeError) and (
                    self._device != CPU or "memory" not in str(error)
                ):
                    raise
                raise SleepReviewError(
                    f"The training ran out of memory on {self._device}. "
                    "Lower schedule.batch_size or, for DeepSleep, card.options.length."
                ) from error
        return network.to(self._device).eval(), histories

    def _calibrate(
        self, network: torch.nn.Module, nights: Sequence[Prepared], progress: Progress
    ) -> tuple[Card, Thresholds]:
        """The finished card, and each protocol's threshold."""
        job, recipe, doing = self._job, self._job.recipe, "Choosing the threshold"
        chosen = choose_thresholds(
            self._tracks(network, nights, part(progress, 0, 0.5, doing)), recipe
        )
        eeg_only = {}
        if any(rule.threshold_alone is not None for rule in job.card.events.values()):
            tracks = self._tracks(network, nights, part(progress, 0.5, 1, doing), job.card.optional)
            eeg_only = dict(choose_thresholds(tracks, recipe))
        card = calibrated(
            described(job.card, recipe, job.split, job.start), recipe, len(nights), chosen, eeg_only
        )
        return card, chosen

    def _tracks(
        self,
        network: torch.nn.Module,
        nights: Sequence[Prepared],
        progress: Progress,
        silenced: Sequence[str] = (),
    ) -> Iterator[ScoreTrack]:
        card, recipe = self._job.card, self._job.recipe
        for done, night in enumerate(nights):
            inputs = night.read()
            inputs[[row for slot in silenced for row in self._architecture.rows(slot)]] = 0
            within = part(progress, done / len(nights), (done + 1) / len(nights))
            scores = self._architecture.predict(network, inputs, within)
            for track, (kind, rule) in zip(scores, card.events.items(), strict=True):
                if night.night.time_for(kind):
                    yield labelled_track(night.night, kind, track, card.score_rate, rule, recipe)
