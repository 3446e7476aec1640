"""What a scoring file holds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sleepreview.domain.events import Event, Kind, Subtype
from sleepreview.domain.hypnogram import EPOCH, Hypnogram
from sleepreview.domain.patient import Patient
from sleepreview.domain.spans import Span


@dataclass(frozen=True)
class Provenance:
    """Who made a scoring and with what help. Travels with every export.

    `stretch` is the part that was assigned. An `exposed` scorer had seen candidates or others'
    marks, whatever the `mode`.
    """

    clinician: str
    mode: str
    model: str | None = None
    weights: str | None = None
    threshold: float | None = None
    simulated: bool = False
    stretch: Span | None = None
    exposed: bool = False

    @property
    def aided(self) -> bool:
        """A model's candidates or another scorer's marks could have shaped it."""
        return self.exposed or bool(self.model) or self.mode in ("assisted", "check", "consensus")


@dataclass(frozen=True, slots=True)
class LabelCount:
    """How often a file has a label, and what it was taken for. None where it is not known."""

    label: str
    count: int
    meaning: str | None


@dataclass(frozen=True)
class Scoring:
    """Events in time order and stages, with whatever the reader had to say about them.

    `files` are those that it was read from, and `patient` is whom their header names.
    `provenance` is None unless SleepReview wrote it.
    """

    events: tuple[Event, ...] = ()
    hypnogram: Hypnogram | None = None
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    patient: Patient = field(default=Patient(), compare=False, repr=False)
    provenance: Provenance | None = field(default=None, compare=False, repr=False)
    labels: tuple[LabelCount, ...] = field(default=(), compare=False, repr=False)

    @property
    def arousals(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.kind is Kind.AROUSAL)


def lights_of(events: Iterable[Event], duration: float) -> Span | None:
    """From the first lights off to the last lights on. The night's end stands in for either."""
    marks = [event for event in events if event.subtype in (Subtype.LIGHTS_OFF, Subtype.LIGHTS_ON)]
    off = min((e.onset for e in marks if e.subtype is Subtype.LIGHTS_OFF), default=0.0)
    last = max(marks, key=lambda event: event.onset, default=None)
    # Lights that go off again after a pause stay off.
    on = last.onset if last and last.subtype is Subtype.LIGHTS_ON else duration
    off, on = max(off, 0.0), min(on, duration)
    return (off, on) if marks and on - off >= EPOCH else None
