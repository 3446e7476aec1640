"""Chin and leg EMG, and the muscle that shows in the EEG."""

from collections.abc import Iterator

import numpy as np

from sleepreview.domain import Samples, Stage
from sleepreview.simulation import waveforms
from sleepreview.simulation.plan import Plan
from sleepreview.simulation.synthesis import (
    BlockState,
    Bump,
    Envelope,
    Noise,
    Transients,
    band,
    peak,
)


class Muscles:
    def __init__(self, rng: np.random.Generator, plan: Plan) -> None:
        self._tone = rng.uniform(0.8, 1.3)
        self._noises = [Noise(rng, band(18, 80, 0.3)) for _ in range(4)]
        self._flutter = Noise(rng, peak(0, 1.2))
        self._drift = Noise(rng, peak(0, 0.03))
        self._twitches = Transients(rng, waveforms.twitch)
        self._chin = Envelope([*_arousal_bursts(rng, plan), *_grinding(rng, plan)])
        self._legs = [
            Envelope(Bump(a, b - 0.2, rng.uniform(18, 55), 0.1, 0.3) for a, b in plan.kicks)
            for _ in range(2)
        ]

    def next(self, now: BlockState, moving: Samples, ecg: Samples) -> dict[str, Samples]:
        """Also gives "scalp", the muscle to add to the EEG."""
        chin, scalp, left, right = (noise.next() for noise in self._noises)
        flutter = np.exp(0.3 * self._flutter.next())
        tone = now.by_stage(9, 5, 3.5, 3, 1.1) * self._tone * np.exp(0.1 * self._drift.next())
        burst = (self._chin.at(now.start) + 35 * moving) * flutter
        twitches = self._twitches.next(now.by_stage(2, 0.3, 0, 0, 2.5))
        left *= 1.3 + (self._legs[0].at(now.start) + 5 * moving) * flutter
        right *= 1.3 + (self._legs[1].at(now.start) + 5 * moving) * flutter
        return {
            "Chin": (tone + burst) * chin + twitches + 0.003 * ecg,
            "scalp": (0.25 * tone + 0.3 * burst) * scalp,
            "Leg": left + 0.002 * ecg,
            "Leg L": left + 0.002 * ecg,
            "Leg R": right,
        }


def _arousal_bursts(rng: np.random.Generator, plan: Plan) -> Iterator[Bump]:
    for arousal in plan.arousals + plan.near_misses:
        # In REM the AASM counts an arousal only if the chin rises with it.
        in_rem = plan.hypnogram.stage_at(arousal.onset) is Stage.R
        if in_rem or rng.random() < 0.5 + 0.6 * arousal.strength:
            start = arousal.onset + rng.uniform(0, 0.2) * arousal.duration
            height = (3.5 + 18 * arousal.strength**2) * rng.uniform(0.7, 1.3)
            yield Bump(start, start + 0.7 * arousal.duration, height, 0.3, 0.4 * arousal.duration)


def _grinding(rng: np.random.Generator, plan: Plan) -> Iterator[Bump]:
    for start, end in plan.grinding:
        height = rng.uniform(25, 50)
        for bite in np.arange(start, end, rng.uniform(0.9, 1.2)).tolist():
            yield Bump(bite, bite + 0.55, height, 0.1, 0.2)
