"""A clinician's decision. It belongs to a time in the night, not to a row in a list."""

from dataclasses import dataclass, replace
from enum import StrEnum

from sleepreview.domain import EVENT_LABELS, Candidate, Cause, Event, Kind
from sleepreview.domain.events import Source


class Verdict(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    UNSURE = "unsure"
    ADDED = "added"


@dataclass(frozen=True, slots=True)
class Mark:
    """`candidate` is what was on screen when the clinician decided, if anything was.

    `unaided` marks were made without the model, and not reconsidered since. `label` is the lab's
    own, for an arousal that was taken from its scoring.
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
    duration_source: Source | None = None
    cause_source: Source | None = None
    label: str = ""

    @classmethod
    def of(cls, number: int, event: Event, source: Source, night_end: float) -> "Mark":
        """A mark for an event that was scored elsewhere."""
        duration = event.duration and min(event.duration, night_end - event.onset)
        return cls(
            number,
            Verdict.ADDED,
            event.onset,
            event.kind,
            duration or None,
            event.cause,
            note=event.note,
            unaided=True,
            duration_source=source if duration else None,
            cause_source=source if event.cause else None,
        )

    @property
    def stands(self) -> bool:
        """The clinician says that the event happened."""
        return self.verdict in (Verdict.ACCEPTED, Verdict.ADDED)

    @property
    def event(self) -> Event:
        return Event(
            self.onset,
            self.duration,
            self.kind,
            self.label or EVENT_LABELS[self.kind],
            self.cause,
            self.note,
            duration_source=self.duration_source,
            cause_source=self.cause_source,
        )


def with_cause(mark: Mark, cause: Cause | None, source: Source) -> Mark:
    """Only an arousal has a cause. The lab's label goes when it no longer says the right one."""
    if mark.kind is not Kind.AROUSAL:
        return mark
    label = mark.label if cause is mark.cause else ""
    return replace(mark, cause=cause, cause_source=source if cause else None, label=label)
