"""The abrupt shift of the EEG that defines an arousal, in power and in frequency."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import SHORTEST_AROUSAL, Samples

Series = NDArray[np.float64]

BEFORE, AFTER, HOP = 10.0, 20.0, 0.25
# The AASM counts theta, alpha and activity above 16 Hz, and leaves out spindles.
_BANDS = {"theta": (4.0, 7.5), "alpha": (7.5, 11.5), "beta": (16.0, 30.0)}
_SLOW = (2.0, 7.5)
_RISE = 2.0
_EARLY = round(4 / HOP)


@dataclass(frozen=True)
class Shift:
    """`what` rose `times` over the ten seconds before, and stayed up for `seconds`."""

    what: str
    times: float
    seconds: float

    @property
    def is_clear(self) -> bool:
        return self.times >= _RISE

    @property
    def counts(self) -> bool:
        return self.is_clear and self.seconds >= SHORTEST_AROUSAL


def shifts(frames: Samples) -> tuple[Shift, Shift]:
    """The shift in power and the one in frequency, from one-second frames around an onset.

    Where slow waves give way to low-voltage fast activity, no band need gain in power. Then only
    the ratio of alpha and beta to 2–7.5 Hz shows it.
    """
    power = np.abs(np.fft.rfft(frames * np.hanning(frames.shape[1]))) ** 2
    hz = np.arange(power.shape[1])

    def band(low: float, high: float) -> Series:
        return np.asarray(power[:, (hz >= low) & (hz < high)].sum(axis=1))

    ratios = {name: against_baseline(band(*limits)) for name, limits in _BANDS.items()}
    rises = {name: float(np.median(ratio[:_EARLY])) for name, ratio in ratios.items()}
    highest = max(rises, key=rises.__getitem__)
    raised = np.max([ratios[name] for name in rises if rises[name] >= _RISE or name == highest], 0)
    fast = against_baseline(band(*_BANDS["alpha"]) + band(*_BANDS["beta"]))
    # Against the mean, one K-complex just before would make any calm moment look faster.
    slow = against_baseline(band(*_SLOW), np.median)
    faster = fast / np.maximum(slow, 1e-30)
    return (
        Shift(f"{highest} power", rises[highest], time_raised(raised)),
        Shift("faster", float(np.median(faster[: round(6 / HOP)])), time_raised(faster)),
    )


def against_baseline(levels: Series, average: Callable[[Series], Any] = np.mean) -> Series:
    """The frames centred from the onset on, over the level of the 10 s before."""
    rest = float(average(levels[: round((BEFORE - 1) / HOP)]))
    return levels[round((BEFORE - 0.5) / HOP) :] / max(rest, 1e-30)


def time_raised(ratio: Series, level: float = _RISE) -> float:
    """The longest raised run that starts within 5 s of the onset; dips under 1 s are bridged."""
    raised = np.flatnonzero(ratio >= level)
    runs = np.split(raised, np.flatnonzero(np.diff(raised) * HOP > 1) + 1)
    early = [run for run in runs if len(run) and run[0] * HOP <= 5]
    return max((float(run[-1] - run[0]) * HOP for run in early), default=0.0)
