"""What loose electrodes do to a lead. The benchmark adds the same faults to real signals."""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Samples, Spans

Times = NDArray[np.float64]

_POP_EVERY, _POP_SECONDS = 600.0, 4.0
_STRETCH_EVERY, _STRETCH_SECONDS = 2400.0, 300.0
_FIRST_STRETCH = 900.0


class LeadFault(StrEnum):
    """Sizes are in times the lead's usual RMS."""

    POPS = "pops"
    """Of 50×, for 4 s in every 10 min."""
    DRIFT = "drift"
    """Under 0.03 Hz, 10×."""
    SWEAT = "sweat"
    """From 0.05 to 0.3 Hz, 3×."""
    RAIL = "rail"
    """For 5 min in every 40."""
    NOISE = "noise"
    """Of 10×, for 5 min in every 40."""
    FLAT = "flat"
    """For 5 min in every 40."""
    ECG = "ecg"
    """With R waves of 5×."""
    SLOW_CHIN = "slow-chin"
    """Slow waves of 10×, as in a chin lead against a mastoid."""

    def covers(self, duration: float) -> Spans:
        """The time that it blots out. Nothing for a fault that lasts all night."""
        if self is LeadFault.POPS:
            starts = np.arange(_POP_EVERY / 2, duration, _POP_EVERY)
            return Spans((start, start + _POP_SECONDS) for start in starts)
        if self in (LeadFault.RAIL, LeadFault.NOISE, LeadFault.FLAT):
            starts = np.arange(_FIRST_STRETCH, duration, _STRETCH_EVERY)
            return Spans((start, min(start + _STRETCH_SECONDS, duration)) for start in starts)
        return Spans()

    def spoil(self, samples: Samples, start: float, rate: float, usual: float) -> Samples:
        """`samples`, which begin at `start`, with the fault in them."""
        times = start + np.arange(len(samples)) / rate
        inside = self.covers(start + len(samples) / rate).holds(times)
        if self in (LeadFault.RAIL, LeadFault.FLAT):
            stuck = 60 * usual if self is LeadFault.RAIL else 0.0
            return np.where(inside, np.float32(stuck), samples)
        return (samples + usual * self._added(times, inside)).astype(np.float32)

    def _added(self, times: Times, inside: NDArray[np.bool_]) -> Times:
        match self:
            case LeadFault.POPS:
                since = (times - _POP_EVERY / 2) % _POP_EVERY
                return np.where(inside, 50 * np.cos(np.pi / 2 * since / _POP_SECONDS), 0.0)
            case LeadFault.NOISE:
                white = np.random.default_rng(round(times[0])).standard_normal(len(times))
                return np.where(inside, 10 * white, 0.0)
            case LeadFault.ECG:
                return 5 * _heartbeat(times)
            case LeadFault.DRIFT:
                return 10 * _waves(times, 0.003, 0.03)
            case LeadFault.SWEAT:
                return 3 * _waves(times, 0.05, 0.3)
        return 10 * _waves(times, 0.5, 4.0)


def _waves(times: Times, low: float, high: float) -> Times:
    """Noise of RMS 1 in a band, as a function of time, so that blocks join without a seam."""
    tones = np.random.default_rng(0).uniform((low, 0), (high, 2 * np.pi), (12, 2))
    total = sum(np.sin(2 * np.pi * hz * times + phase) for hz, phase in tones)
    return np.asarray(total * np.sqrt(2 / len(tones)))


def _heartbeat(times: Times) -> Times:
    """About 66 beats a minute, faster and slower with the breath."""
    beats = 1.1 * times + 0.04 * np.sin(2 * np.pi * 0.23 * times) + 0.8 * np.sin(times / 37)
    since = ((beats + 0.3) % 1 - 0.3) / 1.1
    waves = ((1.0, 0.0, 0.013), (-0.25, 0.035, 0.012), (0.22, 0.27, 0.05))
    return np.asarray(sum(size * np.exp(-(((since - at) / sd) ** 2) / 2) for size, at, sd in waves))
