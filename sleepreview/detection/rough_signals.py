"""Conditions a lead so that a fault harms only the seconds that it covers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection.blocks import Blocks
from sleepreview.detection.resampling import resampled, sample_count
from sleepreview.domain import Recording, Samples, Spans
from sleepreview.signals import Lead, Role
from sleepreview.signals.heart import shows_heartbeat, without_heartbeat
from sleepreview.signals.quality import WINDOW, judge_of
from sleepreview.signals.slots import spare_eegs

SURROUNDINGS = 18 * 60
"""The seconds around a sample by which it is centred and scaled."""
CLIP = 20.0
_HIGHPASS = {Role.EEG: 0.4, Role.EOG: 0.3, Role.EMG: 10.0}
# No two seconds count for more than this many times the median in the running RMS.
_CAP = 6.0

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Relay:
    """Which lead fills an input at which time. Where none can, the input is `unusable`."""

    shifts: tuple[tuple[Lead, Spans], ...]
    unusable: Spans


def relay(recording: Recording, lead: Lead, with_spares: bool) -> Relay:
    """The lead wherever it is good, and elsewhere the first spare EEG that is."""
    left, shifts = recording.recorded, []
    for each in _leads(recording, lead, with_spares):
        if good := left - judge_of(recording, each).unusable:
            shifts.append((each, good))
            left -= good
        if not left:
            break
    return Relay(tuple(shifts), left)


def _leads(recording: Recording, lead: Lead, with_spares: bool) -> Iterator[Lead]:
    yield lead
    if with_spares:
        yield from spare_eegs(recording, lead)


def conditioned_row(recording: Recording, plan: Relay, rate: float) -> Blocks:
    """One input of a recording without gaps: filtered, scaled, and zero where it is unusable."""
    rows = [(_scaled(recording, lead, rate), spans) for lead, spans in plan.shifts]
    length = sample_count(recording, rate)

    def compute(first: int, last: int) -> Samples:
        samples = np.zeros(last - first, np.float32)
        for row, spans in rows:
            for start, end in spans.within(first / rate, last / rate):
                low, high = max(first, round(start * rate)), min(last, round(end * rate))
                if low < high:
                    samples[low - first : high - first] = row.read(low, high)
        return samples

    return Blocks(compute, length, _block_size(rate))


def _block_size(rate: float) -> int:
    return max(1, round(WINDOW * rate)) * round(SURROUNDINGS / WINDOW)


def _scaled(recording: Recording, lead: Lead, rate: float) -> Blocks:
    """Centred and scaled by the good two-second windows that exist around each sample."""
    highpass = _HIGHPASS.get(lead.role, np.inf)
    beating = lead.role is Role.EEG and shows_heartbeat(recording, lead)
    signal = resampled(
        recording,
        lead,
        rate,
        highpass if highpass < rate / 2 else None,
        without_heartbeat if beating else None,
    )
    bad, size = judge_of(recording, lead).unusable, max(1, round(WINDOW * rate))
    reach = round(SURROUNDINGS / WINDOW / 2)

    def compute(first: int, last: int) -> Samples:
        start, stop = max(0, first - reach * size), min(signal.length, last + reach * size)
        windows = signal.read(start, stop + (start - stop) % size).reshape(-1, size)
        good = ~bad.holds((start + (np.arange(len(windows)) + 0.5) * size) / rate)
        if not good.any():
            return np.zeros(last - first, np.float32)
        means = windows.mean(axis=1).astype(np.float64)
        level = np.zeros(len(means)) if highpass < rate / 2 else _around(means, good, reach)
        centred = windows - level.astype(np.float32)[:, None]
        power = np.einsum("wt,wt->w", centred, centred).astype(np.float64) / size
        if usual := np.median(power[good]):
            power = np.minimum(power, _CAP**2 * usual)
        rms = np.sqrt(_around(power, good, reach))
        centred /= np.where(rms > 0, rms, np.inf).astype(np.float32)[:, None]
        return np.asarray(centred.reshape(-1)[first - start : last - start].clip(-CLIP, CLIP))

    return Blocks(compute, signal.length, _block_size(rate))


def _around(values: Values, good: NDArray[np.bool_], reach: int) -> Values:
    """For each place, the mean of the good values within `reach`; 0 where there are none."""
    places = np.arange(len(values))
    low, high = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(values))
    sums, counts = (np.append(0, np.cumsum(it)) for it in (np.where(good, values, 0), good))
    return np.asarray((sums[high] - sums[low]) / np.maximum(counts[high] - counts[low], 1))
