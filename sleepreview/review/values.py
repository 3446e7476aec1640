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
    Recording,
    Span,
    Spans,
)
from sleepreview.domain.words import counted
from sleepreview.formats.edf.joined import study_name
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
    CHECK = "check"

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
        return cls(fingerprint, study_name(r), r.duration, r.start, r.clock, r.gaps, r.simulated)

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
    None where it was missing or dead. While detection runs it is not `complete`. `weights` is
    the model's `identity`. In `not_scorable` time there was no usable EEG.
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
    not_scorable: Spans = field(default_factory=Spans)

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
class Imported:
    """Where a scoring from elsewhere came from, and the account that brought it in.

    An `aided` one was made with a model's candidates or others' marks in sight.
    """

    files: tuple[str, ...] = ()
    account: str = ""
    aided: bool = False


@dataclass(frozen=True)
class SpotCheck:
    """Pages drawn from `frame`, the sleep that was unseen then: start, end and probability.

    `least` is the lowest probability that any page had.
    """

    pages: tuple[tuple[float, float, float], ...]
    frame: Spans
    least: float


@dataclass(frozen=True)
class ReviewSnapshot:
    """`marks` are in time order. `seen` is the time that was really on screen.

    `proposal` is None while the model is hidden. `first_pass` holds a second look's marks as
    they stood when the model was revealed. `stretch` is the part that was assigned, if any.
    A consensus has `overlays` and `clusters` of the scorers' marks where others have a proposal.
    A check has the `original` arousals, whose marks are numbered from 1 in that order.
    `shown_at` is when it first showed candidates or others' marks. `lights` is from lights off
    to lights on. In an audit, `every_epoch` must be looked at, and not only the sleep.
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
    id: str = ""
    imported: Imported | None = None
    original: tuple[Event, ...] | None = None
    shown_at: datetime | None = None
    lights: Span | None = None
    spot_check: SpotCheck | None = None
    every_epoch: bool = False

    @property
    def is_import(self) -> bool:
        return self.imported is not None or self.mode is Mode.IMPORTED

    @property
    def is_comparison(self) -> bool:
        """Its marks were there before the model, so only the differences need an answer."""
        return self.first_pass is not None or self.original is not None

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
    def in_bed(self) -> Spans:
        """The part of `scope` with the lights off, over which indices are taken."""
        return self.scope.within(*self.lights) if self.lights else self.scope

    @cached_property
    def queued(self) -> Spans:
        stretch = None if self.stretch is None else Spans([self.stretch])
        if self.lights and self.mode is not Mode.CONSENSUS:
            stretch = (stretch or Spans([self.lights])).within(*self.lights)
        # Scorers who disagree in wake still need an answer.
        stages = None if self.mode is Mode.CONSENSUS else self.hypnogram
        return queued_time(self.night.duration, stages, stretch)

    @cached_property
    def deep_wake(self) -> Spans:
        """Wake that no buffer reaches out of."""
        return Spans([(0.0, self.night.duration)]) - queued_time(
            self.night.duration, self.hypnogram, None
        )

    def disputes(self, mark: Mark) -> tuple[bool, bool]:
        """Whether a mark awaits an answer: if the model has nothing there, and if it has."""
        if not (self.is_comparison and mark.unaided and mark.stands):
            return False, False
        original = self.original or ()
        asked = mark.id > len(original) or mark.onset in self.queued
        by_machine = mark.id <= len(original) and original[mark.id - 1].automatic
        used = self.proposal
        silent = bool(used and used.complete and mark.onset not in used.not_scorable)
        return by_machine or (asked and silent), by_machine

    @cached_property
    def items(self) -> list[Item]:
        return build_items(self.candidates, self.marks, self.queued, self.disputes)

    @property
    def pending(self) -> int:
        return sum(item.pending for item in self.items)

    @cached_property
    def to_see(self) -> Spans:
        """What must be looked at before recall means anything: sleep, or all if none is staged."""
        if self.every_epoch:
            return self.scope
        asleep = self.in_bed & self.hypnogram.sleep if self.hypnogram else None
        return asleep or self.in_bed or self.scope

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
