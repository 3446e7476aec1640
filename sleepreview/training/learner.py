"""What the training loop needs to know about one architecture."""

import importlib
import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn

from sleepreview.detection import Card
from sleepreview.domain import SleepReviewError
from sleepreview.storage.toml_tables import from_table
from sleepreview.training.prepared import Prepared
from sleepreview.training.recipe import Recipe

Options = TypeVar("Options")
Arrays = tuple[NDArray[Any], ...]


class Example(NamedTuple):
    """A night, and the input sample at which the example starts (before 0: padding)."""

    night: Prepared
    start: int = 0


@dataclass(frozen=True)
class Member:
    """A network that is trained on its own: the whole model, or one of an ensemble."""

    network: nn.Module
    training: Sequence[Prepared]
    validation: Sequence[Prepared]


class Learner(ABC):
    """All randomness comes from `rng` or from torch's own generator, which the loop seeds."""

    storage: ClassVar[type[np.floating]] = np.float32
    """How prepared inputs are kept on disk."""
    bfloat16_on_cpu: ClassVar[bool] = False
    """Whether to use mixed precision on a processor that is made for it."""

    def __init__(self, card: Card, recipe: Recipe) -> None:
        self.card, self.recipe = card, recipe

    @abstractmethod
    def examples(
        self, nights: Sequence[Prepared], rng: Generator, *, training: bool
    ) -> Sequence[Example]:
        """One epoch, in the order in which the loop cuts it into batches."""

    @abstractmethod
    def arrays(self, examples: Sequence[Example], rng: Generator, *, training: bool) -> Arrays:
        """One batch. It is read in a thread, while the batch before it is trained on."""

    @abstractmethod
    def loss(self, network: nn.Module, batch: Sequence[Tensor]) -> tuple[Tensor, float]:
        """The batch's mean loss, and how much the batch weighs in the epoch's mean."""

    def members(
        self, network: nn.Module, training: Sequence[Prepared], validation: Sequence[Prepared]
    ) -> Sequence[Member]:
        """The parts of `network` to train, in place. Also the moment to fit input scalers."""
        return [Member(network, training, validation)]

    def files(self, network: nn.Module) -> dict[str, str]:
        """Further text files for the model's folder, by name."""
        return {}

    def options(self, record: type[Options]) -> Options:
        """The recipe's `learner` table as a dataclass."""
        try:
            return from_table(record, self.recipe.learner)
        except ValueError as error:
            raise SleepReviewError(f"{self.recipe.name}: not a valid recipe: {error}") from error


def learner_for(card: Card, recipe: Recipe) -> Learner:
    name = f"{__package__}.{card.architecture}"
    if importlib.util.find_spec(name) is None:
        raise SleepReviewError(f"The architecture {card.architecture} cannot be trained.")
    learner: Learner = importlib.import_module(name).LEARNER(card, recipe)
    return learner
