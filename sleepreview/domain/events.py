"""Scored events, and the candidates that a model proposes."""

from dataclasses import dataclass, field
from enum import StrEnum

SHORTEST_AROUSAL = 3.0
# A RERA's arousal starts within it, or up to this long after it.
AROUSAL_FOLLOWS = 5.0


class Kind(StrEnum):
    AROUSAL = "arousal"
    RESPIRATORY = "respiratory"
    LIMB = "limb"
    SNORE = "snore"
    OTHER = "other"


EVENT_LABELS = {
    Kind.AROUSAL: "Arousal",
    Kind.LIMB: "Limb movement",
    Kind.RESPIRATORY: "Respiratory event",
    Kind.SNORE: "Snore",
    Kind.OTHER: "Event",
}


class Cause(StrEnum):
    SPONTANEOUS = "spontaneous"
    RESPIRATORY = "respiratory"
    RERA = "rera"
    LIMB = "limb"
    SNORE = "snore"

    @property
    def text(self) -> str:
        return "RERA" if self is Cause.RERA else self.value


class Subtype(StrEnum):
    """What the clinical rules need to know of an event, beyond its kind."""

    APNEA = "apnea"
    HYPOPNEA = "hypopnea"
    RERA = "rera"
    DESATURATION = "desaturation"
    LIGHTS_OFF = "lights-off"
    LIGHTS_ON = "lights-on"


class Source(StrEnum):
    """Where an arousal's duration or cause came from."""

    PROPOSED = "proposed"
    SET = "set"
    TAKEN = "taken"


@dataclass(frozen=True, slots=True)
class Event:
    """Something scored, at `onset` seconds from the first sample.

    `duration` is None where only the onset is known. `label` is the file's own word for it, and
    `cause` what an arousal followed. `automatic` events were scored by a machine. `channel` is
    what stood after "@@" in an EDF+ label.
    """

    onset: float
    duration: float | None = None
    kind: Kind = Kind.AROUSAL
    label: str = "Arousal"
    cause: Cause | None = None
    note: str = ""
    # These describe an event without making it another, so they are left out of comparisons.
    subtype: Subtype | None = field(default=None, compare=False, repr=False)
    automatic: bool = field(default=False, compare=False, repr=False)
    duration_source: Source | None = field(default=None, compare=False, repr=False)
    cause_source: Source | None = field(default=None, compare=False, repr=False)
    channel: str = field(default="", compare=False, repr=False)

    @property
    def end(self) -> float:
        return self.onset + (self.duration or 0.0)


@dataclass(frozen=True, slots=True)
class Candidate:
    """A stretch `start` to `end` in which a model's smoothed score passes the threshold.

    `score` is the highest one, reached at `peak`. `onset` may lie before `start`. `offset` is
    where the event is proposed to end, if that is known.
    """

    onset: float
    start: float
    end: float
    score: float
    peak: float
    kind: Kind = Kind.AROUSAL
    offset: float | None = None

    @property
    def duration(self) -> float:
        """The proposed one. An arousal lasts at least 3 s."""
        length = (self.end if self.offset is None else self.offset) - self.onset
        return round(max(length, SHORTEST_AROUSAL), 3) if self.kind is Kind.AROUSAL else length
