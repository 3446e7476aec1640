"""The models that a lab has, in words, and the choice of the one that it uses."""

import secrets
import shutil

from sleepreview.detection import DEFAULT_MODEL, Model
from sleepreview.domain import Kind, SleepReviewError, naming
from sleepreview.domain.words import counted
from sleepreview.signals import SLOT_NAMES
from sleepreview.workspace import Workspace

SIMULATED_MODEL = "Trained on simulated data: not for patients."
_KIND_NAMES = {
    Kind.AROUSAL: "arousals",
    Kind.RESPIRATORY: "breathing events",
    Kind.LIMB: "limb movements",
    Kind.SNORE: "snores",
    Kind.OTHER: "other events",
}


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
    workspace.set_model_name(None if model.name == DEFAULT_MODEL else model.name)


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
    used = (model.name, model.weights_hash)
    proposals = (review.proposal for review in workspace.reviews(on_damage=lambda _: None))
    if count := sum(bool(p and (p.model, p.weights) == used) for p in proposals):
        raise SleepReviewError(f"{model.name} is kept: it was used in {counted(count, 'review')}.")
    folder = model.weights_file.parent
    with naming(folder):
        # Renamed first, so that nobody sees half a model.
        shutil.rmtree(folder.rename(folder.with_name(f".removed-{secrets.token_hex(4)}")))


def _is_in(workspace: Workspace, model: Model) -> bool:
    return model.folder is None or model.folder.parent == workspace.models_folder.resolve()


def in_use(workspace: Workspace, model: Model) -> bool:
    return model.name == (workspace.model_name or DEFAULT_MODEL)


def status(workspace: Workspace, model: Model) -> str:
    return " ".join(
        ["In use."] * in_use(workspace, model) + [SIMULATED_MODEL] * model.card.simulated
    )


def finds(model: Model) -> str:
    return ", ".join(_KIND_NAMES[kind] for kind in model.card.kinds).capitalize()


def facts(workspace: Workspace, model: Model) -> dict[str, str]:
    """What the card says, by heading, for people who choose a model."""
    card = model.card
    inputs = (SLOT_NAMES.get(s, s) + " (optional)" * (s in card.optional) for s in card.slots)
    thresholds = ", ".join(
        f"{level:g}" + f" ({_KIND_NAMES[kind]})" * (len(card.kinds) > 1)
        for kind, level in card.thresholds.items()
    )
    lab = workspace.thresholds.current(model.weights_hash)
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
