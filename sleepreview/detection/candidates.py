"""From scores to candidates: ALPEC's post-processing, and the card's rule for onsets."""

from collections.abc import Collection, Iterator, Mapping
from math import inf

import numpy as np

from sleepreview.detection.card import EventRule, Onset
from sleepreview.detection.model import Model
from sleepreview.detection.scores import Scores
from sleepreview.domain import Candidate, Kind, Samples
from sleepreview.domain.events import SHORTEST_AROUSAL
from sleepreview.scoring.alpec import AlpecSettings, Intervals, predicted_intervals

_LONGEST_TAIL = 60.0
_PEAK_WITHIN, _LEAST_PEAK = 10.0, 0.02


def default_thresholds(model: Model, missing: Scores | Collection[str] = ()) -> dict[Kind, float]:
    """The card's thresholds, given the scores or the slots that are missing."""
    slots = missing.missing if isinstance(missing, Scores) else missing
    thresholds = model.card.thresholds
    if model.card.is_reduced(slots):
        rules = model.card.events.items()
        thresholds |= {k: r.threshold_alone for k, r in rules if r.threshold_alone is not None}
    return thresholds


def find_candidates(
    scores: Scores, model: Model, thresholds: Mapping[Kind, float]
) -> list[Candidate]:
    """Candidates of the kinds in `thresholds`, by onset. On partial scores, only final ones."""
    found = [
        candidate
        for kind, rule in model.card.events.items()
        if kind in thresholds
        for candidate in _candidates(scores, kind, rule, thresholds[kind])
    ]
    return sorted(found, key=lambda candidate: candidate.onset)


def _candidates(
    scores: Scores, kind: Kind, rule: EventRule, threshold: float
) -> Iterator[Candidate]:
    smoothed, settings = scores.smoothed(kind), AlpecSettings(merge_distance=rule.merge)
    found = predicted_intervals(smoothed, scores.rate, threshold, settings)
    onsets = interval_onsets(smoothed, scores.rate, found, rule.onset)
    # Scores that are still to come can move the smoothing, or merge, this far away.
    reach = rule.smooth + rule.merge + 3 / scores.rate
    columns = (found.start, found.end, found.score, found.peak)
    limits = [*onsets[1:], inf]
    for onset, limit, start, end, score, peak in zip(
        onsets, limits, *(c.tolist() for c in columns), strict=False
    ):
        offset = end
        if rule.onset is Onset.HALF_PEAK:
            offset = half_peak_offset(smoothed, scores.rate, peak, limit)
        if not scores.pending.within(min(onset, start) - reach, max(end, offset) + reach):
            yield Candidate(onset, start, end, score, peak, kind, offset)


def half_peak_offset(smoothed: Samples, rate: float, peak: float, limit: float = inf) -> float:
    """Where the score, going on from a peak, has fallen to half of it; at the latest `limit`."""
    first = round(peak * rate)
    after = smoothed[first : round(min(limit, peak + _LONGEST_TAIL) * rate) + 1]
    high = np.append(after > after[:1] / 2, False)
    return min(first + int(high.argmin()), len(smoothed), first + len(after)) / rate


def proposed_duration(scores: Scores, onset: float) -> float | None:
    """For an arousal that the clinician adds, if the score rises there."""
    smoothed, rate = scores.smoothed(), scores.rate
    first = round(onset * rate)
    early = np.nan_to_num(smoothed[first : first + round(_PEAK_WITHIN * rate)])
    if not early.size or early.max() < _LEAST_PEAK or early.argmax() == len(early) - 1:
        return None
    offset = half_peak_offset(smoothed, rate, (first + int(early.argmax())) / rate)
    return round(max(offset - onset, SHORTEST_AROUSAL), 3)


def interval_onsets(smoothed: Samples, rate: float, found: Intervals, onset: Onset) -> list[float]:
    if onset is Onset.HALF_PEAK:
        return list(_half_peak_onsets(smoothed, rate, found))
    return [float(time) for time in (found.peak if onset is Onset.PEAK else found.start)]


def _half_peak_onsets(smoothed: Samples, rate: float, found: Intervals) -> Iterator[float]:
    """Where the score, going back from each peak, has fallen to half of it.

    If it stays higher all the way to the candidate before, the onset is the valley between the
    two, so that no two candidates point at the same moment.
    """
    floor = 0
    for peak_time, end in zip(found.peak.tolist(), found.end.tolist(), strict=True):
        peak = round(peak_time * rate)
        before = smoothed[floor : peak + 1][::-1]
        high = before > before[0] / 2
        if not high.all():
            back = max(0, int(high.argmin()) - 1)
        else:
            back = int(np.argmin(before)) if floor else peak
        yield (peak - back) / rate
        floor = round(end * rate)
