"""From a request to the models to train, with every problem found before the first epoch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from sleepreview.detection import Card, find_model, list_models
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.install import check_name, check_name_is_free
from sleepreview.domain import FileError, Progress, SleepReviewError
from sleepreview.signals import choose_leads
from sleepreview.training.baselines import check_baselines
from sleepreview.training.cards import blank_card
from sleepreview.training.labels import LabelledNight, relabelled
from sleepreview.training.learner import learner_for
from sleepreview.training.prepared import night_inputs
from sleepreview.training.recipe import Recipe
from sleepreview.training.request import Request
from sleepreview.training.run import TrainingJob, part
from sleepreview.training.sources import Found, folder_nights, is_workspace, workspace_nights
from sleepreview.training.split import Split, split_by_patient, too_few
from sleepreview.workspace import Workspace, lab_model
from sleepreview.workspace.models import learnt_from


@dataclass(frozen=True)
class Plan:
    """Each job by the folder of its model. `known` are nights that earlier models learnt from."""

    jobs: dict[Path, TrainingJob]
    known: set[str]
    warnings: list[str]


def destination(request: Request, workspace: Workspace) -> Path:
    """The same until a model lands there, which is what lets a repeated command resume."""
    if request.name:
        check_name(request.name)
    if request.several:
        if request.out is None:
            variants = ", ".join(recipe.variant for recipe in request.recipes if recipe.variant)
            choice = f", or choose one with --variant ({variants})" if request.recipes[1:] else ""
            raise SleepReviewError(
                f"This recipe trains several models. Give a folder for them with --out{choice}."
            )
        return request.out.absolute()
    if request.out is not None:
        if request.out.is_file() or (request.out.is_dir() and any(request.out.iterdir())):
            raise FileError(request.out, "this exists already, and a model is never overwritten")
        return request.out.resolve()
    folder, recipe = workspace.models_folder, request.recipes[0]
    if request.name:
        check_name_is_free(request.name, folder)
        return folder / request.name
    taken = {model.name for model in list_models(folder)}
    stem = "lab" if recipe.start else recipe.architecture
    names = (f"{stem}-{number}" for number in count(1))
    return folder / next(n for n in names if n not in taken and not (folder / n).exists())


def make_plan(
    request: Request, workspace: Workspace, out: Path, scratch: Path, progress: Progress
) -> Plan:
    """All the models share one split, so that their rows in a table can be compared."""
    recipes = request.recipes
    starts = [find_model(r.start, workspace.models_folder) if r.start else None for r in recipes]
    cards = [blank_card(recipe, start) for recipe, start in zip(recipes, starts, strict=True)]
    for recipe, card in zip(recipes, cards, strict=True):
        architecture_of(card)
        learner_for(card, recipe)
        check_baselines(recipe.baselines)
    found, warnings = _find(request, workspace, cards, part(progress, 0.0, 0.5))
    nights = _usable(found, cards, warnings, part(progress, 0.5, 1.0))
    if problem := too_few(nights, recipes[0].split):
        left_out = [warning for warning in warnings if warning.startswith("Left out")]
        raise SleepReviewError("\n".join([problem, *left_out[:3]]))
    known = set().union(*map(learnt_from, starts))
    if any(starts):
        known |= learnt_from(lab_model(workspace))
    split = split_by_patient(nights, recipes[0].split, request.seed, known)
    jobs: dict[Path, TrainingJob] = {}
    for recipe, start in zip(recipes, starts, strict=True):
        card = blank_card(recipe, start, _common(recipe.card.extra, nights, warnings))
        job = TrainingJob(
            recipe, card, _relabelled(split, recipe, card), start, request.seed, scratch
        )
        jobs |= dict(_repeats(job, request, out))
    return Plan(jobs, known, warnings)


def _find(
    request: Request, workspace: Workspace, cards: Sequence[Card], progress: Progress
) -> Found:
    if request.data is None:
        return workspace_nights(workspace, progress)
    if is_workspace(request.data):
        return workspace_nights(Workspace(request.data), progress)
    kinds = sorted({kind for card in cards for kind in card.kinds})
    return folder_nights(
        workspace, request.data, kinds, request.reading, request.pattern, progress, request.join
    )


def _usable(
    nights: Sequence[LabelledNight], cards: Sequence[Card], warnings: list[str], progress: Progress
) -> list[LabelledNight]:
    """The nights that have every model's channels."""
    distinct = {(card.slots, card.optional): card for card in cards}.values()
    usable = []
    for done, night in enumerate(nights):
        progress(done / len(nights), "Checking the channels")
        try:
            recording = night.open()
            for card in distinct:
                night_inputs(recording, night, card)
            usable.append(night)
        except FileError as error:
            warnings.append(f"Left out: {error}")
    return usable


def _common(
    slots: Sequence[str], nights: Sequence[LabelledNight], warnings: list[str]
) -> list[str]:
    if not slots:
        return []
    leads = [choose_leads(n.open(), slots, n.channels.roles, n.channels.leads) for n in nights]
    rare = [slot for slot in slots if 2 * sum(bool(own[slot]) for own in leads) < len(nights)]
    if rare:
        warnings.append(f"Not used, as most nights lack them: {', '.join(rare)}.")
    return [slot for slot in slots if slot not in rare]


def _relabelled(split: Split, recipe: Recipe, card: Card) -> Split:
    parts = (split.training, split.validation, split.test)
    split = Split(*([relabelled(night, recipe.labels) for night in own] for own in parts))
    for kind in card.kinds:
        if not any(night.events(kind) for night in split.training):
            raise SleepReviewError(
                f"The nights to train on hold no {kind} events of the sort that {recipe.name} "
                f"learns (labels: {recipe.labels})."
            )
    return split


def _repeats(job: TrainingJob, request: Request, out: Path) -> Iterator[tuple[Path, TrainingJob]]:
    recipe = job.recipe
    if not request.several:
        yield out, replace(job, card=replace(job.card, name=request.name or out.name))
        return
    for repeat in range(recipe.repeats):
        parts = (request.name or recipe.name, recipe.variant, recipe.repeats > 1 and repeat + 1)
        name = "-".join(str(part) for part in parts if part)
        check_name(name)
        yield out / name, replace(job, card=replace(job.card, name=name), seed=job.seed + repeat)
