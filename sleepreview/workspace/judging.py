"""What one finished review says about a model at each threshold."""

from dataclasses import replace

import numpy as np

from sleepreview.detection import Model, Scores
from sleepreview.detection.model import weights_of
from sleepreview.domain import Kind, Spans
from sleepreview.review.items import Item, State
from sleepreview.review.spot_checking import usable_check, weights
from sleepreview.review.values import Mode, ReviewSnapshot
from sleepreview.scoring.alpec import AlpecSettings, match, predicted_intervals
from sleepreview.scoring.judged_curves import THRESHOLDS, NightCurve, position
from sleepreview.scoring.time_sets import edges_of, inside

# The share of a threshold's candidates that must have had an answer for it to be judged.
_ANSWERED = 0.9


def judge(review: ReviewSnapshot, scores: Scores, model: Model) -> NightCurve | None:
    """None if the review can judge no threshold of this model.

    Where all sleep was looked at, it can judge them all; after a spot check, by estimate.
    Otherwise it can judge only those whose candidates it was shown. Candidates set aside in wake,
    pending or unsure count for nothing, and neither does time that was not scorable.
    """
    settings = AlpecSettings(merge_distance=model.card.events[Kind.AROUSAL].merge)
    smoothed, proposal = scores.smoothed(), review.proposal
    shown, check = proposal if was_shown(review, model) else None, usable_check(review)
    items = [i for i in review.items if i.kind is Kind.AROUSAL] if shown else []
    floor = _answered_from(items, position(shown.threshold)) if shown else 0
    if floor is None or not review.to_see:
        return None
    queued = replace(review, mode=Mode.ASSISTED).queued
    time = Spans(
        (item.candidate.start, item.candidate.end)
        for item in items
        if item.candidate
        and (item.stands or (item.state is State.REJECTED and item.onset in queued))
    )
    if review.covered or check:
        time |= (review.judged() | (check.frame if check else Spans())) & queued
        floor = 0 if shown and floor == position(shown.threshold) else floor
    elif not (shown and shown.complete and _same_scores(review, scores, settings, shown.threshold)):
        return None
    scorable = review.in_bed - scores.not_scorable
    references = [event for event in review.arousals if event.onset in scorable]
    onsets = np.array([event.onset for event in references])
    stand_for = weights(check, onsets) if check else np.ones(len(onsets))
    edges = edges_of(time)
    hits, candidates = [0.0] * floor, [0] * floor
    for threshold in THRESHOLDS[floor:]:
        found = predicted_intervals(smoothed, scores.rate, threshold, settings)
        kept = inside(edges, found.peak)
        spans = list(zip(found.start[kept].tolist(), found.end[kept].tolist(), strict=True))
        found_ones = [at for at, _ in match(references, spans, settings, review.night.duration)]
        hits.append(min(float(stand_for[found_ones].sum()), len(spans)))
        candidates.append(len(spans))
    hours = review.to_see.seconds / 3600
    whole = review.covered or check is not None
    return NightCurve(hits, candidates, float(stand_for.sum()), hours, floor, whole)


def was_shown(review: ReviewSnapshot, model: Model) -> bool:
    """Behind either chain, the same weights give nearly the same candidates."""
    return review.proposal is not None and weights_of(review.proposal.weights) == model.weights_hash


def _answered_from(items: list[Item], lowest: int) -> int | None:
    """The position of the lowest threshold whose candidates were nearly all answered."""
    asked = [
        (item.candidate.score, item.pending) for item in items if item.candidate and not item.aside
    ]
    for at in range(lowest, len(THRESHOLDS)):
        pending = [waiting for score, waiting in asked if score >= THRESHOLDS[at]]
        if not pending and at > lowest:
            break
        if pending.count(False) >= _ANSWERED * len(pending):
            return at
    return None


def _same_scores(
    review: ReviewSnapshot, scores: Scores, settings: AlpecSettings, threshold: float
) -> bool:
    """Scores from other channels have other candidates, which nobody answered."""
    peaks = predicted_intervals(scores.smoothed(), scores.rate, threshold, settings).peak
    shown = Spans((c.start, c.end) for c in review.candidates if c.kind is Kind.AROUSAL)
    known = np.count_nonzero(inside(edges_of(shown), peaks))
    return bool(known >= _ANSWERED * max(len(peaks), len(shown)))
