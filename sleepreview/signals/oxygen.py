"""Falls in SpO2."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepreview.domain import Recording, Samples
from sleepreview.signals.leads import Lead, lead_rate, read_lead

# A slower fall is a drift of the baseline, and no desaturation.
_FALL_WITHIN = 30.0
_COUNTS_FROM = 3
# No blood loses oxygen faster than this, in points over four seconds; a slipping probe does.
_STEEPEST = 10.0


@dataclass(frozen=True)
class Fall:
    """The deepest fall, of `points` to `low` at the time `at`, and the range of all the values."""

    points: int
    low: float
    at: float
    values: tuple[float, float]

    @property
    def counts(self) -> bool:
        return self.points >= _COUNTS_FROM


def fall_in_oxygen(recording: Recording, lead: Lead, start: float, end: float) -> Fall | None:
    """The deepest fall that ends between those times. None without a usable signal."""
    step = max(1, int(lead_rate(recording, lead)))
    rate = lead_rate(recording, lead) / step
    values = read_lead(recording, lead, start - _FALL_WITHIN, end)[::step]
    known, first = values[np.isfinite(values)], round(_FALL_WITHIN * rate)
    if np.isnan(values[first:]).all() or not 50 <= known.min() <= known.max() <= 100.5:
        return None
    if np.nanmax(_falls(values, 4 * rate)) > _STEEPEST:
        return None
    falls = _falls(values, _FALL_WITHIN * rate)[first:]
    at = int(np.nanargmax(falls))
    limits = float(known.min()), float(known.max())
    return Fall(round(float(falls[at])), float(values[first + at]), start + at / rate, limits)


def _falls(values: Samples, count: float) -> Samples:
    """How far each value lies under the highest of the `count` before it."""
    reach = max(1, round(count))
    earlier = sliding_window_view(np.pad(values, (reach, 0), "edge"), reach + 1)
    return np.asarray(np.fmax.reduce(earlier, axis=1) - values)
