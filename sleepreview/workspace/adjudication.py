"""Lays several scorings of a night over one another, to be adjudicated into one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sleepreview.domain import (
    SHORTEST_AROUSAL,
    Candidate,
    Event,
    SleepReviewError,
    Source,
    Span,
    prevailing,
)
from sleepreview.review import codec
from sleepreview.review.log import Action
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.session import ReviewSession, Step
from sleepreview.review.values import Mode, Overlay, ReviewSnapshot
from sleepreview.scoring.matching import group_onsets
from sleepreview.workspace.names import consensus_name
from sleepreview.workspace.opening import OpenNight
from sleepreview.workspace.workspace import Workspace


def comparable(night: OpenNight) -> list[ReviewSnapshot]:
    """The scorings that this clinician may compare. Raises where they may not, or cannot."""
    if night.scoring_unaided:
        raise SleepReviewError("Finish your own unaided scoring before you see anyone else's.")
    reviews = [review for review in night.reviews() if review.mode is not Mode.CONSENSUS]
    if len(reviews) < 2:
        raise SleepReviewError(
            "Comparing needs two scorings of this night. Have a colleague review it, "
            "or use Night, Import a colleague's scoring."
        )
    return reviews


def compare(
    night: OpenNight, reviews: Sequence[ReviewSnapshot], stretch: Span | None = None
) -> Path:
    comparable(night)
    with start_consensus(night.workspace, reviews, night.clinician, stretch) as session:
        return session.state.path


def start_consensus(
    workspace: Workspace,
    reviews: Sequence[ReviewSnapshot],
    adjudicator: str,
    stretch: Span | None = None,
) -> ReviewSession:
    """What everyone marked is accepted from the start; everything else is pending.

    A cluster has the onset and duration of one of its marks, and the share of the scorers who
    made one as its score.
    """
    if len(reviews) < 2 or len({review.night.fingerprint for review in reviews}) > 1:
        raise SleepReviewError("Choose at least two scorings of the same night.")
    onsets = [[event.onset for event in review.arousals] for review in reviews]
    groups = (
        [reviews[scorer].arousals[index] for scorer, index in group.items()]
        for group in group_onsets(onsets)
    )
    clusters: list[Candidate] = []
    steps: list[Step] = (
        [(Action.ASSIGN, {"start": stretch[0], "end": stretch[1]})] if stretch else []
    )
    for events in (part for group in groups for part in _overlapping(group)):
        middle = events[(len(events) - 1) // 2]
        share, end = len(events) / len(reviews), middle.end if middle.duration else None
        cluster = Candidate(
            middle.onset, events[0].onset, events[-1].onset, share, middle.onset, offset=end
        )
        clusters.append(cluster)
        if len(events) == len(reviews):
            causes = {event.cause for event in events} - {None}
            agreed = replace(middle, cause=causes.pop() if len(causes) == 1 else None, note="")
            mark = Mark.of(len(steps) + 1, agreed, Source.TAKEN, reviews[0].night.duration)
            mark = replace(mark, verdict=Verdict.ACCEPTED, candidate=cluster, unaided=False)
            steps.append((Action.MARK, {"mark": codec.dump_mark(mark)}))
    if stages := codec.dump_hypnogram(prevailing(*(review.hypnogram for review in reviews))):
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
        "clusters": list(map(codec.dump_candidate, sorted(clusters, key=lambda c: c.onset))),
    }
    name = consensus_name(adjudicator)
    return workspace.start_review(reviews[0].night, name, Mode.CONSENSUS, steps=steps, begin=begin)


def _overlapping(events: Sequence[Event]) -> Iterator[list[Event]]:
    """Split marks into those that share some time. Marks that share none are a disagreement."""
    part: list[Event] = []
    for event in sorted(events, key=lambda event: event.onset):
        if part and event.onset > min(max(e.end, e.onset + SHORTEST_AROUSAL) for e in part):
            yield part
            part = []
        part.append(event)
    yield part
