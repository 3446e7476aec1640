"""What every writer is given."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from sleepreview.about import VERSION
from sleepreview.domain import Event, Hypnogram, Progress, Provenance, Recording, StageRun

SOFTWARE = "SleepReview"


@dataclass
class ExportJob:
    """`events` are in time order, with the labels and notes that will be written."""

    target: Path
    recording: Recording
    events: tuple[Event, ...]
    provenance: Provenance
    hypnogram: Hypnogram | None
    signals: bool
    deidentify: bool
    vocabulary: Path | None
    progress: Progress
    warnings: list[str] = field(default_factory=list)

    @property
    def runs(self) -> tuple[StageRun, ...]:
        return self.hypnogram.runs if self.hypnogram else ()

    @property
    def automatic(self) -> bool:
        return bool(self.hypnogram and self.hypnogram.automatic)

    @property
    def facts(self) -> dict[str, str]:
        """Who scored and with what, as text; "" where there is nothing to say."""
        facts = {k: "" if v is None else str(v) for k, v in asdict(self.provenance).items()}
        simulated = "true" if self.provenance.simulated else "false"
        return facts | {"simulated": simulated, "software": f"{SOFTWARE} {VERSION}"}


def decimal(seconds: float) -> str:
    """Without an exponent, to the microsecond."""
    return f"{round(seconds, 6) + 0.0:.6f}".rstrip("0").rstrip(".")
