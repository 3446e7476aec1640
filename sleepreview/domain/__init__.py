"""Plain typed values that every layer shares. Time is seconds from the first sample."""

from sleepreview.domain.epochs import EpochGrid
from sleepreview.domain.errors import (
    AmbiguousError,
    CancelledError,
    FileError,
    OtherPatientError,
    SleepReviewError,
    naming,
)
from sleepreview.domain.events import (
    EVENT_LABELS,
    SHORTEST_AROUSAL,
    Candidate,
    Cause,
    Event,
    Kind,
    Source,
    Subtype,
)
from sleepreview.domain.hypnogram import (
    EPOCH,
    SLEEP_STAGES,
    Hypnogram,
    Stage,
    StageRun,
    epoch_count,
    prevailing,
)
from sleepreview.domain.patient import Patient
from sleepreview.domain.progress import Progress, no_progress
from sleepreview.domain.recording import Channel, Recording, Samples, SampleSource
from sleepreview.domain.scoring import LabelCount, Provenance, Scoring
from sleepreview.domain.spans import Span, Spans

__all__ = [
    "EPOCH",
    "EVENT_LABELS",
    "SHORTEST_AROUSAL",
    "SLEEP_STAGES",
    "AmbiguousError",
    "CancelledError",
    "Candidate",
    "Cause",
    "Channel",
    "EpochGrid",
    "Event",
    "FileError",
    "Hypnogram",
    "Kind",
    "LabelCount",
    "OtherPatientError",
    "Patient",
    "Progress",
    "Provenance",
    "Recording",
    "SampleSource",
    "Samples",
    "Scoring",
    "SleepReviewError",
    "Source",
    "Span",
    "Spans",
    "Stage",
    "StageRun",
    "Subtype",
    "epoch_count",
    "naming",
    "no_progress",
    "prevailing",
]
