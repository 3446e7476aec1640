"""The U-Net for a CPU: overlap-save convolution, with the DFT as a matrix product.

A window of the night is cut into consecutive lanes, which lie side by side: every signal is
(time, channel, lane). A block of time is then one contiguous matrix, and a convolution of it is
three matrix products that stay in the cache, with nothing transposed between them: transform,
mix the channels at each frequency, transform back. That takes a quarter of the arithmetic.

It is all numpy, because importing torch takes as long as scoring a night.
"""

from math import prod

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from sleepreview.detection.model import Tensors
from sleepreview.detection.networks.unet_shape import KERNEL, MULTIPLE, POOLS
from sleepreview.domain import Samples

HALO = KERNEL // 2
LANE = 16 * MULTIPLE
# Outputs of one block, by level. Longer blocks waste less on overlap but transform more slowly.
STEPS = (32, 32, 64, 64, 16)
_CONVOLUTIONS_A_LEVEL = 4

Exact = NDArray[np.float64]


class FourierUNet:
    """Maps (inputs, n) to logits (kinds, n), for n two or more times `LANE`. Thread-safe."""

    def __init__(self, tensors: Tensors) -> None:
        state = {name: np.asarray(tensor, np.float32) for name, tensor in tensors.items()}

        def level(name: str, index: int, factor: int = 0) -> tuple[_Convolution, _Convolution]:
            first, second = (f"{name}.{index}.{conv}" for conv in ("first", "second"))
            return (
                _Convolution(
                    state[f"{first}.weight"], state[f"{first}.bias"], STEPS[index], factor
                ),
                _Convolution(state[f"{second}.weight"], state[f"{second}.bias"], STEPS[index]),
            )

        self._down = [level("down", index) for index in range(len(STEPS))]
        self._up = [level("up", index, factor) for index, factor in enumerate(POOLS)]
        self._head = state["head.weight"][:, :, 0], state["head.bias"][:, None]

    def __call__(self, window: Samples) -> Samples:
        inputs, lanes = len(window), window.shape[1] // LANE
        x = _with_halo(LANE, inputs, lanes)
        _inner(x)[:] = window.reshape(inputs, lanes, LANE).transpose(2, 0, 1)
        _fill_halo(x)
        skips = []
        for (first, second), pool in zip(self._down, POOLS, strict=False):
            skips.append(second(first(x)))
            x = _pooled(skips[-1], pool)
        first, second = self._down[-1]
        x = second(first(x))
        for first, second in reversed(self._up):
            x = first(skips.pop(), x)
            x = second(x)
        weight, bias = self._head
        logits: Samples = weight @ _inner(x) + bias
        return logits.transpose(1, 2, 0).reshape(len(weight), -1)


