"""An arousal and its neighbours: what caused it, and which hypopneas rest on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepreview.domain import SHORTEST_AROUSAL, Cause, Event, Kind, Subtype

FOLLOWS_WITHIN = 5.0
"""The seconds after a breathing event in which an arousal is taken for its, unless a lab says."""
_LIMB_WITHIN = 0.5
# Blood takes this long to carry a fall in oxygen to the finger.
DESATURATION_WITHIN = 30.0
_AFTER: dict[Subtype | None, str] = {
    Subtype.APNEA: "after an apnea",
    Subtype.HYPOPNEA: "after a hypopnea",
    Subtype.RERA: "after a RERA",
}


@dataclass(frozen=True)
class ProposedCause:
    cause: Cause
    why: str


class _Events:
    def __init__(self, events: Iterable[Event]) -> None:
        self.events = list(events)
        self.onsets = np.array([event.onset for event in self.events])
        self.ends = np.array([event.end for event in self.events])

    def touching(self, start: float, end: float) -> list[Event]:
        """Those that begin by `end`, and last until `start`."""
        found = np.flatnonzero((self.onsets <= end) & (self.ends >= start))
        return [self.events[index] for index in found.tolist()]


class Neighbours:
    """The night's scored breathing events, leg movements and desaturations."""

    def __init__(self, events: Sequence[Event], follows_within: float = FOLLOWS_WITHIN) -> None:
        self._within = follows_within
        self._breathing = _Events(
            e for e in events if e.kind is Kind.RESPIRATORY or e.subtype is Subtype.RERA
        )
        self._limbs = _Events(e for e in events if e.kind is Kind.LIMB)
        falls = _Events(e for e in events if e.subtype is Subtype.DESATURATION)
        # With none at all, as without an SpO2 channel, no hypopnea can be said to lack one.
        self.knows_desaturations = bool(falls.events)
        self.hypopneas = [e for e in events if e.subtype is Subtype.HYPOPNEA]
        self._dependent = _Events(
            e
            for e in self.hypopneas
            if not ((falls.onsets >= e.onset) & (falls.onsets <= e.end + DESATURATION_WITHIN)).any()
        )

    @property
    def without_desaturation(self) -> list[Event]:
        """The hypopneas that count only if they end in an arousal."""
        return self._dependent.events

    def cause(self, onset: float, duration: float | None) -> ProposedCause | None:
        """None where no such events were scored, since "spontaneous" would then say nothing."""
        if before := self._breathing.touching(onset - self._within, onset):
            subtype = before[-1].subtype
            cause = Cause.RERA if subtype is Subtype.RERA else Cause.RESPIRATORY
            return ProposedCause(cause, _AFTER.get(subtype, "after a breathing event"))
        end = onset + (duration or SHORTEST_AROUSAL)
        if self._limbs.touching(onset - _LIMB_WITHIN, end + _LIMB_WITHIN):
            return ProposedCause(Cause.LIMB, "with a leg movement")
        if self._breathing.events or self._limbs.events:
            return ProposedCause(Cause.SPONTANEOUS, "no scored event near it")
        return None

    def resting_on(self, onset: float) -> list[Event]:
        """The hypopneas without a desaturation that an arousal at `onset` would make count."""
        return self._dependent.touching(onset - self._within, onset)

    def have_arousal(self, hypopneas: Sequence[Event], onsets: ArrayLike) -> NDArray[np.bool_]:
        ordered, events = np.sort(np.asarray(onsets, np.float64)), _Events(hypopneas)
        before = ordered.searchsorted(events.onsets)
        return np.asarray(ordered.searchsorted(events.ends + self._within, "right") > before)

    def with_neither(self, onsets: ArrayLike) -> list[Event]:
        """The hypopneas that have no desaturation, and no arousal at any of these onsets."""
        bare = ~self.have_arousal(self.without_desaturation, onsets)
        return [event for event, it in zip(self.without_desaturation, bare, strict=True) if it]
