"""What a model's folder says about its training, beside the card. It names no patient."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sleepreview.domain import FileError
from sleepreview.scoring.uncertainty import ConfidenceInterval
from sleepreview.storage.documents import decoding
from sleepreview.storage.files import write_atomically
from sleepreview.training.metrics import Metric
from sleepreview.workspace.models import TRAINING_RECORD

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """`learnt_from` are the fingerprints of the nights that shaped the weights or the threshold.

    `signature` is the same for two trainings with the same recipe, seed, nights and labels.
    """

    recipe: dict[str, Any]
    seed: int
    signature: str
    simulated: bool
    epochs: Sequence[int]
    learnt_from: Sequence[str]
    tested_on: Sequence[str]
    metrics: Sequence[Metric]


def write_record(folder: Path, record: Record) -> None:
    data = asdict(record)
    data["figures"] = data.pop("metrics")
    text = json.dumps({"format": FORMAT, **data}, indent=1, allow_nan=False)
    write_atomically(folder / TRAINING_RECORD, text)


def read_record(folder: Path | None) -> Record | None:
    if folder is None or not (path := folder / TRAINING_RECORD).is_file():
        return None
    with decoding(path):
        data = json.loads(path.read_bytes())
        if data.pop("format") > FORMAT:
            raise FileError(path, "this file is from a newer SleepReview; update to use it")
        metrics = [
            Metric(**f | {"estimate": ConfidenceInterval(**f["estimate"])})
            for f in data.pop("figures")
        ]
        return Record(**data, metrics=metrics)
