"""A clinician's decision. It belongs to a time in the night, not to a row in a list."""

from dataclasses import dataclass
from enum import StrEnum

from sleepreview.domain import EVENT_LABELS, Candidate, Cause, Event, Kind


class Verdict(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    UNSURE = "unsure"
    ADDED = "added"


@dataclass(frozen=True, slots=True)
class Mark:
    """`candidate` is what was on screen when the clinician decided, if anything was.

    `unaided` marks were made with the model hidden, and not reconsidered since.
    """

    id: int
    verdict: Verdict
    onset: float
    kind: Kind = Kind.AROUSAL
    duration: float | None = None
    cause: Cause | None = None
    reason: str = ""
    note: str = ""
    candidate: Candidate | None = None
    unaided: bool = False

    @property
    def stands(self) -> bool:
        """The clinician says that the event happened."""
        return self.verdict in (Verdict.ACCEPTED, Verdict.ADDED)

    @property
    def event(self) -> Event:
        label = EVENT_LABELS[self.kind]
        return Event(self.onset, self.duration, self.kind, label, self.cause, self.note)
