"""A recipe: what to train, on which labels, for how long, and how to evaluate it."""

import dataclasses
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from sleepreview.bundled import RESOURCES
from sleepreview.domain import Kind, SleepReviewError
from sleepreview.scoring.alpec import AlpecSettings
from sleepreview.storage.toml_tables import Table, checked, from_table, toml_file

FORMAT = 1
FINE_TUNE = "fine-tune"
_FOLDER = RESOURCES / "recipes"


class Labels(StrEnum):
    """Which scored events the model learns to find."""

    SCORED = "scored"
    RERA = "rera"
    PHYSIONET = "physionet2018"


class Target(StrEnum):
    """What is marked positive: the whole event, an interval around its onset, or the onset."""

    EVENT = "event"
    INTERVAL = "interval"
    POINT = "point"


class Protocol(StrEnum):
    ALPEC = "alpec"
    ALPEC_ASLEEP = "alpec-without-wake"
    POINTWISE = "pointwise"
    WINDOW = "window"
    PRESENCE = "presence"
    PRESENCE_DURATION = "presence-duration"
    AREAS = "areas"


BASELINE_PROTOCOLS = (Protocol.ALPEC, Protocol.WINDOW)


@dataclass(frozen=True)
class Layout:
    """What differs from the card of the architecture's published layout.

    `extra` slots are added, as optional ones, if at least half of the nights have them.
    """

    kinds: tuple[Kind, ...] = ()
    slots: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    extra: tuple[str, ...] = ()
    rate: float = 0.0
    score_rate: float = 0.0
    options: Table = field(default_factory=dict)


@dataclass(frozen=True)
class Shares:
    """Shares of the patients. The rest, and at least `fewest_training`, are trained on.

    `test_patients` names a fixed test set, in place of the share.
    """

    validation: float = 0.15
    test: float = 0.2
    fewest_training: int = 1
    fewest_test: int = 1
    test_patients: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.validation + self.test >= 1 or not (self.fewest_training and self.fewest_test):
            raise ValueError("the split must leave patients for training and for the test")


@dataclass(frozen=True)
class Schedule:
    """Adam's settings. A count of 0 turns its feature off; 0 `examples` is one pass an epoch.

    The rate is multiplied by `decay` every `decay_every` epochs, and after each `decay_after`
    epochs without a better validation loss. Training stops after `patience` such epochs.
    """

    epochs: int = 100
    patience: int = 7
    batch_size: int = 2
    examples: int = 0
    learning_rate: float = 1e-4
    weight_decay: float = 0.0
    clip: float = 0.0
    decay: float = 0.1
    decay_every: int = 0
    decay_after: int = 0

    def __post_init__(self) -> None:
        if not (self.epochs and self.batch_size and self.learning_rate and 0 < self.decay <= 1):
            raise ValueError("epochs, batch_size, learning_rate and decay (at most 1) must be set")


@dataclass(frozen=True)
class Recipe:
    """Either an `architecture` to train from scratch, or a model to `start` from.

    The first of the `protocols` that has a threshold gives the card its own.
    """

    name: str
    variant: str = ""
    description: str = ""
    architecture: str = ""
    start: str = ""
    labels: Labels = Labels.SCORED
    target: Target = Target.EVENT
    protocols: tuple[Protocol, ...] = (Protocol.ALPEC,)
    baselines: tuple[str, ...] = ()
    repeats: int = 1
    card: Layout = field(default_factory=Layout)
    split: Shares = field(default_factory=Shares)
    schedule: Schedule = field(default_factory=Schedule)
    alpec: AlpecSettings = field(default_factory=AlpecSettings)
    learner: Table = field(default_factory=dict)

    def __post_init__(self) -> None:
        if bool(self.architecture) == bool(self.start):
            raise ValueError("it needs either an architecture or a model to start from")
        if self.start and self.card != Layout():
            raise ValueError("a model to start from brings its own card")
        if not set(self.protocols) - {Protocol.AREAS}:
            raise ValueError("it needs a protocol that chooses a threshold, such as alpec")
        if self.baselines and not set(self.protocols) & set(BASELINE_PROTOCOLS):
            raise ValueError("baselines need the protocol alpec or window")
        if not self.repeats:
            raise ValueError("repeats must be at least 1")
        if self.start and self.deciding not in (Protocol.ALPEC, Protocol.ALPEC_ASLEEP):
            raise ValueError("a fine-tuned model is compared by ALPEC, so list that protocol first")

    @property
    def deciding(self) -> Protocol:
        return next(protocol for protocol in self.protocols if protocol is not Protocol.AREAS)


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def read_recipes(name_or_path: str | Path, changes: Sequence[str] = ()) -> list[Recipe]:
    """One recipe for each variant in the file. `changes` are such as "schedule.epochs=5"."""
    path = Path(name_or_path)
    if name_or_path in recipe_names():
        path = _FOLDER / f"{name_or_path}.toml"
    elif not path.exists():
        names = ", ".join(recipe_names())
        raise SleepReviewError(f"{name_or_path}: there is no such recipe or file. Use: {names}.")
    with toml_file(path, "recipe", FORMAT) as (table, _):
        variants = checked("variants", Table, table.pop("variants", {})) or {"": {}}
        recipes = []
        for variant, own in variants.items():
            merged = _merged(table, checked(variant, Table, own))
            for change in changes:
                merged = _merged(merged, _change(change))
            recipes.append(from_table(Recipe, merged | {"name": path.stem, "variant": variant}))
        if len({recipe.split for recipe in recipes}) > 1:
            raise ValueError("its variants must share one split, so that they can be compared")
    return recipes


def one_variant(recipes: Sequence[Recipe], variant: str) -> Recipe:
    """A single model of a table: one variant, trained once."""
    for recipe in recipes:
        if recipe.variant == variant:
            return dataclasses.replace(recipe, repeats=1)
    known = ", ".join(recipe.variant for recipe in recipes) or "none"
    raise SleepReviewError(f"{recipes[0].name} has no variant {variant!r}. It has: {known}.")


def _change(text: str) -> Table:
    key, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"the change {text!r} is not of the form setting=value")
    try:
        change = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        change = value.strip()
    for part in reversed(key.strip().split(".")):
        change = {part: change}
    return dict(change)


def _merged(base: Table, over: Table) -> Table:
    both = {k for k in base.keys() & over.keys() if type(base[k]) is type(over[k]) is dict}
    return base | over | {key: _merged(base[key], over[key]) for key in both}
