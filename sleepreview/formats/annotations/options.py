"""What the user can say about a scoring file that leaves something open."""

import re
from dataclasses import dataclass
from pathlib import Path

from sleepreview.domain import SleepReviewError

_ALLOWED = {
    "dates": ("day-first", "month-first", "ignore"),
    "decimal": ("point", "comma"),
    "time_unit": ("s", "ms", "min", "h", "days", "clock", "elapsed"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """`AmbiguousError.option` names one of these fields, and its `choices` are values for it."""

    columns: str | None = None
    """Which column is what, by title or number: "onset=Begin,duration=3,label=Type"."""
    stage_codes: str | None = None
    """What numbered stages mean: "0=W,1=N1,2=N2,3=N3,4=R", or "none" if they are not stages."""
    dates: str | None = None
    """How to read dates: "day-first", "month-first", or "ignore" to use the time of day alone."""
    time_unit: str | None = None
    """What onsets are: "s", "ms", "min", "h", a rate ("256Hz"), "days", "clock" or "elapsed"."""
    decimal: str | None = None
    """The decimal mark: "point" or "comma"."""
    encoding: str | None = None
    """The code page of a text file that is not in Unicode or a Western one, such as "cp1251"."""
    vocabulary: Path | None = None
    """The lab's own labels, tried before the bundled ones."""

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            value, is_unit = getattr(self, name), name == "time_unit"
            if value is not None and value not in allowed and not (is_unit and self.rate):
                raise SleepReviewError(
                    f"--{name.replace('_', '-')} cannot be {value!r}. Use one of: "
                    f"{', '.join(allowed)}{', or a rate such as 256Hz' * is_unit}."
                )

    @property
    def rate(self) -> float | None:
        """Samples a second, if `time_unit` says that onsets count samples."""
        match = re.fullmatch(r"(\d{1,9}\.?\d*) ?hz", self.time_unit or "", re.IGNORECASE)
        return (float(match[1]) or None) if match else None
