"""Every measure of one predictor, for one kind of event, on one scored night."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sleepreview.detection import Model, Onset, Scores
from sleepreview.detection.candidates import interval_onsets
from sleepreview.domain import Event, Kind, Span, Spans
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.review.items import queued_time
from sleepreview.scoring import alpec, overlap, pointwise
from sleepreview.scoring.alpec import AlpecSettings, Counts, Reference
from sleepreview.scoring.counts import ratio
from sleepreview.scoring.thresholds import sweep

ALPEC = "alpec"
ALPEC_ASLEEP = "alpec-without-wake"


@dataclass(frozen=True)
class NightMeasures:
    """`counts` and `error_rates` are by protocol. A protocol that does not apply is absent.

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
    """For a predictor that gives only stretches of time, such as a window classifier."""
    predictions = [span for span in Spans(spans) if night.judged.within(*span)]
    return _measure(night, Kind.AROUSAL, predictions, [a for a, _ in predictions], settings)


def measure_scores(
    night: ScoredNight,
    scores: Scores,
    model: Model,
    kind: Kind,
    threshold: float,
    settings: AlpecSettings,
) -> NightMeasures:
    """Scores outside the time that was scored are ignored."""
    rate, rule, references = scores.rate, model.card.events[kind], night.events(kind)
    scored = pointwise.sample_labels(night.time_for(kind), len(scores.tracks[kind]), rate) > 0
    raw = np.where(scored, scores.tracks[kind], np.float32("nan"))
    smoothed = alpec.smooth(raw, rate, settings.smoothing)
    found = alpec.predicted_intervals(smoothed, rate, threshold, settings)
    spans, onsets = found.spans, interval_onsets(smoothed, rate, found, rule.onset)
    basics = _measure(night, kind, spans, onsets, settings)
    # A model trained on onsets says nothing about how long an event lasts.
    whole = rule.onset is not Onset.PEAK and not overlap.why_no_durations(references)
    truth = pointwise.sample_labels(_targets(night, kind, whole, settings), len(raw), rate)
    truth[np.isnan(raw)] = pointwise.NOT_SCORED
    counts = basics.counts | {"pointwise": pointwise.count_samples(truth, raw >= threshold)}
    events = [Event(a, max(b - a, 0), kind) for a, (_, b) in zip(onsets, spans, strict=True)]
    outcomes = {
        protocol.value: overlap.compare(references, events, protocol).total
        for protocol in (overlap.Overlap if whole else ())
    }
    matched = alpec.match(references, spans, settings, night.duration)
    return replace(
        basics,
        counts=counts | {name: outcome.counts for name, outcome in outcomes.items()},
        threshold=threshold,
        error_rates={name: outcome.error_rate for name, outcome in outcomes.items()},
        histogram=pointwise.ScoreHistogram.of(truth, raw),
        pairs=[(references[i], events[j]) for i, j in matched],
        durations=whole,
        sweep=sweep(references, smoothed, rate, settings),
    )


def _targets(night: ScoredNight, kind: Kind, whole: bool, settings: AlpecSettings) -> list[Span]:
    if night.targets is not None and kind is Kind.AROUSAL:
        return list(night.targets)
    shape = replace(settings, reference=Reference.EVENT if whole else Reference.INTERVAL)
    return [alpec.reference_span(event, shape) for event in night.events(kind)]


def _measure(
    night: ScoredNight,
    kind: Kind,
    spans: Sequence[Span],
    onsets: Sequence[float],
    settings: AlpecSettings,
) -> NightMeasures:
    references, hypnogram, time = night.events(kind), night.scoring.hypnogram, night.time_for(kind)
    targets = [alpec.reference_span(event, settings) for event in references]
    counts = {ALPEC: alpec.count(references, spans, settings, night.duration)}
    queued = queued_time(night.duration, hypnogram, None)
    shown = [span for span, onset in zip(spans, onsets, strict=True) if onset in queued]
    if hypnogram:
        counts[ALPEC_ASLEEP] = alpec.count(references, shown, settings, night.duration)
    counts["window"] = pointwise.count_windows(targets, spans)
    hours = (hypnogram.sleep & time if hypnogram else time).seconds / 3600
    return NightMeasures(night, counts, ratio(len(references), hours), ratio(len(shown), hours))
