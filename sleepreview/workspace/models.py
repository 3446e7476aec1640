"""The models that a lab has, in words, and the choice of the one that it uses."""

import json

from sleepreview.detection import Model
from sleepreview.domain import Kind, SleepReviewError, naming
from sleepreview.domain.words import counted, told
from sleepreview.signals import SLOT_NAMES
from sleepreview.storage.documents import decoding
from sleepreview.storage.files import remove_folder
from sleepreview.workspace.detecting import lab_model_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace

SIMULATED_MODEL = "Trained on simulated data: not for patients."
TRAINING_RECORD = "training.json"
_KIND_NAMES = {
    Kind.AROUSAL: "arousals",
    Kind.RESPIRATORY: "breathing events",
    Kind.LIMB: "limb movements",
    Kind.SNORE: "snores",
    Kind.OTHER: "other events",
}


def learnt_from(model: Model | None) -> set[str]:
    """The fingerprints of the nights that shaped a model's weights or threshold."""
    path = model.folder / TRAINING_RECORD if model and model.folder else None
    if path is None or not path.is_file():
        return set()
    with naming(path), decoding(path):
        return set(json.loads(path.read_bytes())["learnt_from"])


def has_learnt(model: Model, night: NightFolder) -> bool:
    keys = {night.folder.name, *(night.known.aliases if night.known else ())}
    return any(fingerprint[:32] in keys for fingerprint in learnt_from(model))


def why_not_usable(workspace: Workspace, model: Model) -> str | None:
    if model.card.simulated and not workspace.simulated:
        return f"{model.name} was trained on simulated data, so it cannot be used for patients."
    if not _is_in(workspace, model):
        return f"{model.name} is not in this workspace. Add it first: sleepreview models add PATH."
    return None


def use_model(workspace: Workspace, model: Model) -> None:
    """New reviews start with this model."""
    if problem := why_not_usable(workspace, model):
        raise SleepReviewError(problem)
    model.verified_weights()
    workspace.settings.set_model_name(model.name)


def why_not_removable(workspace: Workspace, model: Model) -> str | None:
    if model.folder is None:
        return f"{model.name} comes with SleepReview, and cannot be removed."
    if not _is_in(workspace, model):
        return f"{model.name} is not in this workspace."
    if in_use(workspace, model):
        return f"{model.name} is in use. Choose another model first."
    return None


def remove_model(workspace: Workspace, model: Model) -> None:
    """Deletes the model's folder, unless a review needs it to show its scores again."""
    if problem := why_not_removable(workspace, model):
        raise SleepReviewError(problem)
    used = (model.name, model.identity)
    proposals = (review.proposal for review in workspace.reviews(on_damage=lambda _: None))
    if count := sum(bool(p and (p.model, p.weights) == used) for p in proposals):
        raise SleepReviewError(f"{model.name} is kept: it was used in {counted(count, 'review')}.")
    remove_folder(model.weights_file.parent)


def _is_in(workspace: Workspace, model: Model) -> bool:
    return model.folder is None or model.folder.parent == workspace.models_folder.resolve()


def in_use(workspace: Workspace, model: Model) -> bool:
    return model.name == lab_model_name(workspace)


def status(workspace: Workspace, model: Model) -> str:
    return " ".join(
        told({"In use.": in_use(workspace, model), SIMULATED_MODEL: model.card.simulated})
    )


def finds(model: Model) -> str:
    return ", ".join(_KIND_NAMES[kind] for kind in model.card.kinds).capitalize()


def facts(workspace: Workspace, model: Model) -> dict[str, str]:
    """What the card says, by heading, for people who choose a model."""
    card = model.card
    inputs = (
        SLOT_NAMES.get(slot, slot) + (" (optional)" if slot in card.optional else "")
        for slot in card.slots
    )
    thresholds = ", ".join(
        f"{level:g} ({_KIND_NAMES[kind]})" if len(card.kinds) > 1 else f"{level:g}"
        for kind, level in card.thresholds.items()
    )
    lab = workspace.thresholds.current(model.identity)
    found = {
        "About": card.description,
        "Finds": finds(model),
        "Channels": ", ".join(inputs),
        "Threshold": f"{thresholds}. {card.threshold_origin}".strip(),
        "This lab's threshold": lab and f"{lab.threshold:g}, from {counted(lab.nights, 'night')}",
        "Trained on": card.training_data,
        "Credit": card.credit,
        "Licence": card.licence,
        "Folder": str(model.folder or ""),
    }
    return {heading: text for heading, text in found.items() if text}
