"""A scored night as training sees it, and the targets that are made from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Cause, Event, Kind, Span, Spans, Stage
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.scoring.pointwise import sample_labels
from sleepreview.training.recipe import Labels, Recipe, Target
from sleepreview.workspace.nights import ChannelChoice

SHORTEST = {Kind.AROUSAL: 3.0, Kind.LIMB: 0.5, Kind.RESPIRATORY: 10.0}
"""The least that an event lasts under the AASM's rules, in seconds."""
_UNKNOWN_TAIL = 15.0
_ALWAYS = Spans([(-inf, inf)])


@dataclass(frozen=True, kw_only=True)
class LabelledNight(ScoredNight):
    """`others` is what `judged` is for arousals, for each other kind that was scored.

    `unseen` is the time that a reviewer never had on screen. Nothing is learnt from it, but a
    candidate there counts as a false alarm, so no model gains from what nobody checked.
    `covered` says that all the sleep was looked at.
    """

    fingerprint: str
    others: Mapping[Kind, Spans] = field(default_factory=dict)
    unseen: Mapping[Kind, Spans] = field(default_factory=dict)
    covered: bool = True
    channels: ChannelChoice = field(default_factory=ChannelChoice)

    @property
    def signature(self) -> tuple[object, ...]:
        """All that a training depends on. It reads the same in every process and folder."""
        hypnogram = self.scoring.hypnogram
        times = (self.judged, sorted(self.others.items()), sorted(self.unseen.items()))
        labels = (self.scoring.events, hypnogram and hypnogram.runs, times)
        return self.fingerprint, self.channels, labels

    def time_for(self, kind: Kind) -> Spans:
        return self.judged if kind is Kind.AROUSAL else self.others.get(kind, Spans())


@dataclass(frozen=True)
class Targets:
    """The positive spans of one kind in one night, and the time that the loss ignores."""

    positive: tuple[Span, ...]
    masked: Spans

    def labels(self, start: float, count: int, rate: float) -> NDArray[np.int8]:
        """1, 0, or -1 where masked, for `count` samples from `start` seconds on."""
        stop = start + count / rate
        positive = [(a - start, b - start) for a, b in self.positive if b >= start and a < stop]
        masked = [(a - start, b - start) for a, b in self.masked.within(start, stop)]
        return sample_labels(positive, count, rate, masked)

    @property
    def known(self) -> Spans:
        return _ALWAYS - self.masked


def extent(event: Event) -> Span:
    """An event's time; for one with an onset only, the least that it can have lasted."""
    return event.onset, event.onset + (event.duration or SHORTEST.get(event.kind, 1.0))


def targets(night: LabelledNight, kind: Kind, recipe: Recipe) -> Targets:
    events = [event for event in night.scoring.events if event.kind is kind]
    masked = (_ALWAYS - night.time_for(kind)) | night.unseen.get(kind, Spans())
    if recipe.target is Target.EVENT:
        positive = [extent(event) for event in events]
        # Where an event with an onset only ended, nobody has said.
        tails = [(e.onset, extent(e)[1] + _UNKNOWN_TAIL) for e in events if not e.duration]
        return Targets(tuple(positive), masked | (Spans(tails) - Spans(positive)))
    half = recipe.alpec.onset_length / 2 if recipe.target is Target.INTERVAL else 0.0
    return Targets(tuple((event.onset - half, event.onset + half) for event in events), masked)


def relabelled(night: LabelledNight, labels: Labels) -> LabelledNight:
    """The night with the arousals that the recipe asks for."""
    arousals, judged = list(night.scoring.arousals), night.judged
    if labels is Labels.SCORED:
        return night
    if labels is Labels.RERA:
        arousals = [event for event in arousals if event.cause is Cause.RERA]
        judged = judged if night.targets is None else night.scored
    elif night.targets is not None:
        arousals = [Event(start, end - start) for start, end in night.targets]
    else:
        judged -= _not_scored_in_challenge(night)
        padded = Spans(_challenge_target(e) for e in arousals if e.cause is not Cause.RESPIRATORY)
        arousals = [Event(start, end - start) for start, end in padded & judged]
    others = [event for event in night.scoring.events if event.kind is not Kind.AROUSAL]
    events = tuple(sorted([*arousals, *others], key=lambda event: event.onset))
    return replace(night, scoring=replace(night.scoring, events=events), judged=judged)


def _challenge_target(event: Event) -> Span:
    """From 2 s before an arousal to 2 s after it, or 10 s after a RERA."""
    start, end = extent(event)
    return start - 2.0, end + (10.0 if event.cause is Cause.RERA else 2.0)


def _not_scored_in_challenge(night: LabelledNight) -> Spans:
    """Wake, apneas, hypopneas and their arousals, with 10 s on either side."""
    breathing = (
        extent(event)
        for event in night.scoring.events
        if event.kind is Kind.RESPIRATORY or event.cause is Cause.RESPIRATORY
    )
    hypnogram = night.scoring.hypnogram
    wake = hypnogram.spans(Stage.W) if hypnogram else Spans()
    return Spans((start - 10.0, end + 10.0) for start, end in (*breathing, *wake))
