"""One night's scores against its labels, under each protocol that a recipe can ask for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sleepreview.detection import EventRule
from sleepreview.domain import Event, Kind, Samples
from sleepreview.evaluation.track import Predictions, ScoreTrack
from sleepreview.scoring import overlap
from sleepreview.scoring.alpec import Counts
from sleepreview.scoring.thresholds import best_column
from sleepreview.training.labels import LabelledNight, extent, targets
from sleepreview.training.recipe import Protocol, Recipe

OVERLAP = (Protocol.PRESENCE, Protocol.PRESENCE_DURATION)


def labelled_track(
    night: LabelledNight, kind: Kind, scores: Samples, rate: float, rule: EventRule, recipe: Recipe
) -> ScoreTrack:
    """A model's scores against the targets that the recipe makes of the night."""
    return ScoreTrack(
        night=night,
        kind=kind,
        scores=scores,
        rate=rate,
        onset=rule.onset,
        settings=replace(recipe.alpec, smoothing=rule.smooth, merge_distance=rule.merge),
        labels=targets(night, kind, recipe).labels(0.0, len(scores), rate),
    )


def whole_events(events: Sequence[Event]) -> list[Event]:
    """An event with an onset only gets the least duration that it can have had."""
    return [replace(event, duration=extent(event)[1] - event.onset) for event in events]


def count_track(track: ScoreTrack, protocol: Protocol, threshold: float) -> Counts:
    if protocol is Protocol.POINTWISE:
        return track.pointwise(threshold)
    return count_predictions(track.predictions(threshold), protocol)


def count_predictions(found: Predictions, protocol: Protocol) -> Counts:
    if protocol in OVERLAP:
        how = overlap.Overlap(protocol.value)
        return overlap.compare(whole_events(found.references), found.events, how).total.counts
    if protocol is Protocol.WINDOW:
        return found.windows()
    return (found.without_wake() if protocol is Protocol.ALPEC_ASLEEP else found).alpec()


def sweep(track: ScoreTrack, protocol: Protocol, recipe: Recipe) -> list[float | None]:
    """The metric that chooses the threshold: F1 for the overlap protocols, otherwise F2."""
    counts = (count_track(track, protocol, threshold) for threshold in thresholds(recipe))
    return [each.f1 if protocol in OVERLAP else each.f2 for each in counts]


def thresholds(recipe: Recipe) -> tuple[float, ...]:
    # At 0 the whole night is one candidate.
    return recipe.alpec.thresholds[1:]


def best_threshold(sweeps: Sequence[Sequence[float | None]], recipe: Recipe) -> float | None:
    """The best for the mean over nights; None if no threshold finds anything."""
    table = np.array(sweeps, np.float64)
    if not np.nansum(table) or (column := best_column(table)) is None:
        return None
    return thresholds(recipe)[column]
