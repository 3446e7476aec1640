"""Heartbeats in a short stretch of ECG."""

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Recording, Samples
from sleepreview.signals.filters import Band, apply_band
from sleepreview.signals.leads import Lead, lead_rate, read_lead

_PROBES, _PROBE_SECONDS = 8, 15.0
_LOWEST_QRS_HZ = 35.0
_FEWEST_BEATS = 20
QRS_BAND = Band(8.0, 25.0)
_REFRACTORY = 0.28


def find_beats(qrs: Samples, rate: float) -> NDArray[np.float64]:
    """Beat times in seconds, from an ECG filtered to `QRS_BAND`. Empty where there is no rhythm."""
    size = np.abs(qrs)
    window = round(2 * rate)
    if len(size) < 2 * window or not np.isfinite(size).all():
        return np.empty(0)
    # Every two seconds hold a beat, so the median of their maxima is a beat's height.
    height = np.median(size[: len(size) // window * window].reshape(-1, window).max(axis=1))
    if height <= 5.5 * np.median(size):
        return np.empty(0)
    inner = size[1:-1]
    peaks = 1 + np.flatnonzero((inner > 0.5 * height) & (inner >= size[:-2]) & (inner > size[2:]))
    beats: list[int] = []
    for peak in peaks.tolist():
        if not beats or peak - beats[-1] > _REFRACTORY * rate:
            beats.append(peak)
        elif size[peak] > size[beats[-1]]:
            beats[-1] = peak
    return np.array(beats, np.float64) / float(rate)


def shows_heartbeat(recording: Recording, lead: Lead) -> bool:
    """Whether the ECG stands out of this EEG lead so clearly that its beats can be found there."""
    rate, regular = lead_rate(recording, lead), 0
    if rate < 2 * _LOWEST_QRS_HZ or recording.duration < _PROBES * _PROBE_SECONDS:
        return False
    for start in np.linspace(0, recording.duration - _PROBE_SECONDS, _PROBES).tolist():
        samples = np.nan_to_num(read_lead(recording, lead, start, start + _PROBE_SECONDS))
        regular += len(_steady_beats(samples, rate)) > 0
    return regular > _PROBES / 4


def _steady_beats(samples: Samples, rate: float) -> NDArray[np.intp]:
    """The samples at which the heart beats; none unless it does so evenly, at a likely rate."""
    qrs = apply_band(samples, rate, QRS_BAND)
    beats = np.round(find_beats(qrs, rate) * rate).astype(np.intp)
    steps = np.diff(beats) / rate
    usual = float(np.median(steps)) if len(steps) > 0.6 * len(samples) / rate - 2 > 0 else 0.0
    if not 0.4 < usual < 1.6 or np.mean(np.abs(steps / usual - 1) < 0.2) < 0.8:
        return beats[:0]
    reach = max(1, round(0.06 * rate))
    beats = beats[(beats >= reach) & (beats < len(qrs) - reach)]
    around = qrs[beats[:, None] + np.arange(-reach, reach + 1)]
    sign = 1 if np.median(around.max(axis=1) + around.min(axis=1)) >= 0 else -1
    return np.asarray(beats + (sign * around).argmax(axis=1) - reach)


def without_heartbeat(samples: Samples, rate: float) -> Samples:
    """An EEG less its average heartbeat at each beat, a minute at a time."""
    cleaned, minute = samples.copy(), round(60 * rate)
    offsets = np.arange(-round(0.25 * rate), round(0.45 * rate))
    taper = np.minimum(1, np.minimum(offsets - offsets[0], offsets[-1] - offsets) / (0.05 * rate))
    sharp = np.abs(offsets) <= 0.06 * rate
    for first in range(0, len(samples), minute):
        start = max(0, first - 2 * len(offsets))
        beats = start + _steady_beats(samples[start : first + minute + 2 * len(offsets)], rate)
        beats = beats[(beats + offsets[0] >= 0) & (beats + offsets[-1] < len(samples))]
        if len(beats) < _FEWEST_BEATS:
            continue
        # Over many beats the EEG averages out. The slope stands for a beat between two samples.
        around = samples[beats[:, None] + offsets]
        around = around - np.median(around, axis=1, keepdims=True)
        shape = np.median(around, axis=0) * taper
        slope = np.gradient(shape) * sharp
        if not slope.any():
            continue
        own = (beats >= first) & (beats < first + minute)
        late = (around[own] - shape) @ slope / (slope @ slope)
        beat = shape + late.clip(-1, 1)[:, None] * slope
        np.subtract.at(cleaned, beats[own, None] + offsets, beat.astype(np.float32))
    return cleaned
