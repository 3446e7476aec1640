"""What an agreement report is about."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from pathlib import PurePath

from sleepreview.domain import EpochGrid, SleepReviewError, Span


@dataclass(frozen=True)
class Selection:
    """Whose work to report on, and which. An empty field leaves nothing out.

    `nights` are names, or patterns such as "qa-*". `since` and `until` are days on which a review
    was finished, both included. `epochs` are the first and last to compare, counted from 1.
    `reference` names a scorer; None is the lab's usual one, and "" is nobody.
    """

    clinicians: Sequence[str] = ()
    nights: Sequence[str] = ()
    since: date | None = None
    until: date | None = None
    epochs: tuple[int, int] | None = None
    reference: str | None = None

    def __post_init__(self) -> None:
        if self.since and self.until and self.until < self.since:
            raise SleepReviewError(f"The dates end on {self.until}, before {self.since}.")
        if self.epochs and not 1 <= self.epochs[0] <= self.epochs[1]:
            raise SleepReviewError("Epochs count from 1, and the last cannot precede the first.")

    def stretch(self, grid: EpochGrid) -> Span | None:
        return grid.stretch(*self.epochs) if self.epochs else None

    def covers(self, clinician: str, day: date) -> bool:
        wanted = not self.clinicians or clinician.casefold() in map(str.casefold, self.clinicians)
        return wanted and (self.since or day) <= day <= (self.until or day)


def names_night(pattern: str, name: str) -> bool:
    """By its name, its file's name, or a pattern."""
    pattern, name = pattern.casefold(), name.casefold()
    if pattern == name or (name in pattern and PurePath(pattern).stem == name):
        return True
    return ("*" in pattern or "?" in pattern) and fnmatchcase(name, pattern)
