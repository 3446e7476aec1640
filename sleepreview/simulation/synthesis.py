"""The parts from which signals are drawn, block after block, without a seam between blocks."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Hypnogram, Samples, Stage

RATE = 200
BLOCK_SECONDS = 120
BLOCK = BLOCK_SECONDS * RATE
_OVERHANG = 8 * RATE
_FREQUENCIES = np.fft.rfftfreq(BLOCK + _OVERHANG, 1 / RATE).astype(np.float64)
_FADE_IN = np.sin(np.linspace(0, np.pi / 2, _OVERHANG, dtype=np.float32))
_SECONDS = np.arange(BLOCK) / RATE
_STAGES = (Stage.W, Stage.N1, Stage.N2, Stage.N3, Stage.R)

Floats = NDArray[np.float64]
Spectrum = Callable[[Floats], Floats]


def peak(centre: float, width: float) -> Spectrum:
    return lambda f: np.exp(-0.5 * ((f - centre) / width) ** 2)


def band(low: float, high: float, slope: float = 0.0) -> Spectrum:
    """Amplitude falls as frequency to the power `slope` between two soft corners."""
    return lambda f: (f / low) ** 2 / (1 + (f / low) ** (2 + slope)) / np.hypot(1, (f / high) ** 4)


def seconds(duration: float) -> Floats:
    """The sample times of a waveform."""
    return np.arange(round(duration * RATE), dtype=np.float64) / RATE


def mix(weights: Sequence[float], rows: Samples) -> Samples:
    # Not a matrix product, whose threads would spin on every core for so small a sum.
    return np.asarray(np.einsum("s,st->t", np.array(weights, np.float32), rows))


class Noise:
    """Gaussian noise of unit variance with a given amplitude spectrum."""

    def __init__(self, rng: np.random.Generator, spectrum: Spectrum) -> None:
        gains = spectrum(_FREQUENCIES)
        gains = gains[: np.flatnonzero(gains > 1e-3 * gains.max())[-1] + 1]
        self._gains = (gains * (BLOCK + _OVERHANG) / 2 / np.linalg.norm(gains)).astype(np.float32)
        self._rng = rng
        self._tail = self._draw()[BLOCK:]

    def next(self) -> Samples:
        noise = self._draw()
        noise[:_OVERHANG] = noise[:_OVERHANG] * _FADE_IN + self._tail * _FADE_IN[::-1]
        self._tail = noise[BLOCK:]
        return noise[:BLOCK]

    def _draw(self) -> Samples:
        white = self._rng.standard_normal(2 * len(self._gains), np.float32).view(np.complex64)
        return np.asarray(np.fft.irfft(white * self._gains, BLOCK + _OVERHANG), np.float32)


class Bump(NamedTuple):
    """Rises to `height` from `start`, holds until `end`, then falls."""

    start: float
    end: float
    height: float = 1.0
    rise: float = 0.3
    fall: float = 1.0


class Envelope:
    """The sum of some bumps."""

    def __init__(self, bumps: Iterable[Bump]) -> None:
        self._bumps = list(bumps)
        self._starts = np.array([bump.start for bump in self._bumps])
        self._ends = np.array([bump.end + bump.fall for bump in self._bumps])

    def at(self, start: float) -> Samples:
        total = np.zeros(BLOCK, np.float32)
        for index in np.flatnonzero((self._starts < start + BLOCK_SECONDS) & (self._ends > start)):
            bump = self._bumps[index]
            first, last = np.searchsorted(_SECONDS, (bump.start - start, self._ends[index] - start))
            time = start + _SECONDS[first:last]
            edges = (time - bump.start) / bump.rise, 1 - (time - bump.end) / bump.fall
            ramp = np.clip(np.minimum(*edges), 0, 1)
            total[first:last] += bump.height * ramp * ramp * (3 - 2 * ramp)
        return total


class StageMix:
    """How much of each stage there is at each moment. Sleep comes slowly and goes at once."""

    def __init__(self, hypnogram: Hypnogram) -> None:
        times, rows = [], []
        for run in hypnogram.runs:
            times += [run.onset + (0.1 if run.stage is Stage.W else 4), run.end - 3]
            rows += [[run.stage is stage for stage in _STAGES]] * 2
        self._times = np.maximum.accumulate(times)
        self._shares = np.array(rows, float).T

    def at(self, start: float) -> Samples:
        shares = [np.interp(start + _SECONDS, self._times, row) for row in self._shares]
        return np.array(shares, np.float32)


class BlockState(NamedTuple):
    """One block of the night. `aroused` is 1 in an arousal, and `strength` is how strong."""

    start: float
    stages: Samples
    aroused: Samples
    strength: Samples

    def by_stage(self, wake: float, n1: float, n2: float, n3: float, rem: float) -> Samples:
        return mix((wake, n1, n2, n3, rem), self.stages)


class Transients:
    """Short waveforms, some of which hang over into the next block."""

    def __init__(self, rng: np.random.Generator, draw: Callable[[np.random.Generator], Floats]):
        self._rng = rng
        self._draw = draw
        self._tail = np.zeros(_OVERHANG, np.float32)

    def next(self, per_minute: Samples, also_at: Sequence[float] = ()) -> Samples:
        """Waveforms at random at the given rate, and at `also_at` seconds into the block."""
        canvas = np.zeros(BLOCK + _OVERHANG, np.float32)
        canvas[:_OVERHANG] = self._tail
        chances = per_minute[::RATE] / 60
        hit = np.flatnonzero(self._rng.random(BLOCK_SECONDS) < chances)
        for time in (*(hit + self._rng.random(len(hit))), *also_at):
            waveform = self._draw(self._rng)
            first = int(time * RATE)
            canvas[first : first + len(waveform)] += waveform
        self._tail = canvas[BLOCK:]
        return canvas[:BLOCK]


class Oscillator:
    """A phase, from 0 to 1 in each cycle, whose rate may change."""

    def __init__(self) -> None:
        self._phase = 0.0

    def next(self, per_minute: Samples) -> Samples:
        cycles = self._phase + np.cumsum(per_minute, dtype=np.float64) / (60 * RATE)
        cycles -= np.floor(cycles)
        self._phase = float(cycles[-1])
        return cycles.astype(np.float32)
