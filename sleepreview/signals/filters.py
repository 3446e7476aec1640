"""Display filters that shift nothing in time and leave no mark at the edges of a page."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Recording, Samples
from sleepreview.signals.leads import Lead, lead_rate, read_lead

_NOTCH_WIDTH = 3.0
# After two periods of the high-pass corner its response has decayed to about 1e-4.
_SETTLING_PERIODS = 2.0
_LEAST_MARGIN = 2.0


@dataclass(frozen=True, slots=True)
class Band:
    """Corners in Hz at -3 dB: Butterworth magnitudes of order 2 and 4, with zero phase."""

    highpass: float | None = None
    lowpass: float | None = None
    notch: float | None = None

    def possible_at(self, rate: float) -> "Band":
        """Without the corners that this sampling rate cannot hold."""
        corners = (self.highpass, self.lowpass, self.notch)
        return Band(*(hz if hz and hz < rate / 2 else None for hz in corners))

    @property
    def margin(self) -> float:
        return max(_LEAST_MARGIN, _SETTLING_PERIODS / self.highpass if self.highpass else 0.0)


@lru_cache(maxsize=256)
def _fast_length(least: int) -> int:
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45)
    return min(odd << max(0, (-(-least // odd) - 1).bit_length()) for odd in odd_parts)


@lru_cache(maxsize=64)
def _gain(band: Band, rate: float, length: int) -> NDArray[np.float32]:
    hz = np.fft.rfftfreq(length, 1 / rate)
    gain = np.ones_like(hz)
    if band.highpass:
        gain *= hz**2 / np.sqrt(hz**4 + band.highpass**4)
    if band.lowpass:
        gain /= np.sqrt(1 + (hz / band.lowpass) ** 8)
    if band.notch:
        gain *= 1 - np.exp(-(((hz - band.notch) / (_NOTCH_WIDTH / 2)) ** 4))
    return gain.astype(np.float32)


def apply_band(samples: Samples, rate: float, band: Band) -> Samples:
    """Filter a stretch. NaN stays NaN; the first and last `band.margin` seconds are unsettled."""
    band = band.possible_at(rate)
    missing = np.isnan(samples)
    if band == Band() or missing.all():
        return samples
    if missing.any():
        known = np.flatnonzero(~missing)
        samples = np.interp(np.arange(len(samples)), known, samples[known]).astype(np.float32)
    # Taking out the line between the ends removes the jump that the FFT's wrap-around would see.
    line = np.linspace(samples[0], samples[-1], len(samples), dtype=np.float32)
    length = _fast_length(len(samples))
    # Without a norm, numpy transforms in double precision.
    spectrum = np.fft.rfft(samples - line, length, norm="ortho") * _gain(band, rate, length)
    whole = np.fft.irfft(spectrum, length, norm="ortho")
    filtered = whole[: len(samples)].astype(np.float32, copy=False)
    if not band.highpass:
        filtered += line
    filtered[missing] = np.nan
    return filtered


def read_filtered(
    recording: Recording, lead: Lead, band: Band, start: float, stop: float
) -> tuple[Samples, Samples]:
    """The filtered and the raw samples of `start` to `stop`, read with enough on either side."""
    rate = lead_rate(recording, lead)
    first, last = round(start * rate), round(stop * rate)
    margin = round(band.possible_at(rate).margin * rate)
    raw = read_lead(recording, lead, (first - margin) / rate, (last + margin) / rate)
    inside = slice(margin, margin + last - first)
    return apply_band(raw, rate, band)[inside], raw[inside]


def keep_peaks(samples: Samples, columns: int) -> tuple[NDArray[np.float64], Samples]:
    """At most three points a column, with every peak and trough at its full height.

    Returns their positions, in samples, and their values.
    """
    count = len(samples)
    if count <= 3 * columns:
        return np.arange(count, dtype=np.float64), samples
    members, positions = _columns(count, columns)
    grouped = samples.take(members)
    lowest, highest = np.fmin.reduce(grouped), np.fmax.reduce(grouped)
    # Following the slope keeps a smooth trace one pixel thin.
    falling = grouped[0] > grouped[-1]
    values = np.empty(2 * columns, np.float32)
    values[::2] = np.where(falling, highest, lowest)
    values[1::2] = np.where(falling, lowest, highest)
    # Along a slope one point a column is enough, and drawing costs by the point.
    up, down = values[1:] > values[:-1], values[1:] < values[:-1]
    wanted = np.ones(2 * columns, bool)
    wanted[1:-1] = ~((up[1:] & up[:-1]) | (down[1:] & down[:-1]))
    wanted[::2] |= ~wanted[1::2]
    kept = wanted.nonzero()[0]
    return positions.take(kept), values.take(kept)


@lru_cache(maxsize=16)
def _columns(count: int, columns: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each column's samples, one below the other, and the positions of its two points.

    A shorter column repeats its last sample. Reducing such rows is far quicker than `reduceat`.
    """
    edges = np.arange(columns + 1) * count // columns
    rows = np.arange(-(-count // columns))[:, None]
    positions = (edges[:-1, None] + np.array([0.25, 0.75]) * (count / columns - 1)).ravel()
    return np.minimum(edges[:-1] + rows, edges[1:] - 1), positions
