"""Simulated scorers for the demo's workspace, so that a new user can see a full report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count
from math import inf

import numpy as np

from sleepreview.domain import Candidate, Event, Progress, Recording, Scoring, no_progress
from sleepreview.domain.events import Source
from sleepreview.review import Mark, Mode, Night, Proposal, Verdict, codec
from sleepreview.review.items import queued_time
from sleepreview.review.log import Action
from sleepreview.review.marks import with_cause
from sleepreview.review.session import Step, now
from sleepreview.scoring.matching import match_onsets
from sleepreview.workspace import Workspace, detect_night
from sleepreview.workspace.audits import set_usual_reference


@dataclass(frozen=True)
class Habits:
    """The share of true arousals that are noticed, marks an hour on nothing, and aim in seconds."""

    name: str
    noticed: float
    invented: float
    aim: float


SCORERS = (
    Habits("Simulated scorer A", 0.97, 1.0, 0.6),
    Habits("Simulated scorer B", 0.92, 2.0, 1.0),
    Habits("Simulated scorer C", 0.95, 8.0, 1.2),
    Habits("Simulated scorer D", 0.68, 1.0, 1.6),
)
_DAYS_APART = 24
_STEP = timedelta(seconds=100)


def add_simulated_reviewers(
    workspace: Workspace,
    nights: Sequence[tuple[Recording, Scoring]],
    progress: Progress = no_progress,
) -> None:
    """Each scorer scores each night blind, and some days later with the model's help.

    `nights` come with their simulated truth. What is already there is not scored again.
    """
    today = now().replace(hour=9, minute=0, second=0, microsecond=0)
    for number, (recording, truth) in enumerate(nights):
        progress(number / len(nights), "Simulating scorers")
        night = workspace.add_night(recording)
        proposal = detect_night(workspace, recording).proposal
        day = today - timedelta(days=_DAYS_APART * (len(nights) - number))
        for which, habits in enumerate(SCORERS):
            if workspace.night_folder(night.fingerprint).reviews.every(habits.name):
                continue
            random = np.random.default_rng([number, which])
            simulate_review(workspace, night, truth, habits, None, day, random)
            later = day + timedelta(days=10)
            simulate_review(workspace, night, truth, habits, proposal, later, random)
    set_usual_reference(workspace, SCORERS[0].name)


def _opinion(
    random: np.random.Generator, habits: Habits, truth: Scoring, night: Night
) -> list[Event]:
    events = [event for event in truth.arousals if random.random() < habits.noticed]
    sleep = truth.hypnogram.sleep if truth.hypnogram else night.recorded
    for _ in range(random.poisson(habits.invented * night.duration / 3600)):
        onset = float(random.uniform(0, night.duration))
        if onset in sleep and all(abs(onset - event.onset) > 25 for event in events):
            events.append(Event(onset, float(random.uniform(3, 7))))
    return [
        replace(
            event,
            onset=float(np.clip(random.normal(event.onset, habits.aim), 0, night.duration - 1)),
            duration=max(3.0, round(random.normal(event.duration or 5, habits.aim), 1)),
        )
        for event in events
    ]


def _added(event: Event, unaided: bool) -> Mark:
    return replace(Mark.of(0, event, Source.SET, inf), unaided=unaided)


def _accepted(found: Candidate, event: Event) -> Mark:
    mark = Mark(0, Verdict.ACCEPTED, found.onset, duration=found.duration, candidate=found)
    return with_cause(replace(mark, duration_source=Source.PROPOSED), event.cause, Source.SET)


def _answers(
    random: np.random.Generator, habits: Habits, truth: Scoring, night: Night, proposal: Proposal
) -> list[Mark]:
    """With candidates on screen a scorer overlooks less, and invents less."""
    guided = replace(habits, noticed=(1 + habits.noticed) / 2, invented=habits.invented / 2)
    events = _opinion(random, guided, truth, night)
    queued = queued_time(night.duration, truth.hypnogram, None)
    shown = [candidate for candidate in proposal.candidates if candidate.onset in queued]
    seen_as = dict(match_onsets([c.onset for c in shown], [e.onset for e in events]))
    marks = [
        _accepted(found, events[seen_as[n]])
        if n in seen_as
        else Mark(0, Verdict.REJECTED, found.onset, candidate=found)
        for n, found in enumerate(shown)
    ]
    return marks + [_added(e, False) for n, e in enumerate(events) if n not in seen_as.values()]


def simulate_review(
    workspace: Workspace,
    night: Night,
    truth: Scoring,
    habits: Habits,
    proposal: Proposal | None,
    at: datetime,
    random: np.random.Generator,
) -> None:
    """Store one finished review: assisted by `proposal`, or blind without one."""
    if proposal:
        marks = _answers(random, habits, truth, night, proposal)
    else:
        marks = [_added(event, True) for event in _opinion(random, habits, truth, night)]
    # The marks go in with the first entry, since each later one waits for the disk.
    steps: list[Step] = [
        (Action.MARK, {"mark": codec.dump_mark(replace(mark, id=number))})
        for number, mark in enumerate(marks, 1)
    ]
    if proposal:
        steps.insert(0, (Action.PROPOSE, codec.dump_proposal(proposal)))
    if stages := codec.dump_hypnogram(truth.hypnogram):
        steps.insert(0, (Action.HYPNOGRAM, stages))
    times: Iterator[datetime] = (at + n * _STEP for n in count())
    mode = Mode.ASSISTED if proposal else Mode.BLIND
    with workspace.start_review(
        night, habits.name, mode, steps=steps, clock=lambda: next(times)
    ) as session:
        session.look(night.recorded)
        session.save_view()
        session.finish()
