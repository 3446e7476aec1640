"""A network's inputs, made once for each night and read back from disk in parts."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection import Card
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.conditioning import padded
from sleepreview.detection.inputs import Inputs, usable_inputs
from sleepreview.detection.timeline import Timeline
from sleepreview.domain import FileError, Progress, Recording, Samples, Spans, naming
from sleepreview.signals import SLOT_NAMES, choose_leads
from sleepreview.storage.files import atomic_path
from sleepreview.training.labels import LabelledNight


@dataclass(frozen=True, eq=False)
class Prepared:
    """Holds no samples itself, so that memory does not grow with the number of nights."""

    night: LabelledNight
    file: Path
    length: int

    def read(self, first: int = 0, count: int | None = None) -> Samples:
        """(rows, count) at the card's rate, with zeros beyond the night's ends."""
        return padded(_mapped(self.file), first, self.length if count is None else count)


def digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:32]


def night_inputs(recording: Recording, night: LabelledNight, card: Card) -> Inputs:
    """With the user's corrections. Raises a `FileError` if the model cannot run on the night."""
    leads = choose_leads(recording, card.slots, night.channels.roles, night.channels.leads)
    if absent := [slot for slot in card.slots if not leads[slot] and slot not in card.optional]:
        names = ", ".join(SLOT_NAMES.get(slot, slot) for slot in absent)
        raise FileError(recording.path, f"no channel was found for: {names}")
    return usable_inputs(Timeline(recording).joined, card, leads)


def inputs_key(card: Card) -> str:
    """The same for two cards that can share their prepared inputs."""
    return digest(card.architecture, card.slots, card.optional, card.rate, card.options)


def prepare(
    night: LabelledNight, card: Card, folder: Path, storage: type[np.floating], progress: Progress
) -> Prepared:
    """Reuses what an interrupted run, or another variant with the same inputs, has left."""
    file = folder / f"{inputs_key(card)}-{digest(night.fingerprint, night.channels)}.npy"
    stages = night.scoring.hypnogram
    recording = replace(night.open(), sleep=stages.sleep if stages else Spans())
    inputs = night_inputs(recording, night, card)
    night = replace(
        night, judged=night.judged - Timeline(recording).true_spans(inputs.not_scorable)
    )
    if not file.exists():
        rows = architecture_of(card).prepare_night(recording, inputs.leads, progress)
        # Without z-scores an artefact can pass the range of half precision.
        largest = np.finfo(storage).max
        rows.clip(-largest, largest, out=rows)
        with naming(folder), atomic_path(file) as scratch, scratch.open("wb") as handle:
            np.save(handle, rows.astype(storage, copy=False))
    return Prepared(night, file, _mapped(file).shape[1])


def _mapped(file: Path) -> NDArray[Any]:
    try:
        with naming(file):
            rows: NDArray[Any] = np.load(file, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise FileError(file, "this working file is damaged; delete it and start again") from error
    return rows
