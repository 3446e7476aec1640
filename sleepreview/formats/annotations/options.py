"""What the user can say about a scoring file that leaves something open."""

import re
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from sleepreview.domain import EPOCH, SleepReviewError

_ALLOWED = {
    "dates": ("day-first", "month-first", "ignore"),
    "decimal": ("point", "comma"),
    "time_unit": ("s", "ms", "min", "h", "days", "clock", "elapsed"),
}


def _flag(metavar: str, text: str) -> Any:
    return field(default=None, metadata={"metavar": metavar, "help": text})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The one declaration of the flags that settle a file, for the command line and the API.

    `AmbiguousError.option` names one of them, and its `choices` are values for it.
    """

    columns: str | None = _flag(
        "TEXT", "Which column is what, such as onset=Begin,duration=3,label=Type."
    )
    stage_codes: str | None = _flag(
        "TEXT", "What numbers mean, such as 0=W,1=N1,2=N2,3=N3,4=R; none if they are not stages."
    )
    dates: str | None = _flag("ORDER", "How to read dates: day-first, month-first or ignore.")
    time_unit: str | None = _flag(
        "UNIT",
        "What onsets are: s, ms, min, h, days, clock, elapsed, or samples at a rate (256Hz).",
    )
    decimal: str | None = _flag("MARK", "The decimal mark: point or comma.")
    encoding: str | None = _flag("NAME", "The code page of a text file, such as cp1251.")
    epoch_length: str | None = _flag("SECONDS", "How long an epoch lasts in a file without times.")
    rows: str | None = _flag("COLUMN=VALUE", "Read only these rows, such as session=run-1.")
    from_channel: str | None = _flag(
        "LABEL", "Read the codes in this signal channel; --stage-codes says what they mean."
    )
    vocabulary: Path | None = None
    """The lab's own vocabulary file, tried before the bundled one."""
    meanings: tuple[tuple[str, str], ...] = ()
    """Labels, each with one of `vocabulary.MEANINGS`. They are tried first of all."""

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            value, is_unit = getattr(self, name), name == "time_unit"
            if value is not None and value not in allowed and not (is_unit and self.rate):
                rate = ", or a rate such as 256Hz" if is_unit else ""
                raise SleepReviewError(
                    f"{flag_name(name)} cannot be {value!r}. "
                    f"Use one of: {', '.join(allowed)}{rate}."
                )
        length = re.fullmatch(r"\d{1,3}(\.\d{1,6})?", self.epoch_length or "1")
        if not length or not float(length[0]):
            raise SleepReviewError(
                f"--epoch-length cannot be {self.epoch_length!r}. Give seconds, such as 15."
            )

    @property
    def rate(self) -> float | None:
        """Samples a second, if `time_unit` says that onsets count samples."""
        match = re.fullmatch(r"(\d{1,9}\.?\d*) ?hz", self.time_unit or "", re.IGNORECASE)
        return (float(match[1]) or None) if match else None

    @property
    def epoch(self) -> float:
        return float(self.epoch_length or EPOCH)


FLAGS = {entry.name: entry.metadata for entry in fields(ReadOptions) if entry.metadata}


def flag_name(option: str) -> str:
    return "--" + option.replace("_", "-")
