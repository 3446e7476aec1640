"""The one interface that every kind of network answers to."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sleepreview.detection import networks
from sleepreview.detection.card import Card
from sleepreview.detection.devices import load_torch
from sleepreview.detection.model import Model
from sleepreview.detection.timeline import Timeline
from sleepreview.domain import (
    FileError,
    Progress,
    Recording,
    Samples,
    SleepReviewError,
    Span,
    no_progress,
)

if TYPE_CHECKING:
    import torch

    from sleepreview.signals import Lead

Leads = Mapping[str, "Lead | None"]
Piece = tuple[int, Samples]
"""The index of its first score, and its scores as (kinds, n)."""


@dataclass(frozen=True)
class Pass:
    """One pass over a recording that has no gaps. `focus()` is the time that is wanted first."""

    recording: Recording
    leads: Leads
    device: str
    focus: Callable[[], float]
    progress: Progress


class Architecture(ABC):
    """A network's layout, input and output, as a card sets them."""

    def __init__(self, card: Card) -> None:
        self.card = card

    @classmethod
    @abstractmethod
    def example(cls) -> Card:
        """A card for the published layout, without weights."""

    @abstractmethod
    def build(self) -> "torch.nn.Module":
        """The network with fresh weights."""

    @abstractmethod
    def prepare(
        self, recording: Recording, leads: Leads, progress: Progress = no_progress
    ) -> Samples:
        """The input, (rows, n) at `card.rate`, for a recording without gaps. No lead: zeros."""

    @abstractmethod
    def predict(
        self, network: "torch.nn.Module", inputs: Samples, progress: Progress = no_progress
    ) -> Samples:
        """Scores from 0 to 1, (kinds, n) at `card.score_rate`, on the network's own device."""

    def stream(self, model: Model, work: Pass) -> Iterator[Piece]:
        """Pieces that together cover the recording. By default, all of it at once."""
        network = self.load(model).to(work.device)
        inputs = self.prepare(work.recording, work.leads, _part(work.progress, 0.0, 0.5))
        yield 0, self.predict(network, inputs, _part(work.progress, 0.5, 1.0))

    def prepare_around(
        self, recording: Recording, leads: Leads, span: Span
    ) -> tuple[float, Samples]:
        """As much input as the scores in `span` depend on, and the time at which it starts."""
        return 0.0, self.prepare(recording, leads)

    def rows(self, slot: str) -> list[int]:
        """The rows of the input that are made from one slot."""
        return [self.card.slots.index(slot)]

    def prepare_night(
        self, recording: Recording, leads: Leads, progress: Progress = no_progress
    ) -> Samples:
        """`prepare` for any recording: on the true timeline, with zeros in the gaps."""
        timeline = Timeline(recording)
        return timeline.spread(self.prepare(timeline.joined, leads, progress), self.card.rate)

    def load(self, model: Model) -> "torch.nn.Module":
        """The network with a model's weights, on the CPU and ready to predict."""
        import torch

        state = {name: torch.tensor(array) for name, array in model.tensors().items()}
        if not all(tensor.isfinite().all() for tensor in state.values()):
            raise FileError(model.weights_file, "some of these weights are not numbers")
        try:
            network = self.build()
            network.load_state_dict(state)
        except (RuntimeError, LookupError, TypeError, ValueError) as error:
            cause = f"these weights do not fit the {self.card.architecture} that the card describes"
            raise FileError(model.weights_file, cause) from error
        return network.eval()


def architecture_class(name: str) -> type[Architecture]:
    if name not in (names := networks.architecture_names()):
        raise SleepReviewError(f"The architecture {name!r} is not one of {', '.join(names)}.")
    if name != "unet":
        # The U-Net alone can do without it.
        load_torch()
    found: type[Architecture] = importlib.import_module(f"{networks.__name__}.{name}").ARCHITECTURE
    return found


def architecture_of(card: Card) -> Architecture:
    return architecture_class(card.architecture)(card)


def parameter_count(card: Card) -> int:
    return sum(parameter.numel() for parameter in architecture_of(card).build().parameters())


def _part(progress: Progress, low: float, high: float) -> Progress:
    return lambda share, doing: progress(low + (high - low) * share, doing)