class _Convolution:
    """One convolution and its ReLU. With `factor`, it also takes a coarser signal, whose linear
    upsampling is folded into the transform and never computed. It may overwrite its input.
    """

    def __init__(self, weight: Samples, bias: Samples, step: int, factor: int = 0) -> None:
        self._step, self._size, self._factor = step, step + 2 * HALO, factor
        self._bias = bias[:, None]
        dft = _real_dft(self._size)
        self._forward = dft.astype(np.float32)
        # The column of ones adds a last row of the spectrum, which holds the bias.
        self._inverse = np.ones((step, self._size + 1), np.float32)
        self._inverse[:, :-1] = np.linalg.inv(dft)[:step]
        self._mix = _mixing_matrices(weight, self._forward)
        if factor:
            self._reach = -(-HALO // factor) + 1
            upsampling = _upsampling(step, factor, self._reach)
            self._coarse = [(dft @ matrix).astype(np.float32) for matrix in upsampling]

    def __call__(self, x: Samples, coarse: Samples | None = None) -> Samples:
        size, step, lanes = self._size, self._step, x.shape[2]
        outputs, inputs = (count // 2 for count in self._mix.shape[1:])
        y = _in_place(x) if outputs == x.shape[1] else _with_halo(len(_inner(x)), outputs, lanes)
        spectrum = _empty(size, inputs * lanes)
        mixed = _empty(size + 1, outputs * lanes)
        mixed[size].reshape(outputs, lanes)[:] = self._bias
        fine, rest = np.split(spectrum, [x.shape[1] * lanes], axis=1)
        by_frequency = spectrum.reshape(size // 2, -1, lanes)
        mixed_by_frequency = mixed[:size].reshape(size // 2, -1, lanes)
        blocks, targets = _blocks(x, size, step), _blocks(_inner(y), step, step)
        # Against an array, numpy takes the maximum several times as fast as against a number.
        zeros = np.zeros(outputs * lanes, np.float32)
        if coarse is not None:
            margin, stride = HALO - self._reach, step // self._factor
            coarser = _blocks(coarse[margin:-margin], stride + 2 * self._reach, stride)
        for index, target in enumerate(targets):
            np.matmul(self._forward, blocks[index], out=fine)
            if coarse is not None:
                self._transform_coarse(coarser, index, lanes, rest)
            np.matmul(self._mix, by_frequency, out=mixed_by_frequency)
            np.matmul(self._inverse, mixed, out=target)
            np.maximum(target, zeros, out=target)
        return _fill_halo(y)

    def _transform_coarse(
        self, blocks: list[Samples], index: int, lanes: int, out: Samples
    ) -> None:
        inside, opening, closing = self._coarse
        np.matmul(inside, blocks[index], out=out)
        if index == 0:
            out[:, ::lanes] = opening @ blocks[index][:, ::lanes].copy()
        if index == len(blocks) - 1:
            out[:, lanes - 1 :: lanes] = closing @ blocks[index][:, lanes - 1 :: lanes].copy()


def _real_dft(size: int) -> Exact:
    """Row pairs: the real and imaginary part of each frequency. The first pair holds the two
    frequencies that are real, zero and Nyquist. `size` is even.
    """
    times = np.arange(size)
    angles = np.outer(times[: size // 2], times) * (2 * np.pi / size)
    dft: Exact = np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(size, size)
    dft[1] = 1 - 2 * (times % 2)
    return dft


def _mixing_matrices(weight: Samples, dft: Samples) -> Samples:
    """For each frequency, multiplication by the kernels' conjugate spectra as a real matrix."""
    outputs, inputs, _ = weight.shape
    spectra = (dft[:, :KERNEL] @ weight.reshape(-1, KERNEL).T).reshape(-1, 2, outputs, inputs)
    real, imaginary = spectra[:, 0], spectra[:, 1]
    mix = _empty(len(spectra), 2, outputs, 2, inputs)
    mix[:, 0, :, 0] = mix[:, 1, :, 1] = real
    mix[:, 0, :, 1] = imaginary
    mix[:, 1, :, 0] = -imaginary
    mix[0, 0, :, 1] = mix[0, 1, :, 0] = 0
    mix[0, 1, :, 1] = imaginary[0]
    return mix.reshape(len(spectra), 2 * outputs, 2 * inputs)


def _upsampling(step: int, factor: int, reach: int) -> list[Exact]:
    """Matrices from coarse samples to a block: inside a window, at its start and at its end."""
    count = step // factor + 2 * reach
    # Where each fine sample lies among the coarse ones, as torch's `interpolate` has it.
    places = reach + (np.arange(-HALO, step + HALO) + 0.5) / factor - 0.5
    matrices = []
    for first, last in ((0, count - 1), (reach, count - 1), (0, count - 1 - reach)):
        distances = np.abs(places.clip(first, last)[:, None] - np.arange(count))
        in_window = (places > first - 0.5) & (places < last + 0.5)
        matrices.append(np.where(in_window[:, None], (1 - distances).clip(0), 0.0))
    return matrices


def _blocks(x: Samples, size: int, step: int) -> list[Samples]:
    rows = x.reshape(len(x), -1)
    return [rows[first : first + size] for first in range(0, len(rows) - size + 1, step)]


def _pooled(x: Samples, pool: int) -> Samples:
    groups = _inner(x).reshape(-1, pool, *x.shape[1:])
    y = _with_halo(len(groups), *x.shape[1:])
    groups.max(axis=1, out=_inner(y))
    return _fill_halo(y)


def _with_halo(length: int, channels: int, lanes: int) -> Samples:
    room = _CONVOLUTIONS_A_LEVEL * HALO
    return _empty(room + length + 2 * HALO, channels, lanes)[room:]


def _in_place(x: Samples) -> Samples:
    """The same memory, one halo earlier: a block's output covers only input that is used up.

    `_with_halo` leaves room for that before the signal.
    """
    earlier: Samples = as_strided(x, (2, *x.shape), (-HALO * x.strides[0], *x.strides))[1]
    return earlier


def _inner(x: Samples) -> Samples:
    return x[HALO:-HALO]


def _fill_halo(x: Samples) -> Samples:
    """Give each lane its neighbours' edges, and zeros at the two ends of the window."""
    x[:HALO, :, 1:] = x[-2 * HALO : -HALO, :, :-1]
    x[-HALO:, :, :-1] = x[HALO : 2 * HALO, :, 1:]
    x[:HALO, :, 0] = x[-HALO:, :, -1] = 0
    return x


def _empty(*shape: int) -> Samples:
    """Aligned to a cache line."""
    memory = np.empty(prod(shape) + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: prod(shape)].reshape(shape)
