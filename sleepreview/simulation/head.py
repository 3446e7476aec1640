"""EEG and eye movements."""

from collections.abc import Sequence

import numpy as np

from sleepreview.domain import Samples
from sleepreview.simulation import waveforms
from sleepreview.simulation.lab import Lab
from sleepreview.simulation.plan import Plan
from sleepreview.simulation.synthesis import (
    BLOCK_SECONDS,
    BlockState,
    Bump,
    Envelope,
    Noise,
    Transients,
    band,
    mix,
    peak,
)

# How much of each source reaches a lead, by the lead's first letter. E is an eye lead.
_REACH = {
    #     slow  theta alpha beta  spindle K    vertex blink muscle
    "F": (1.15, 0.90, 0.60, 1.00, 0.75, 1.15, 0.60, 0.45, 1.00),
    "C": (0.95, 1.00, 0.85, 1.00, 1.00, 0.90, 1.00, 0.12, 0.90),
    "O": (0.55, 0.80, 1.50, 0.70, 0.35, 0.35, 0.30, 0.00, 1.00),
    "E": (0.42, 0.35, 0.25, 0.45, 0.20, 0.45, 0.15, 0.00, 0.90),
}
# The eye leads swing against each other; each frontal lead follows the eye on its side.
_GAZE = {"E1-M2": 1.0, "E2-M2": -0.9, "F3-M2": 0.14, "F4-M1": -0.14}
_BLINK = {"E1-M2": -0.9, "E2-M2": 0.8}


class Head:
    def __init__(
        self, rng: np.random.Generator, plan: Plan, labels: Sequence[str], lab: Lab
    ) -> None:
        self._low_voltage = lab.low_voltage_arousals
        self._size = rng.uniform(0.85, 1.15)
        self._slow = Noise(rng, band(0.7, 2.0, 0.8))
        self._theta = Noise(rng, peak(5.2, 1.6))
        self._alpha = Noise(rng, peak(rng.uniform(9, 10.5), 0.7))
        self._beta = Noise(rng, band(15, 30, 1))
        self._waxing = Noise(rng, peak(0, 0.08))
        self._rolling = Noise(rng, peak(0.25, 0.1))
        self._phasic = Noise(rng, peak(0, 0.03))
        self._own = {label: Noise(rng, band(1.0, 40, 0.95)) for label in labels}
        self._spindles = Transients(rng, waveforms.spindle)
        self._k_complexes = Transients(rng, waveforms.k_complex)
        self._vertex = Transients(rng, waveforms.vertex_wave)
        self._sawtooth = Transients(rng, waveforms.sawtooth_waves)
        self._saccades = Transients(rng, waveforms.saccade)
        self._blinks = Transients(rng, waveforms.blink)
        arousals = plan.arousals + plan.near_misses
        # Many NREM arousals open with a K-complex, and each has its own blend of rhythms.
        self._heralds = np.array(
            [
                arousal.onset - 1.0
                for arousal in arousals
                if plan.hypnogram.stage_at(arousal.onset) in ("N2", "N3") and rng.random() < 0.5
            ]
        )
        self._blend = Envelope(
            Bump(a.onset, a.onset + a.duration, rng.uniform(-0.4, 0.4)) for a in arousals
        )

    def next(self, now: BlockState, muscle: Samples, ecg: Samples) -> dict[str, Samples]:
        phasic = np.maximum(self._phasic.next(), 0.12)
        blinks = self._blinks.next(now.by_stage(14, 0, 0, 0, 0) * phasic + 8 * now.strength**2)
        gaze = self._saccades.next(now.by_stage(18, 0, 0, 0, 50) * phasic + 10 * now.strength**2)
        gaze += now.by_stage(6, 26, 2, 0, 4) * self._rolling.next()
        sources = np.array([*self._rhythms(now), *self._waves(now, phasic), blinks, muscle])
        background = self._size * now.by_stage(7, 8.5, 10, 12, 8)
        if self._low_voltage:
            background = background * (1 - 0.45 * now.aroused)
        signals = {}
        for label, noise in self._own.items():
            signal = mix(_REACH[label[0]], sources)
            signal += (0.65 if label[0] == "E" else 1.0) * background * noise.next()
            signal += _GAZE.get(label, 0.0) * gaze + _BLINK.get(label, 0.0) * blinks + 0.004 * ecg
            signals[label] = signal
        return signals

    def _rhythms(self, now: BlockState) -> list[Samples]:
        """Slow waves, theta, alpha and beta. An arousal trades the first for the last two."""
        waxing = np.exp(0.3 * self._waxing.next())
        blend = self._blend.at(now.start)
        shift = 0.36 * now.aroused + 0.64 * now.strength
        slow = now.by_stage(2, 5, 11, 34, 4) * waxing * (1 - 0.75 * np.sqrt(np.minimum(shift, 1)))
        theta = now.by_stage(2.5, 6, 5, 6, 5) * (1 - 0.3 * now.aroused)
        if self._low_voltage:
            theta, shift = theta * (1 - 0.6 * now.aroused), 0.1 * shift
        alpha = now.by_stage(11, 3, 2.2, 2, 2.8) * waxing + 12 * shift * (1 + blend)
        beta = now.by_stage(4, 2, 1.3, 1, 1.9) + 5.5 * shift * (1 - blend)
        noises = (self._slow, self._theta, self._alpha, self._beta)
        sizes = (slow, theta, alpha, beta)
        return list(self._size * np.array(sizes) * np.array([noise.next() for noise in noises]))

    def _waves(self, now: BlockState, phasic: Samples) -> list[Samples]:
        calm = 1 - now.aroused
        heralds = self._heralds - now.start
        heralds = heralds[(heralds >= 0) & (heralds < BLOCK_SECONDS)]
        central = self._vertex.next(now.by_stage(0, 1.5, 0.4, 0, 0) * calm)
        central += self._sawtooth.next(now.by_stage(0, 0, 0, 0, 5) * phasic * calm)
        return [
            self._spindles.next(now.by_stage(0, 0, 5, 1.5, 0) * calm) * calm,
            self._k_complexes.next(now.by_stage(0, 0, 1.6, 1, 0) * calm, heralds.tolist()),
            central,
        ]
