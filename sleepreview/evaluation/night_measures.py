"""Every measure of one predictor, for one kind of event, on one scored night."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sleepreview.domain import Event, Kind, Span, Spans
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.evaluation.track import Predictions, ScoreTrack
from sleepreview.scoring import overlap, pointwise
from sleepreview.scoring.alpec import AlpecSettings, Counts

ALPEC = "alpec"
ALPEC_ASLEEP = "alpec-without-wake"


@dataclass(frozen=True)
class NightMeasures:
    """A night's `counts` and `error_rates`, by protocol. A protocol that does not apply is absent.

    `pairs` are the matched events; their `durations` may or may not be real.
    """

    night: ScoredNight
    counts: dict[str, Counts]
    reference_index: float | None
    predicted_index: float | None
    threshold: float | None = None
    error_rates: dict[str, float | None] = field(default_factory=dict)
    histogram: pointwise.ScoreHistogram | None = None
    pairs: Sequence[tuple[Event, Event]] = ()
    durations: bool = False
    sweep: Sequence[Counts] = ()


def measure_spans(
    night: ScoredNight, spans: Sequence[Span], settings: AlpecSettings
) -> NightMeasures:
    """Measure a predictor that gives only stretches of time, such as a window classifier."""
    return _measure(Predictions.of_spans(night, Kind.AROUSAL, Spans(spans), settings))


def measure_scores(track: ScoreTrack, threshold: float) -> NightMeasures:
    """Measure a model at `threshold`, and by ALPEC at every other too."""
    found = track.predictions(threshold)
    basics, events = _measure(found), found.events
    outcomes = {
        protocol.value: overlap.compare(track.references, events, protocol).total
        for protocol in (overlap.Overlap if track.has_durations else ())
    }
    counts = basics.counts | {"pointwise": track.pointwise(threshold)}
    return replace(
        basics,
        counts=counts | {name: outcome.counts for name, outcome in outcomes.items()},
        threshold=threshold,
        error_rates={name: outcome.error_rate for name, outcome in outcomes.items()},
        histogram=pointwise.ScoreHistogram.of(track.truth, track.scores),
        pairs=[(track.references[i], events[j]) for i, j in found.matches()],
        durations=track.has_durations,
        sweep=[track.predictions(level).alpec() for level in track.settings.thresholds],
    )


def _measure(found: Predictions) -> NightMeasures:
    counts = {ALPEC: found.alpec()}
    if found.night.scoring.hypnogram:
        counts[ALPEC_ASLEEP] = found.without_wake().alpec()
    counts["window"] = found.windows()
    reference, predicted = found.indices()
    return NightMeasures(found.night, counts, reference.value, predicted.value)
