"""Adding a model to a workspace, from a model's folder or a published weight file."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.card import card_text
from sleepreview.detection.model import (
    CARD_FILE,
    WEIGHTS_FILE,
    Model,
    list_models,
    load_model,
    save_model,
)
from sleepreview.detection.published import read_published
from sleepreview.domain import FileError, Progress, SleepReviewError, naming, no_progress
from sleepreview.storage.files import put_in_place, scratch_folder, write_atomically
from sleepreview.storage.permissions import make_folder, share

_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .+-]{0,62}[\w+])?", re.I)
# What training leaves beside the card: its record, curves and tables.
_REPORTS = (".json", ".csv", ".png")


def check_name(name: str) -> None:
    """A model's name is also its folder's, on any system."""
    if not _NAME.fullmatch(name):
        raise SleepReviewError(
            f"{name!r} cannot name a model. Use up to 64 letters, digits, spaces, dots and dashes."
        )


def check_name_is_free(name: str, folder: Path) -> None:
    taken = {model.name.casefold() for model in list_models(folder)}
    if name.casefold() in taken or (folder / name).exists():
        raise NameTakenError(f"There is already a model named {name}. Choose another name.")


class NameTakenError(SleepReviewError):
    """A model is never replaced: reviews refer to it by name."""


def add_model(
    source: Path, folder: Path, name: str | None = None, progress: Progress = no_progress
) -> Model:
    """Copies the model into `folder`, once its weights have been seen to fit its card."""
    if not source.exists():
        raise FileError(source, "there is no such file or folder")
    with naming(folder), scratch_folder(folder) as scratch:
        staged = scratch / "model"
        progress(0.0, "Checking the model")
        model = _stage(source, staged)
        for other in list_models(folder):
            if (other.weights_hash, other.name) == (model.weights_hash, name or other.name):
                raise FileError(source, f"this model has already been added, as {other.name}")
        card = replace(model.card, name=name or model.name)
        check_name(card.name)
        check_name_is_free(card.name, folder)
        write_atomically(staged / CARD_FILE, card_text(card))
        put_in_place(staged, folder / card.name)
    return load_model(folder / card.name)


def _stage(source: Path, staged: Path) -> Model:
    if source.is_file() and source.name not in (CARD_FILE, WEIGHTS_FILE):
        return save_model(staged, *read_published(source))
    origin = source if source.is_dir() else source.parent
    model = load_model(origin)
    architecture_of(model.card).load(model)
    with naming(origin):
        make_folder(staged)
        for path in origin.iterdir():
            if path.is_file() and (path.name == WEIGHTS_FILE or path.suffix in _REPORTS):
                share(Path(shutil.copyfile(path, staged / path.name)))
    return model
