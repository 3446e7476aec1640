"""The state of a training after each epoch, as safetensors: nothing is ever unpickled."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from sleepreview.domain import FileError, naming
from sleepreview.storage.files import write_atomically

FORMAT = 1

Tensors = Mapping[str, Tensor]


@dataclass(frozen=True)
class Epoch:
    """Epoch 0, which has no training loss, stands for the model that fine-tuning started from."""

    number: int
    training_loss: float | None
    validation_loss: float
    learning_rate: float


@dataclass(frozen=True)
class Checkpoint:
    history: tuple[Epoch, ...]
    weights: Tensors
    best: Tensors
    moments: Mapping[int, Tensors] = field(default_factory=dict)
    scaler: Mapping[str, Any] = field(default_factory=dict)


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    groups = {"weights": checkpoint.weights, "best": checkpoint.best}
    groups |= {str(index): moments for index, moments in checkpoint.moments.items()}
    tensors = {
        f"{group}/{name}": tensor.detach().cpu().contiguous().clone()
        for group, named in groups.items()
        for name, tensor in named.items()
    }
    history = [asdict(epoch) for epoch in checkpoint.history]
    state = {"format": FORMAT, "history": history, "scaler": checkpoint.scaler}
    with naming(path):
        write_atomically(path, save(tensors, {"state": json.dumps(state)}))


def read_checkpoint(path: Path) -> Checkpoint | None:
    if not path.exists():
        return None
    groups: dict[str, dict[str, Tensor]] = {}
    try:
        with naming(path), safe_open(path, "pt") as file:
            state = json.loads(file.metadata()["state"])
            if state["format"] > FORMAT:
                raise FileError(path, "a newer SleepReview began this training; update to go on")
            for key in file.keys():  # noqa: SIM118 - the file is not iterable
                group, _, name = key.partition("/")
                groups.setdefault(group, {})[name] = file.get_tensor(key).clone()
        history = tuple(Epoch(**epoch) for epoch in state["history"])
        weights, best = groups.pop("weights"), groups.pop("best")
        moments = {int(index): named for index, named in groups.items()}
        return Checkpoint(history, weights, best, moments, state["scaler"])
    except (SafetensorError, LookupError, TypeError, ValueError) as error:
        raise FileError(path, "this checkpoint is damaged; delete it to start afresh") from error
