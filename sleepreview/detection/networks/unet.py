"""The default model's architecture: a U-Net that runs a night in chunks, in any order.

On a CPU, a night is scored without importing torch.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import ThreadpoolController

from sleepreview.detection.architecture import Architecture, Leads, Pass, Piece
from sleepreview.detection.card import Card
from sleepreview.detection.devices import CPU
from sleepreview.detection.model import Model, Tensors, default_model
from sleepreview.detection.networks.unet_fourier import LANE, FourierUNet
from sleepreview.detection.networks.unet_input import UNetInput
from sleepreview.detection.networks.unet_shape import MULTIPLE, WIDTHS, weight_shapes
from sleepreview.domain import Progress, Recording, Samples, SleepReviewError, Span, no_progress

if TYPE_CHECKING:
    import torch

    from sleepreview.detection.networks.unet_layers import UNetLayers

# No score depends on a sample further away than this.
CONTEXT = 36 * MULTIPLE
CHUNK = 96 * LANE - 2 * CONTEXT
# Below this, two chunks with their context and whole lanes would not fit into the night.
_SHORTEST_FOR_FOURIER = 2 * (CONTEXT + LANE + MULTIPLE)
# For a network that is already loaded, converting it pays from this many samples on.
_WORTH_CONVERTING = 40_000
_MOST_WORKERS = 8


class UNet(Architecture):
    """Options: `widths`, the channels at each of the five levels, and `conditioning`."""

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        self._widths = widths = card.options.get("widths", WIDTHS)
        if card.score_rate != card.rate:
            raise SleepReviewError(f"{card.name}: a U-Net's score_rate must equal its rate.")
        if not (
            isinstance(widths, list | tuple)
            and len(widths) == len(WIDTHS)
            and all(type(width) is int and 1 <= width <= 1024 for width in widths)
        ):
            raise SleepReviewError(f"{card.name}: widths must be five whole numbers, 1 to 1024.")

    @classmethod
    def example(cls) -> Card:
        return replace(default_model().card, weights_sha256="")

    def build(self) -> "UNetLayers":
        from sleepreview.detection.networks.unet_layers import UNetLayers

        return UNetLayers(len(self.card.slots), len(self.card.kinds), self._widths)

    def prepare(
        self, recording: Recording, leads: Leads, progress: Progress = no_progress
    ) -> Samples:
        source = UNetInput(recording, leads, self.card)
        inputs = np.empty((len(self.card.slots), source.length), np.float32)
        for first, last in _chunks(source.length, CHUNK):
            progress(first / source.length, "Reading the signals")
            inputs[:, first:last] = source.read(first, last)
        return inputs

    def prepare_around(
        self, recording: Recording, leads: Leads, span: Span
    ) -> tuple[float, Samples]:
        source = UNetInput(recording, leads, self.card)
        first, last = (round(time * self.card.rate) for time in span)
        start = max(0, first // MULTIPLE * MULTIPLE - CONTEXT)
        stop = min(source.length, _round_up(last, MULTIPLE) + CONTEXT)
        return start / self.card.rate, source.read(start, stop)

    def predict(
        self, network: "torch.nn.Module", inputs: Samples, progress: Progress = no_progress
    ) -> Samples:
        length, device = inputs.shape[1], str(next(network.parameters()).device)
        scores = np.empty((len(self.card.kinds), length), np.float32)
        fourier = device == CPU and length >= _WORTH_CONVERTING
        source = self._source(length, lambda start, stop: inputs[:, start:stop], lambda: 0)

        def load() -> _Logits:
            return FourierUNet(_arrays(network)) if fourier else _plain(network, device)

        for first, values in _pieces(load, source, fourier, progress):
            scores[:, first : first + values.shape[1]] = values
        return scores

    def stream(self, model: Model, work: Pass) -> Iterator[Piece]:
        inputs = UNetInput(work.recording, work.leads, self.card)
        source = self._source(inputs.length, inputs.read, lambda: work.focus() * self.card.rate)
        fourier = work.device == CPU and source.length >= _SHORTEST_FOR_FOURIER

        def load() -> _Logits:
            if fourier:
                return FourierUNet(self._weights(model))
            return _plain(self.load(model), work.device)

        return _pieces(load, source, fourier, work.progress)

    def _weights(self, model: Model) -> Tensors:
        """Weights that are not as they should be go through `load`, which says what is wrong."""
        tensors = model.tensors()
        shapes = {name: array.shape for name, array in tensors.items() if np.isfinite(array).all()}
        wanted = weight_shapes(len(self.card.slots), len(self.card.kinds), self._widths)
        fit = shapes == wanted and len(tensors) == len(wanted)
        return tensors if fit else _arrays(self.load(model))

    def _source(
        self, count: int, read: Callable[[int, int], Samples], focus: Callable[[], float]
    ) -> "_Source":
        return _Source(count, read, focus, CONTEXT if self.card.conditioned else 0)


ARCHITECTURE = UNet

_Chunk = tuple[int, int]
_Logits = Callable[[Samples], Samples]


@dataclass(frozen=True)
class _Source:
    """The network's input: `count` samples, of which `focus()` is wanted first.

    The network takes the step from zeros to a signal for an arousal. So `mirror` samples before
    and after are the signal's reflection.
    """

    count: int
    samples: Callable[[int, int], Samples]
    focus: Callable[[], float]
    mirror: int

    @property
    def length(self) -> int:
        return _round_up(self.count + 2 * self.mirror, MULTIPLE)

    def read(self, first: int, last: int) -> Samples:
        first, last = first - self.mirror, last - self.mirror
        before, after = max(0, -first), max(0, last - self.count)
        if not (self.mirror and (before or after)):
            return np.pad(self.samples(first, last - after), ((0, 0), (0, after)))
        low = max(0, min(first, self.count - 1 - after))
        high = min(self.count, max(last, before + 1))
        samples = np.pad(self.samples(low, high), ((0, 0), (before, after)), "reflect")
        return np.ascontiguousarray(samples[:, first + before - low :][:, : last - first])


def _pieces(
    load: Callable[[], _Logits], source: _Source, fourier: bool, progress: Progress
) -> Iterator[Piece]:
    size, multiple = CHUNK, MULTIPLE
    if fourier:
        size, multiple = min(CHUNK, _round_up(source.length // 2, MULTIPLE)), LANE
    waiting = _chunks(source.length, size)
    running: deque[Future[Piece]] = deque()
    with _workers(_MOST_WORKERS if fourier else 1) as (pool, workers):
        # A worker loads the network while this thread reads the first input.
        loaded = pool.submit(np.errstate(all="ignore")(load))
        for done in range(total := len(waiting)):
            progress(done / total, "Finding arousals")
            # One more than there are workers: the next input is read while they compute.
            while waiting and len(running) <= workers:
                chunk = _take_next(waiting, source.focus() + source.mirror)
                start, stop = _window(chunk, source.length, multiple)
                running.append(pool.submit(_score, loaded, source.read(start, stop), start, chunk))
            first, values = running.popleft().result()
            first -= source.mirror
            if (values := values[:, max(0, -first) : max(0, source.count - first)]).size:
                yield max(0, first), values


def _arrays(network: "torch.nn.Module") -> Tensors:
    return {name: tensor.numpy() for name, tensor in network.state_dict().items()}


def _plain(network: "torch.nn.Module", device: str) -> _Logits:
    import torch

    network = network.to(device)

    def logits(window: Samples) -> Samples:
        with torch.inference_mode():
            return np.asarray(network(torch.from_numpy(window)[None].to(device))[0].cpu().numpy())

    return logits


def _score(loaded: Future[_Logits], inputs: Samples, start: int, chunk: _Chunk) -> Piece:
    logits = loaded.result()
    # An overflow in the sigmoid is harmless, and scores that are not numbers are refused later.
    with np.errstate(all="ignore"):
        kept = logits(inputs)[:, chunk[0] - start : chunk[1] - start]
        return chunk[0], np.asarray(1 / (1 + np.exp(-kept)), np.float32)


def _chunks(length: int, size: int) -> list[_Chunk]:
    return [(first, min(length, first + size)) for first in range(0, length, size)]


def _window(chunk: _Chunk, length: int, multiple: int) -> _Chunk:
    """A chunk with its context, widened to a multiple, and never past the night's ends."""
    start, stop = max(0, chunk[0] - CONTEXT), min(length, chunk[1] + CONTEXT)
    size = _round_up(stop - start, multiple)
    start = min(start, length - size)
    return start, start + size


def _take_next(waiting: list[_Chunk], focus: float) -> _Chunk:
    return waiting.pop(next((i for i, (_, last) in enumerate(waiting) if last > focus), 0))


def _round_up(count: int, multiple: int) -> int:
    return count + -count % multiple


@contextmanager
def _workers(most: int) -> Iterator[tuple[ThreadPoolExecutor, int]]:
    """The products are too small to share between threads, so each takes a chunk of its own."""
    blas = ThreadpoolController().select(user_api="blas")
    # Apple's library for matrix products does not say how many threads it may use.
    setting = os.environ.get("OMP_NUM_THREADS", "")
    otherwise = int(setting) if setting.isdecimal() else os.cpu_count() or 1
    threads = min((library["num_threads"] for library in blas.info()), default=otherwise)
    pool = ThreadPoolExecutor(count := max(1, min(threads, most)))
    with blas.limit(limits=1 if count > 1 else None):
        try:
            yield pool, count
        finally:
            pool.shutdown(cancel_futures=True)
