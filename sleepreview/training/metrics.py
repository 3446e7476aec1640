"""Thresholds from the validation nights, and the metrics that they give on the test nights."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sleepreview.detection import Card
from sleepreview.domain import Event, FileError, Kind, Progress, Spans
from sleepreview.evaluation.track import Predictions, ScoreTrack
from sleepreview.scoring import overlap
from sleepreview.scoring.agreement import correlation
from sleepreview.scoring.alpec import Counts
from sleepreview.scoring.pointwise import ScoreHistogram
from sleepreview.scoring.timing import timing_differences
from sleepreview.scoring.uncertainty import UNBOUNDED, ConfidenceInterval, mean_of
from sleepreview.training.baselines import DUMMIES, fit_baselines
from sleepreview.training.labels import LabelledNight
from sleepreview.training.protocols import (
    best_threshold,
    count_predictions,
    count_track,
    sweep,
    whole_events,
)
from sleepreview.training.recipe import BASELINE_PROTOCOLS, Protocol, Recipe
from sleepreview.training.split import Split

RATIOS = ("precision", "recall", "f1", "f2")

Thresholds = Mapping[tuple[Kind, Protocol], float | None]


@dataclass(frozen=True)
class Metric:
    """One number of a table: of the model, or of a `baseline`."""

    kind: str
    protocol: str
    measure: str
    estimate: ConfidenceInterval
    baseline: str = ""


def choose_thresholds(tracks: Iterable[ScoreTrack], recipe: Recipe) -> Thresholds:
    """For each kind, and each protocol that has a threshold."""
    sweeps = defaultdict(list)
    for track in tracks:
        for protocol in recipe.protocols:
            if protocol is not Protocol.AREAS:
                sweeps[track.kind, protocol].append(sweep(track, protocol, recipe))
    return {key: best_threshold(nights, recipe) for key, nights in sweeps.items()}


class Tally:
    """Collects one kind's results night by night, so that no night's scores are kept."""

    def __init__(self, kind: Kind, recipe: Recipe, chosen: Thresholds, card: Card) -> None:
        self._kind, self._areas = kind, Protocol.AREAS in recipe.protocols
        self._thresholds: dict[Protocol, float] = {
            protocol: chosen.get((kind, protocol)) or card.thresholds[kind]
            for protocol in recipe.protocols
            if protocol is not Protocol.AREAS
        }
        self.counts: dict[Protocol, list[Counts]] = {protocol: [] for protocol in self._thresholds}
        self._histograms: list[ScoreHistogram] = []
        self._entropies: list[float] = []
        self._indices: list[tuple[float, float]] = []
        self._pairs: list[tuple[Event, Event]] = []

    def add(self, track: ScoreTrack) -> None:
        for protocol, threshold in self._thresholds.items():
            self.counts[protocol].append(count_track(track, protocol, threshold))
        if self._areas and (judged := track.truth >= 0).any():
            self._histograms.append(ScoreHistogram.of(track.truth, track.scores))
            right = np.where(track.truth > 0, track.scores, 1 - track.scores)[judged]
            self._entropies.append(float(-np.log(right.clip(1e-7), dtype=np.float64).mean()))
        if Protocol.PRESENCE in self._thresholds:
            self._add_events(track.predictions(self._thresholds[Protocol.PRESENCE]))

    def _add_events(self, predictions: Predictions) -> None:
        references, found = predictions.references, predictions.events
        scored = whole_events(references)
        reference, predicted = (index.value for index in predictions.indices())
        if reference is not None and predicted is not None:
            self._indices.append((reference, predicted))
        pairs = [(i, j) for i, j, _ in overlap.align(scored, found)]
        self._pairs += [(scored[i], found[j]) for i, j in pairs if references[i].duration]

    def metrics(self) -> Iterator[Metric]:
        for protocol, nights in self.counts.items():
            yield from _ratios(self._kind, protocol, nights)
            yield Metric(
                self._kind, protocol, "threshold", ConfidenceInterval(self._thresholds[protocol])
            )
        if self._areas:
            for measure, estimate in self._area_estimates().items():
                yield Metric(self._kind, Protocol.AREAS, measure, estimate)
        if Protocol.PRESENCE in self._thresholds:
            for measure, estimate in self._event_estimates().items():
                yield Metric(self._kind, Protocol.PRESENCE, measure, estimate)

    def _area_estimates(self) -> dict[str, ConfidenceInterval]:
        gross, nights = sum(self._histograms, ScoreHistogram()), len(self._histograms)
        return {
            "gross_auprc": ConfidenceInterval(gross.auprc, nights=nights),
            "gross_auroc": ConfidenceInterval(gross.auroc, nights=nights),
            "auprc": mean_of(histogram.auprc for histogram in self._histograms),
            "auroc": mean_of(histogram.auroc for histogram in self._histograms),
            "cross_entropy": mean_of(self._entropies, UNBOUNDED),
        }

    def _event_estimates(self) -> dict[str, ConfidenceInterval]:
        r = correlation([a for a, _ in self._indices], [b for _, b in self._indices])
        estimates = {"index_r2": ConfidenceInterval(r.value and r.value**2, nights=r.nights)}
        for name, differences in timing_differences(self._pairs, durations=True).items():
            estimates[f"{name}_difference"] = ConfidenceInterval(differences.mean, nights=r.nights)
        return estimates


def baseline_metrics(
    split: Split, recipe: Recipe, kinds: Sequence[Kind], seed: int, progress: Progress
) -> tuple[list[Metric], Sequence[str]]:
    """The recipe's baselines on the model's own nights, and warnings about those left out."""
    learnt = [*split.training, *split.validation]
    counts: dict[tuple[str, Kind, Protocol], list[Counts]] = defaultdict(list)
    try:
        fitted = fit_baselines(learnt, names=recipe.baselines, seed=seed, progress=progress)
        for night in split.test:
            progress(1.0, "Testing the baselines")
            recording = night.open()
            for name, predict in fitted.predictors.items():
                # The classifiers learn arousals; a dummy guesses as well for any kind.
                own = [kind for kind in kinds if kind is Kind.AROUSAL or name in DUMMIES]
                for key, each in _span_counts(night, Spans(predict(recording)), own, recipe):
                    counts[name, *key].append(each)
    except FileError as error:
        # They must not cost the model that has just been trained.
        return [], [f"The baselines are left out: {error}"]
    metrics = [
        metric
        for (name, kind, protocol), nights in counts.items()
        for metric in _ratios(kind, protocol, nights, name)
    ]
    return metrics, fitted.warnings


def _span_counts(
    night: LabelledNight, found: Spans, kinds: Sequence[Kind], recipe: Recipe
) -> Iterator[tuple[tuple[Kind, Protocol], Counts]]:
    for kind in kinds:
        if night.time_for(kind):
            predictions = Predictions.of_spans(night, kind, found, recipe.alpec)
            for protocol in (p for p in recipe.protocols if p in BASELINE_PROTOCOLS):
                yield (kind, protocol), count_predictions(predictions, protocol)


def _ratios(
    kind: Kind, protocol: Protocol, nights: Sequence[Counts], baseline: str = ""
) -> Iterator[Metric]:
    for measure in RATIOS:
        estimate = mean_of(getattr(counts, measure) for counts in nights)
        yield Metric(kind, protocol, measure, estimate, baseline)
