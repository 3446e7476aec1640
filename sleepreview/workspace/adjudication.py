"""Lays several scorings of a night over one another, to be adjudicated into one."""

from collections.abc import Sequence
from statistics import median

from sleepreview.domain import Candidate, Event, SleepReviewError
from sleepreview.review import codec
from sleepreview.review.log import Action
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.session import ReviewSession, Step
from sleepreview.review.values import Mode, Overlay, ReviewSnapshot
from sleepreview.scoring.matching import group_onsets
from sleepreview.workspace.workspace import CONSENSUS_BY, Workspace


def consensus_name(adjudicator: str) -> str:
    """A consensus has a name of its own, so that it never hides the adjudicator's own review."""
    return CONSENSUS_BY + adjudicator


def start_consensus(
    workspace: Workspace, reviews: Sequence[ReviewSnapshot], adjudicator: str
) -> ReviewSession:
    """What everyone marked is accepted from the start; everything else is pending.

    A cluster's score is the share of the scorers who marked it.
    """
    if len(reviews) < 2 or len({review.night.fingerprint for review in reviews}) > 1:
        raise SleepReviewError("Choose at least two scorings of the same night.")
    onsets = [[event.onset for event in review.arousals] for review in reviews]
    clusters: list[Candidate] = []
    steps: list[Step] = []
    for group in group_onsets(onsets):
        events = [reviews[scorer].arousals[index] for scorer, index in group.items()]
        clusters.append(_cluster(events, len(reviews)))
        if len(events) == len(reviews):
            mark = _agreed(len(steps) + 1, events, clusters[-1])
            steps.append((Action.MARK, {"mark": codec.dump_mark(mark)}))
    hypnograms = sorted((r.hypnogram for r in reviews if r.hypnogram), key=lambda h: h.automatic)
    if hypnograms and (stages := codec.dump_hypnogram(hypnograms[0])):
        steps.append((Action.HYPNOGRAM, stages))
    shared = reviews[0].night.recorded
    for review in reviews:
        shared &= review.seen & review.scope
    steps.append((Action.VIEW, {"seen": list(shared), "position": None}))
    overlays = [
        Overlay(f"{review.clinician} ({review.mode.text.lower()})", tuple(times), review.seen)
        for review, times in zip(reviews, onsets, strict=True)
    ]
    begin = {
        "overlays": codec.dump_overlays(overlays),
        "clusters": [codec.dump_candidate(cluster) for cluster in clusters],
    }
    name = consensus_name(adjudicator)
    return workspace.start_review(reviews[0].night, name, Mode.CONSENSUS, steps=steps, begin=begin)


def _cluster(events: Sequence[Event], scorers: int) -> Candidate:
    onsets = [event.onset for event in events]
    middle = median(onsets)
    return Candidate(middle, min(onsets), max(onsets), len(events) / scorers, middle)


def _agreed(number: int, events: Sequence[Event], cluster: Candidate) -> Mark:
    durations = [event.duration for event in events if event.duration]
    causes = {event.cause for event in events} - {None}
    return Mark(
        number,
        Verdict.ACCEPTED,
        cluster.onset,
        duration=median(durations) if durations else None,
        cause=causes.pop() if len(causes) == 1 else None,
        candidate=cluster,
    )
