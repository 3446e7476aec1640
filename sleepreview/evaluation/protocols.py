"""The choices in judging one scoring against another. Light, so that `--help` stays quick."""

from enum import StrEnum

from sleepreview.domain import Event


class Protocol(StrEnum):
    ALPEC = "alpec"
    PRESENCE = "presence"
    DURATION = "duration"
    PRESENCE_DURATION = "presence-duration"
    ONSET = "onset"
    WINDOW = "window"

    @property
    def needs_durations(self) -> bool:
        return self in (Protocol.PRESENCE, Protocol.DURATION, Protocol.PRESENCE_DURATION)


class Classes(StrEnum):
    """What two events must share to be a hit and not a confusion."""

    KIND = "kind"
    CAUSE = "cause"
    LABEL = "label"

    def of(self, event: Event) -> str:
        return str(getattr(event, self.value) or "none")
