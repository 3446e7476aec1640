"""What every scoring reader is given, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sleepreview.domain import AmbiguousError, FileError, Kind, Provenance, Recording, Stage
from sleepreview.domain.patient import Patient
from sleepreview.formats.annotations.options import ReadOptions, flag_name
from sleepreview.formats.annotations.vocabulary import Vocabulary

PREVIEW_ROWS = 12


@dataclass(frozen=True, slots=True)
class RawEntry:
    """One entry of a file, at its time in the recording, before its label is interpreted.

    `family` is the heading that the file puts it under. `in_stages` says that it comes from a
    column or track of stages. `stage` and `kind` are set where the format itself settles them.
    """

    onset: float
    duration: float | None
    label: str
    channel: str = ""
    family: str = ""
    cause: str = ""
    note: str = ""
    in_stages: bool = False
    automatic: bool = False
    stage: Stage | None = None
    kind: Kind | None = None
    channel_in_label: bool = False


@dataclass(frozen=True)
class RawScoring:
    """`end` is where the file says the night ends.

    `changes` says that the format marks changes of stage, so that the last lasts until the end.
    """

    marks: Sequence[RawEntry]
    end: float | None = None
    changes: bool = False
    patient: Patient = Patient()
    provenance: Provenance | None = None


@dataclass
class ParserState:
    """One file being read.

    `origin` is the time of day, in seconds, that its clock times were counted from.
    """

    path: Path
    recording: Recording | None
    options: ReadOptions
    vocabulary: Vocabulary
    warnings: list[str] = field(default_factory=list)
    preview: Sequence[Sequence[str]] = ()
    origin: float | None = None

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def warn_of_lines(self, numbers: Sequence[int], why: str) -> None:
        if numbers:
            lines = "Line" if len(numbers) == 1 else "Lines"
            self.warn(f"{lines} {listed(numbers)}: {why}.")

    def error(self, cause: str) -> FileError:
        return FileError(self.path, cause)

    def question(self, question: str, option: str, choices: Mapping[str, str]) -> AmbiguousError:
        hint = " or ".join(f"{flag_name(option)} {value}" for value in choices)
        return AmbiguousError(
            self.path,
            question,
            option=option,
            hint=f"Say which with, for example, {hint}.",
            choices=choices,
            preview=self.preview,
        )


def listed(items: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:39] + "…")
