"""The card of a model that is about to be trained, and what it says once it has been."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sleepreview.detection import Card, EventRule, Model, Onset
from sleepreview.detection.architecture import architecture_class
from sleepreview.domain import SleepReviewError
from sleepreview.domain.words import counted
from sleepreview.scoring.alpec import PAPER
from sleepreview.training.metrics import Thresholds
from sleepreview.training.protocols import OVERLAP
from sleepreview.training.recipe import Labels, Recipe, Target
from sleepreview.training.split import Split

_LABELS = {
    Labels.SCORED: "",
    Labels.RERA: " It finds RERAs only, not every arousal.",
    Labels.PHYSIONET: (
        " It finds the PhysioNet 2018 targets, which leave out arousals from apneas and hypopneas."
    ),
}


def blank_card(recipe: Recipe, start: Model | None, extra: Sequence[str] = ()) -> Card:
    """The layout and the rules for events. Thresholds and provenance come after the training."""
    base = start.card if start else architecture_class(recipe.architecture).example()
    layout, first = recipe.card, next(iter(base.events.values()))
    kinds = layout.kinds or base.kinds
    options = {**base.options, **layout.options}
    try:
        return Card(
            name=recipe.name,
            architecture=base.architecture,
            slots=(*(layout.slots or base.slots), *extra),
            optional=(*(layout.optional or (() if layout.slots else base.optional)), *extra),
            rate=layout.rate or base.rate,
            score_rate=layout.score_rate or (layout.rate or base.score_rate),
            events={kind: _rule(base.events.get(kind, first), recipe) for kind in kinds},
            preprocessing=base.preprocessing if not (layout.rate or layout.options) else "",
            options=options,
        )
    except ValueError as error:
        raise SleepReviewError(f"{recipe.name}: not a valid recipe: {error}") from error


def _rule(rule: EventRule, recipe: Recipe) -> EventRule:
    """The model goes into use with the post-processing under which it was evaluated."""
    if recipe.target is not Target.EVENT:
        rule = replace(rule, onset=Onset.PEAK)
    if recipe.alpec.smoothing != PAPER.smoothing:
        rule = replace(rule, smooth=recipe.alpec.smoothing)
    if recipe.alpec.merge_distance != PAPER.merge_distance:
        rule = replace(rule, merge=recipe.alpec.merge_distance)
    return rule


def described(card: Card, recipe: Recipe, split: Split, start: Model | None) -> Card:
    """The card with its provenance. It names no night and no patient."""
    simulated = any(night.simulated for night in split.every)
    title = " ".join(filter(None, (recipe.name, recipe.variant)))
    origin = f"Fine-tuned from {start.name}" if start else "Trained from scratch"
    patients = len({night.patient for night in split.training})
    nights = counted(len(split.training), "simulated night" if simulated else "night")
    data = f"{nights} of {counted(patients, 'patient')}."
    return replace(
        card,
        description=f"{origin} on {date.today()} (recipe: {title}).{_LABELS[recipe.labels]}",
        training_data=f"{data} Before that: {start.card.training_data}" if start else data,
        credit=f"The starting weights: {start.card.credit}" if start and start.card.credit else "",
        licence=start.card.licence if start else "",
        simulated=simulated or bool(start and start.card.simulated),
    )


def calibrated(
    card: Card, recipe: Recipe, nights: int, chosen: Thresholds, eeg_only: Thresholds
) -> Card:
    """`eeg_only` are the thresholds without the optional inputs. None: nothing could be chosen."""
    events = {
        kind: replace(
            rule,
            threshold=chosen.get((kind, recipe.deciding)) or rule.threshold,
            threshold_alone=eeg_only.get((kind, recipe.deciding)),
        )
        for kind, rule in card.events.items()
    }
    measure = "F1" if recipe.deciding in OVERLAP else "F2"
    origin = (
        f"The best mean {measure} ({recipe.deciding}) on {counted(nights, 'validation night')}."
    )
    if failed := [kind for kind in card.kinds if not chosen.get((kind, recipe.deciding))]:
        origin += f" Not calibrated, as no threshold found any event: {', '.join(failed)}."
    return replace(card, events=events, threshold_origin=origin)
