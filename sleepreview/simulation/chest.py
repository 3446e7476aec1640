"""Breathing, oxygen and the heart."""

from collections.abc import Iterator, Mapping

import numpy as np

from sleepreview.domain import Samples
from sleepreview.simulation import waveforms
from sleepreview.simulation.plan import Disturbance, Plan
from sleepreview.simulation.synthesis import (
    RATE,
    BlockState,
    Bump,
    Envelope,
    Noise,
    Oscillator,
    band,
    peak,
)

_APNEA, _CENTRAL = Disturbance.OBSTRUCTIVE, Disturbance.CENTRAL
_HYPOPNEA, _LIMITED = Disturbance.HYPOPNEA, Disturbance.FLOW_LIMITATION
_FLOW_LOST = {_APNEA: 0.96, _CENTRAL: 0.98, _HYPOPNEA: 0.42, _LIMITED: 0.05}
_EFFORT_LOST = {_APNEA: 0.4, _CENTRAL: 0.96, _HYPOPNEA: 0.3, _LIMITED: -0.2}
_FLATTENING = {_HYPOPNEA: 0.8, _LIMITED: 1.0}
_PARADOX = {_APNEA: 1.0, _HYPOPNEA: 0.3, _LIMITED: 0.2}
_DESATURATION = {_APNEA: 7.0, _CENTRAL: 5.0, _HYPOPNEA: 4.5, _LIMITED: 1.0}
_CIRCULATION = 16.0  # seconds from the lungs to the finger's reading
_BEAT = waveforms.heartbeat(np.arange(2000) / 1000).astype(np.float32)


class Lungs:
    def __init__(self, rng: np.random.Generator, plan: Plan) -> None:
        self._rate = rng.uniform(13, 16)
        self._saturation = rng.uniform(95.5, 97.5)
        self._breaths = Oscillator()
        self._pace, self._depth = Noise(rng, peak(0, 0.08)), Noise(rng, peak(0, 0.08))
        self._drift, self._hiss = Noise(rng, peak(0, 0.015)), Noise(rng, band(0.1, 8, 0.7))
        self._snore = Noise(rng, peak(45, 8))
        self._flow_lost, self._effort_lost, self._flattening, self._paradox = (
            Envelope(_during(plan, heights))
            for heights in (_FLOW_LOST, _EFFORT_LOST, _FLATTENING, _PARADOX)
        )
        self._recovery = Envelope(Bump(b.end, b.end + 5, 0.45, 1, 8) for b in plan.breathing)
        self._desaturation = Envelope(
            Bump(
                event.onset + _CIRCULATION,
                event.end + _CIRCULATION,
                _DESATURATION[event.disturbance] * (0.6 + event.duration / 40),
                event.duration,
                12,
            )
            for event in plan.breathing
        )

    def next(self, now: BlockState, moving: Samples) -> dict[str, Samples]:
        """Also gives "volume", which sways the heart rate."""
        unrest = now.by_stage(0.16, 0.1, 0.05, 0.03, 0.17)
        rate = self._rate * np.exp(unrest * self._pace.next()) + 3 * now.strength
        angle = 2 * np.pi * self._breaths.next(rate)
        angle += 0.35 * (1 - np.cos(angle))  # Breathing in is the shorter half.
        depth = np.exp(unrest * self._depth.next())
        depth *= 1 + self._recovery.at(now.start) + 0.25 * now.strength
        flattening = self._flattening.at(now.start)
        wave = np.sin(angle)
        wave -= flattening * np.maximum(wave - 0.45, 0)
        open_airway = depth * (1 - self._flow_lost.at(now.start))
        effort = depth * (1 - self._effort_lost.at(now.start))
        hiss, drift = self._hiss.next(), self._drift.next()
        snoring = 0.06 * flattening * np.maximum(wave, 0) * self._snore.next()
        volume = -effort * np.cos(angle)
        thorax = -effort * np.cos(angle - 0.15 - 2.7 * self._paradox.at(now.start))
        pressure = open_airway * wave * np.where(wave > 0, np.float32(1), -0.8 * wave)
        saturation = self._saturation + 0.35 * drift - self._desaturation.at(now.start)
        return {
            "volume": volume,
            "Nasal pressure": 0.5 * (pressure + snoring + 0.012 * hiss),
            "Airflow": 200 * (open_airway * np.sin(angle - 0.6) + 0.012 * hiss),
            "Thorax": 170 * (thorax + (0.02 + 0.9 * moving) * hiss + 0.05 * drift),
            "Abdomen": 220 * (volume - (0.015 + 0.7 * moving) * hiss),
            "SpO2": _each_second(np.minimum(saturation, 100)),
        }


class Heart:
    def __init__(self, rng: np.random.Generator, plan: Plan) -> None:
        self._rate = rng.uniform(54, 66)
        self._beats = Oscillator()
        self._sway, self._baseline = Noise(rng, peak(0, 0.06)), Noise(rng, band(0.2, 40, 0.9))
        surges = [
            Bump(a.onset, a.onset + max(a.duration, 4), 5 + 16 * a.strength, 4, 8)
            for a in plan.arousals
        ]
        self._surges = Envelope(surges + [Bump(a, a + 3, 4, 3, 5) for a, _ in plan.kicks])

    def next(self, now: BlockState, volume: Samples, moving: Samples) -> dict[str, Samples]:
        rate = self._rate + now.by_stage(9, 3, 0, -1, 5) + self._surges.at(now.start)
        rate += now.by_stage(2.5, 2, 1.3, 0.7, 2.8) * self._sway.next()
        # Time within the beat runs at the smooth rate, so that the waves keep their widths.
        milliseconds = self._beats.next(rate + 2 * volume) * 60_000 / rate
        ecg = _BEAT.take(milliseconds.astype(np.intp), mode="clip") * (1 + 0.05 * volume)
        return {
            "ECG": ecg + (18 + 120 * moving) * self._baseline.next(),
            "Pulse": _each_second(rate),
        }


def _during(plan: Plan, heights: Mapping[Disturbance, float]) -> Iterator[Bump]:
    for event in plan.breathing:
        yield Bump(event.onset - 1, event.end - 0.5, heights.get(event.disturbance, 0.0), 2, 1)


def _each_second(values: Samples) -> Samples:
    """An oximeter reports a whole number once a second."""
    return np.repeat(np.round(values[::RATE]), RATE)
