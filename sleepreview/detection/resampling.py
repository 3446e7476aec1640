"""FFT resampling in blocks, on the same sampling grid as `mne.filter.resample`.

The default model was trained on that function's output (npad="auto"), and its scores notice
both another filter and a shift by a fraction of a sample. MNE transforms a whole night at once
and is slow to import, so it serves as the check instead.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, reduce
from math import ceil, floor, log2
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection.blocks import Blocks
from sleepreview.domain import Recording, Samples
from sleepreview.signals import Lead, lead_rate, read_lead

_BLOCK_SECONDS = 1200.0
_MARGIN_SECONDS = 120.0
# Where MNE need not be matched to the last digit, the filter's settling is enough.
_FILTER_MARGIN_SECONDS = 20.0
_HIGHPASS_ORDER = 4
_AT_ONCE = 2**20
_PHASES = 4


def resample_lead(recording: Recording, lead: Lead | None, rate: float) -> Samples:
    """A whole lead at `rate`, without NaN. No lead gives zeros."""
    if lead is None:
        return np.zeros(sample_count(recording, rate), np.float32)
    signal = resampled(recording, lead, rate)
    return signal.read(0, signal.length)


def resampled(
    recording: Recording,
    lead: Lead,
    rate: float,
    highpass: float | None = None,
    clean: Callable[[Samples, float], Samples] | None = None,
) -> Blocks:
    """A lead at `rate`, computed as it is read. `clean` gets its samples at their own rate."""
    resampler = _Resampler(recording, lead, rate, highpass, clean)
    length, size = sample_count(recording, rate), max(1, round(_BLOCK_SECONDS * rate))
    if abs(resampler.ratio - 1) < 1e-12 and not highpass:
        return Blocks(resampler.read, length, size)
    # At once, a filter would ring where the transform joins the recording's two ends.
    if resampler.padded <= _AT_ONCE and not highpass:
        return Blocks(resampler.whole, length, length)
    return Blocks(resampler.block, length, size)


def sample_count(recording: Recording, rate: float) -> int:
    return max(1, round(recording.duration * rate))


class _Resampler:
    def __init__(
        self,
        recording: Recording,
        lead: Lead,
        rate: float,
        highpass: float | None,
        clean: Callable[[Samples, float], Samples] | None,
    ) -> None:
        self._recording, self._lead = recording, lead
        self._new_rate, self._highpass, self._clean = rate, highpass, clean
        self._rate = lead_rate(recording, lead)
        self._count = sample_count(recording, self._rate)
        self.ratio = rate / self._rate
        # MNE centres the signal in a power of two, and rounds what it cuts off afterwards.
        self.padded: int = 2 ** ceil(log2(self._count + 2 * min(self._count // 8, 100)))
        self._before = (self.padded - self._count) // 2
        self._new_padded = max(1, round(self.ratio * self.padded))
        self._cut = round(self.ratio * self._before)

    def read(self, first: int, last: int) -> Samples:
        samples = read_lead(self._recording, self._lead, first / self._rate, last / self._rate)
        return self._clean(_bridged(samples), self._rate) if self._clean else _bridged(samples)

    def _spectrum(self, samples: Samples, count: int) -> NDArray[np.complex64]:
        spectrum = _spectrum(samples, count)
        if self._highpass:
            spectrum *= _highpass_gain(self._highpass * count / self._new_rate, len(spectrum))
        return spectrum

    def whole(self, first: int, last: int) -> Samples:
        samples = self._mirrored(-self._before, self.padded - self._before)
        level = samples[self._before]
        new = _inverse(self._spectrum(samples - level, self._new_padded), self._new_padded)
        new += 0 if self._highpass else level
        return np.asarray(new.take(np.arange(self._cut + first, self._cut + last), mode="clip"))

    def block(self, first: int, last: int) -> Samples:
        margin = _FILTER_MARGIN_SECONDS if self._highpass else _MARGIN_SECONDS
        wanted = ceil((last - first) / self.ratio + 2 * margin * self._rate)
        step = Fraction(self.ratio).limit_denominator(wanted)
        steps = _smooth_number(ceil(wanted / step.denominator))
        count, new_count = steps * step.denominator, steps * step.numerator
        # The grids meet in the block's middle, which halves their drift.
        middle = (first + last) // 2
        position = (self._cut + middle) * self.padded / self._new_padded - self._before
        origin = position - (new_count // 2) * count / new_count
        samples = self._mirrored(floor(origin), floor(origin) + count)
        level = np.median(samples[::997])
        samples = samples - level
        # The transform joins the two ends; faded, they make no step that would ring.
        fade = np.linspace(0, 1, ceil(self._rate), dtype=np.float32)
        samples[: len(fade)] *= fade
        samples[-len(fade) :] *= fade[::-1]
        start = new_count // 2 - (middle - first)
        kept = slice(start, start + last - first)
        spectrum = self._spectrum(samples, new_count)
        radians = np.arange(len(spectrum), dtype=np.float32) * (2 * np.pi / count)
        if advance := origin - floor(origin):
            spectrum *= np.cos(radians * advance) + 1j * np.sin(radians * advance)
        new = _inverse(spectrum, new_count)[kept]
        # MNE's rounding stretches its grid by up to half a sample a night. Within a block that
        # is little enough to follow along the signal's slope.
        drift = self.padded / self._new_padded - count / new_count
        if drift and not self._highpass:
            slope = _inverse(spectrum * (1j * radians), new_count)[kept]
            new += slope * (np.arange(first - middle, last - middle, dtype=np.float32) * drift)
        return new if self._highpass else new + np.float32(level)

    def _mirrored(self, first: int, last: int) -> Samples:
        """Samples, continued past either end by turning the signal about its end point."""
        before, after = max(0, -first), max(0, last - self._count)
        if not before and not after:
            return self.read(first, last)
        low = max(0, min(first, self._count - 1 - after))
        high = min(self._count, max(last, before + 1))
        samples = np.pad(self.read(low, high), (before, after), "reflect", reflect_type="odd")
        return samples[first + before - low :][: last - first]


def _spectrum(samples: Samples, count: int) -> NDArray[np.complex64]:
    """What `count` samples can hold of one period's spectrum."""
    shared = min(count, len(samples))
    if len(samples) % _PHASES == 0 and len(samples) >= _PHASES * count:
        # The low frequencies follow from interleaved parts, which numpy transforms side by side
        # three times as fast.
        parts = np.fft.rfft(samples.reshape(-1, _PHASES).T, norm="forward")[:, : count // 2 + 1]
        delay = _delay(len(samples), parts.shape[1])
        spectrum = reduce(lambda later, part: later * delay + part, parts[::-1]) / _PHASES
    else:
        spectrum = np.fft.rfft(samples, norm="forward")[: shared // 2 + 1]
    if shared % 2 == 0:
        spectrum[-1] *= 2 if count < len(samples) else 0.5
    return np.asarray(spectrum, np.complex64)


@lru_cache(maxsize=8)
def _highpass_gain(corner: float, bins: int) -> Samples:
    """A Butterworth filter's magnitude, with its corner at that bin."""
    rising = (np.arange(bins) / corner) ** _HIGHPASS_ORDER
    return np.asarray(rising / np.sqrt(1 + rising**2), np.float32)


@lru_cache(maxsize=4)
def _delay(period: int, bins: int) -> NDArray[np.complex64]:
    return np.asarray(np.exp(np.arange(bins) * (-2j * np.pi / period)), np.complex64)


def _inverse(spectrum: NDArray[Any], count: int) -> Samples:
    # Asked not to scale, numpy would compute in double precision.
    return (np.fft.irfft(spectrum, count) * count).astype(np.float32, copy=False)


def _bridged(samples: Samples) -> Samples:
    """Invalid samples replaced by a straight line, which adds no step."""
    valid = np.isfinite(samples)
    if valid.all():
        return samples
    if not valid.any():
        return np.zeros_like(samples)
    places = np.arange(len(samples))
    return np.interp(places, places[valid], samples[valid]).astype(np.float32)


def _smooth_number(least: int) -> int:
    """The first number from `least` on with no prime factor above 5: a fast FFT length."""
    odd = (3**a * 5**b for a in range(6) for b in range(5))
    return int(min(part * 2 ** max(0, ceil(log2(least / part))) for part in odd))
