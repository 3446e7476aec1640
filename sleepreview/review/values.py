"""A review as it stands at one moment, for anything that only reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, time
from enum import StrEnum
from functools import cached_property
from math import floor
from pathlib import Path

from sleepreview.domain import (
    Candidate,
    Event,
    Hypnogram,
    Kind,
    Provenance,
    Recording,
    Span,
    Spans,
)
from sleepreview.domain.words import counted
from sleepreview.review.items import BUFFER, Item, State, build_items, queued_time
from sleepreview.review.marks import Mark

# Less than this, left over between two pages, hides no arousal.
_SLIVER = 1.0


class Mode(StrEnum):
    ASSISTED = "assisted"
    SECOND_LOOK = "second-look"
    BLIND = "blind"
    IMPORTED = "imported"
    CONSENSUS = "consensus"

    @property
    def text(self) -> str:
        return self.value.replace("-", " ").capitalize()

    def is_unaided(self, revealed: bool) -> bool:
        """Neither the model nor anyone else's marks may show."""
        return self in (Mode.BLIND, Mode.SECOND_LOOK) and not revealed


class Origin(StrEnum):
    """Where a threshold came from."""

    DEFAULT = "default"
    CALIBRATED = "calibrated"
    MANUAL = "manual"


@dataclass(frozen=True)
class Night:
    fingerprint: str
    name: str
    duration: float
    start: datetime | None = None
    clock: time | None = None
    gaps: Spans = field(default_factory=Spans)
    simulated: bool = False

    @classmethod
    def of(cls, recording: Recording, fingerprint: str) -> "Night":
        r = recording
        return cls(fingerprint, r.path.stem, r.duration, r.start, r.clock, r.gaps, r.simulated)

    @cached_property
    def recorded(self) -> Spans:
        return Spans([(0.0, self.duration)]) - self.gaps

    def time_text(self, seconds: float) -> str:
        """The clock time; where that is unknown, the time since the first sample, after a +."""
        if self.clock is not None:
            seconds += self.clock_seconds
        minutes, second = divmod(floor(seconds + 1e-6), 60)
        hour, minute = divmod(minutes, 60)
        if self.clock is None:
            return f"+{hour}:{minute:02}:{second:02}"
        return f"{hour % 24:02}:{minute:02}:{second:02}"

    @property
    def clock_seconds(self) -> float:
        """Seconds from midnight to the first sample; 0 where that is unknown."""
        at = self.clock or time()
        return at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6


@dataclass(frozen=True)
class Proposal:
    """What a model put before the clinician.

    `nights` is how many the threshold was calibrated on. `leads` names what filled each input,
    None where it was missing or dead. While detection runs it is not `complete`.
    """

    model: str
    weights: str
    thresholds: Mapping[Kind, float]
    origin: Origin = Origin.DEFAULT
    nights: int = 0
    leads: Mapping[str, str | None] = field(default_factory=dict)
    eeg_only: bool = False
    candidates: tuple[Candidate, ...] = ()
    complete: bool = True

    @property
    def kind(self) -> Kind:
        """Arousals, unless the model finds none."""
        return Kind.AROUSAL if Kind.AROUSAL in self.thresholds else next(iter(self.thresholds))

    @property
    def threshold(self) -> float:
        return self.thresholds[self.kind]

    @property
    def origin_text(self) -> str:
        if self.origin is Origin.CALIBRATED:
            return f"calibrated on {counted(self.nights, 'night')}"
        return "default, not calibrated" if self.origin is Origin.DEFAULT else "set by hand"


@dataclass(frozen=True)
class Overlay:
    """One scorer's onsets, as laid under a consensus."""

    name: str
    onsets: tuple[float, ...]
    seen: Spans


@dataclass(frozen=True)
class ReviewSnapshot:
    """`marks` are in time order. `seen` is the time that was really on screen.

    `proposal` is None while the model is hidden. `first_pass` holds a second look's marks as
    they stood when the model was revealed. `stretch` is the part that was assigned, if any.
    A consensus has `overlays` and `clusters` of the scorers' marks where others have a proposal.
    """

    path: Path
    night: Night
    clinician: str
    mode: Mode
    started_at: datetime
    updated_at: datetime
    finished_at: datetime | None = None
    seconds_spent: float = 0.0
    marks: tuple[Mark, ...] = ()
    proposal: Proposal | None = None
    hypnogram: Hypnogram | None = None
    seen: Spans = field(default_factory=Spans)
    stretch: Span | None = None
    first_pass: tuple[Mark, ...] | None = None
    overlays: tuple[Overlay, ...] = ()
    clusters: tuple[Candidate, ...] = ()

    @property
    def finished(self) -> bool:
        return self.finished_at is not None

    @property
    def unaided(self) -> bool:
        return self.mode.is_unaided(revealed=self.first_pass is not None)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.proposal.candidates if self.proposal else self.clusters

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """What the clinician accepted or added, of every kind."""
        return tuple(mark.event for mark in self.marks if mark.stands)

    @cached_property
    def arousals(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.kind is Kind.AROUSAL)

    @cached_property
    def scope(self) -> Spans:
        """The recorded time that this review is about."""
        recorded = self.night.recorded
        return recorded if self.stretch is None else recorded & Spans([self.stretch])

    @cached_property
    def queued(self) -> Spans:
        stretch = None if self.stretch is None else Spans([self.stretch])
        # Scorers who disagree in wake still need an answer.
        stages = None if self.mode is Mode.CONSENSUS else self.hypnogram
        return queued_time(self.night.duration, stages, stretch)

    @cached_property
    def deep_wake(self) -> Spans:
        """Wake that no buffer reaches out of."""
        return Spans([(0.0, self.night.duration)]) - queued_time(
            self.night.duration, self.hypnogram, None
        )

    @cached_property
    def items(self) -> list[Item]:
        dispute = self.first_pass is not None and bool(self.proposal and self.proposal.complete)
        return build_items(self.candidates, self.marks, self.queued, dispute)

    @property
    def pending(self) -> int:
        return sum(item.pending for item in self.items)

    @cached_property
    def to_see(self) -> Spans:
        """What must be looked at before recall means anything: sleep, or all if none is staged."""
        if self.hypnogram is None:
            return self.scope
        return self.scope & self.hypnogram.sleep or self.scope

    @cached_property
    def unseen(self) -> Spans:
        return Spans(span for span in self.to_see - self.seen if span[1] - span[0] >= _SLIVER)

    @property
    def covered(self) -> bool:
        return not self.unseen

    @property
    def coverage(self) -> float:
        return 1 - self.unseen.seconds / self.to_see.seconds if self.unseen else 1.0

    def judged(self, kind: Kind = Kind.AROUSAL) -> Spans:
        """Time in which no mark means no event: seen, and clear of what is pending or unsure."""
        undecided = Spans(
            (item.onset - BUFFER, max(item.onset + BUFFER, item.shown.end if item.shown else 0.0))
            for item in self.items
            if item.kind is kind and item.state in (State.PENDING, State.UNSURE)
        )
        return (self.seen & self.scope) - undecided

    @property
    def provenance(self) -> Provenance:
        who, how, simulated = self.clinician, self.mode.value, self.night.simulated
        if (used := self.proposal) is None:
            return Provenance(who, how, simulated=simulated)
        return Provenance(who, how, used.model, used.weights, used.threshold, simulated)
