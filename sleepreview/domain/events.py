"""Scored events, and the candidates that a model proposes."""

from dataclasses import dataclass
from enum import StrEnum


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


@dataclass(frozen=True, slots=True)
class Event:
    """Something scored. `duration` is None where only the onset is known."""

    onset: float
    duration: float | None = None
    kind: Kind = Kind.AROUSAL
    label: str = "Arousal"
    cause: Cause | None = None
    note: str = ""

    @property
    def end(self) -> float:
        return self.onset + (self.duration or 0.0)


@dataclass(frozen=True, slots=True)
class Candidate:
    """A stretch `start` to `end` in which a model's smoothed score passes the threshold.

    `score` is the highest one, reached at `peak`. `onset` may lie before `start`.
    """

    onset: float
    start: float
    end: float
    score: float
    peak: float
    kind: Kind = Kind.AROUSAL
