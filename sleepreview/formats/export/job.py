"""What every writer is given."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from sleepreview.domain import Cause, Event, Hypnogram, Progress, Provenance, Recording, StageRun
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.annotations.provenance import facts_of
from sleepreview.formats.annotations.vocabulary import Vocabulary, load_vocabulary

UNSCORED = "unscored"
"""The mode of a copy that leaves without arousals, for someone else to score."""


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What goes into a file beside the clinician's own events.

    `carried` are events scored elsewhere, which leave under their own labels. A copy with
    `signals`, and an EDF+ of the `whole` scoring, also hold the recording's own annotations.
    `labels` and `channel` are for the clinician's arousals in EDF+.
    """

    hypnogram: Hypnogram | None = None
    carried: tuple[Event, ...] = ()
    signals: bool = False
    whole: bool = False
    deidentify: bool = False
    labels: dict[Cause | None, str] = field(default_factory=dict)
    channel: str = ""
    byte_order_mark: bool = False


@dataclass
class ExportJob:
    """`events` and `carried` are in time order, with the labels and notes that tables get."""

    target: Path
    recording: Recording
    events: tuple[Event, ...]
    carried: tuple[Event, ...]
    provenance: Provenance
    contents: Contents
    options: ReadOptions
    progress: Progress
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return load_vocabulary(self.options)

    @property
    def every_event(self) -> list[Event]:
        return sorted([*self.events, *self.carried], key=lambda event: event.onset)

    @property
    def deidentify(self) -> bool:
        return self.contents.deidentify

    @property
    def runs(self) -> tuple[StageRun, ...]:
        return self.contents.hypnogram.runs if self.contents.hypnogram else ()

    @property
    def automatic(self) -> bool:
        return bool(self.contents.hypnogram and self.contents.hypnogram.automatic)

    @property
    def facts(self) -> dict[str, str]:
        return facts_of(self.provenance)


def decimal(seconds: float) -> str:
    """Without an exponent, to the microsecond."""
    return f"{round(seconds, 6) + 0.0:.6f}".rstrip("0").rstrip(".")
