"""A model is a card and its weights. Users' models are folders."""

import contextlib
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sleepreview.bundled import MODELS
from sleepreview.detection.card import Card, card_text, read_card
from sleepreview.detection.networks import architecture_names
from sleepreview.domain import FileError, SleepReviewError, naming
from sleepreview.storage.files import write_atomically
from sleepreview.storage.permissions import make_folder

DEFAULT_MODEL = "unet_v2"
PUBLISHED_MODEL = "unet_v2_published"
"""The default model's weights behind the publisher's exact chain."""
_CONDITIONED = "+conditioned"
CARD_FILE = "card.toml"
WEIGHTS_FILE = "weights.safetensors"

Tensors = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Model:
    """`folder` is None for the bundled models, whose weights come with its authors' package."""

    card: Card
    folder: Path | None = None

    @property
    def name(self) -> str:
        return self.card.name

    @property
    def weights_hash(self) -> str:
        return self.card.weights_sha256

    @property
    def identity(self) -> str:
        """Names the weights and the chain before them. Reviews and calibrations are tied to it."""
        return self.weights_hash + (_CONDITIONED if self.card.conditioned else "")

    @property
    def weights_file(self) -> Path:
        if self.folder is not None:
            return self.folder / WEIGHTS_FILE
        from sleepreview.detection.default_weights import locate

        return locate()

    def verified_weights(self) -> bytes:
        """The content of the weights file, if it is the one that the card names."""
        path = self.weights_file
        with naming(path):
            content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != self.weights_hash:
            raise FileError(path, f"these weights are damaged or do not belong to {self.name}")
        return content

    def tensors(self) -> Tensors:
        content = self.verified_weights()
        if self.folder is None:
            from sleepreview.detection.default_weights import tensors

            return tensors(content)
        from safetensors import SafetensorError, numpy

        try:
            return numpy.load(content)
        except (SafetensorError, KeyError) as error:
            raise FileError(self.weights_file, f"not readable as safetensors ({error})") from error


def load_model(folder: Path) -> Model:
    """The model in a folder. Its weights are checked when they are first used."""
    with naming(folder):
        for name in (CARD_FILE, WEIGHTS_FILE):
            if not (folder / name).is_file():
                raise FileError(folder, f"not a model folder: it has no {name}")
    card = read_card(folder / CARD_FILE)
    if card.architecture not in architecture_names():
        known = ", ".join(architecture_names())
        raise FileError(
            folder / CARD_FILE, f"the architecture {card.architecture!r} is not one of {known}"
        )
    if not card.weights_sha256:
        raise FileError(folder / CARD_FILE, "not a valid model card: 'weights_sha256' is missing")
    return Model(card, folder.resolve())


def save_model(folder: Path, card: Card, state: Mapping[str, Any]) -> Model:
    """Write a model folder from a torch state dict or arrays. The card gets the weights' hash."""
    from safetensors import numpy

    arrays = {k: v.detach().cpu().numpy() if hasattr(v, "detach") else v for k, v in state.items()}
    content = numpy.save({name: array.copy(order="C") for name, array in arrays.items()})
    card = replace(card, weights_sha256=hashlib.sha256(content).hexdigest())
    with naming(folder):
        make_folder(folder)
        # The card goes last: without it a half-written folder is not a model.
        write_atomically(folder / WEIGHTS_FILE, content)
        write_atomically(folder / CARD_FILE, card_text(card))
    return Model(card, folder.resolve())


def weights_of(identity: str) -> str:
    return identity.removesuffix(_CONDITIONED)


def default_model() -> Model:
    return _bundled(DEFAULT_MODEL)


def published_model() -> Model:
    return _bundled(PUBLISHED_MODEL)


@cache
def _bundled(name: str) -> Model:
    return Model(read_card(MODELS / f"{name}.toml"))


def list_models(folder: Path | None) -> list[Model]:
    """The bundled models, then the usable ones in `folder`. `model_problems` names the rest."""
    models = [default_model(), published_model()]
    for child in _model_folders(folder):
        with contextlib.suppress(FileError):
            models.append(load_model(child))
    return models


def model_problems(folder: Path | None) -> list[str]:
    problems = []
    for child in _model_folders(folder):
        try:
            load_model(child)
        except FileError as error:
            problems.append(str(error))
    return problems


def find_model(name_or_path: str | Path, folder: Path | None) -> Model:
    """A model by its name, or by the path of its folder or card."""
    if name_or_path in (DEFAULT_MODEL, PUBLISHED_MODEL):
        return _bundled(str(name_or_path))
    models = list_models(folder)
    for model in models:
        if model.name == name_or_path:
            return model
    path = Path(name_or_path)
    for place in (path, *([folder / path] if folder else [])):
        if place.name in (CARD_FILE, WEIGHTS_FILE) and place.is_file():
            return load_model(place.parent)
        if str(name_or_path) and place.exists():
            return load_model(place)
    names = ", ".join(model.name for model in models)
    raise SleepReviewError(f"{name_or_path}: there is no such model or model folder. Use: {names}.")


def _model_folders(folder: Path | None) -> list[Path]:
    if folder is None or not folder.is_dir():
        return []
    with naming(folder), os.scandir(folder) as entries:
        return sorted(Path(e.path) for e in entries if e.is_dir() and e.name[0] != ".")
