"""What the signals show around an onset. It informs the clinician, and decides nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepreview.domain import SLEEP_STAGES, Hypnogram, Recording, Samples, Stage
from sleepreview.domain.epochs import EpochGrid
from sleepreview.signals.eeg_shift import (
    AFTER,
    BEFORE,
    HOP,
    Series,
    Shift,
    against_baseline,
    shifts,
    time_raised,
)
from sleepreview.signals.filters import Band, read_filtered
from sleepreview.signals.heart import QRS_BAND, find_beats
from sleepreview.signals.leads import Lead, lead_rate, lead_unit, read_lead
from sleepreview.signals.oxygen import fall_in_oxygen
from sleepreview.signals.quality import Fault, judge_of
from sleepreview.signals.roles import Role

SLOTS = (
    *("eeg", "F4", "F3", "O2", "O1", "emg", "ecg", "pulse", "nasal_pressure", "airflow"),
    *("spo2", "leg_left", "leg_right", "leg"),
)
NOT_AVAILABLE = "not available"

_REGIONS = {"central": ("eeg",), "frontal": ("F4", "F3"), "occipital": ("O2", "O1")}
_SPOILING = {Fault.FLAT, Fault.CLIPPED, Fault.NOISE}
# A leg movement is a rise of 8 µV, which a converter with coarser steps than this cannot show.
_COARSEST_MICROVOLTS = 4.0
_FEWEST_LEVELS = 8
_EMG_BAND = Band(10.0, 100.0)
_LOWEST_RATE = 40.0


@dataclass(frozen=True, slots=True)
class Finding:
    """`value` is None where nothing could be measured; `present` says the sign is there."""

    title: str
    text: str = NOT_AVAILABLE
    value: float | None = None
    present: bool = False


class Evidence:
    def __init__(self, recording: Recording, leads: Mapping[str, Lead | None]) -> None:
        self._recording = recording
        self._leads = leads

    def at(self, onset: float, hypnogram: Hypnogram | None) -> tuple[Finding, ...]:
        in_rem = hypnogram is not None and hypnogram.stage_at(onset) is Stage.R
        return (
            self.eeg_shift(onset),
            self.chin_rise(onset, in_rem),
            self.heart_rate(onset),
            self.breathing(onset),
            self.desaturation(onset),
            self.limb_movement(onset),
        )

    def _frames(self, slot: str, band: Band, start: float, stop: float) -> Samples | None:
        """One-second frames, `HOP` apart, the first starting at `start`."""
        lead = self._leads.get(slot)
        if lead is None or (rate := lead_rate(self._recording, lead)) < _LOWEST_RATE:
            return None
        samples, raw = read_filtered(self._recording, lead, band, start, stop)
        starts = np.round(np.arange(0, stop - start - 1, HOP) * rate).astype(int)
        if not self._is_usable(lead, raw[: round((BEFORE + 3) * rate)], start):
            return None
        return np.asarray(sliding_window_view(np.nan_to_num(samples), round(rate))[starts])

    def _is_usable(self, lead: Lead, raw: Samples, start: float) -> bool:
        """Whether the seconds up to the onset can serve as a baseline."""
        steps = np.diff(np.unique(raw))
        if not np.isfinite(raw).all() or len(steps) < _FEWEST_LEVELS:
            return False
        is_muscle = lead.role in (Role.EMG, Role.LEG) and lead_unit(self._recording, lead) == "µV"
        if is_muscle and steps.min() > _COARSEST_MICROVOLTS:
            return False
        faults = judge_of(self._recording, lead).faults(raw, start, grave=True)
        return not any(faults[it].within(start, start + BEFORE - 2) for it in _SPOILING & {*faults})

    def eeg_shift(self, onset: float) -> Finding:
        """The first region that shows a shift, and the others that do."""
        title, found = "EEG shift", self._shifts_by_region(onset)
        if not found:
            return Finding(title)
        clear = {where: [it for it in both if it.is_clear] for where, both in found.items()}
        counting = [where for where, both in found.items() if any(it.counts for it in both)]
        first = next(iter(counting or [where for where in clear if clear[where]]), None)
        if first is None:
            power = max(power.times for power, _ in found.values())
            return Finding(title, f"none clear (power ×{power:.1f})", 0.0)
        seen = [it for it in clear[first] if it.counts or not counting]
        seconds = max(it.seconds for it in seen)
        what = ", ".join(f"{it.what} ×{it.times:.1f}" for it in seen)
        where = (
            f" ({', '.join(counting or [first])})" if len(found) > 1 or first != "central" else ""
        )
        return Finding(title, f"{what} for {_seconds(seconds)}{where}", seconds, bool(counting))

    def _shifts_by_region(self, onset: float) -> dict[str, tuple[Shift, Shift]]:
        found, used = {}, set[Lead | None]()
        for region, slots in _REGIONS.items():
            for slot in (slot for slot in slots if self._leads.get(slot) not in used):
                used.add(self._leads.get(slot))
                frames = self._frames(slot, Band(2.0), onset - BEFORE, onset + AFTER)
                if frames is not None:
                    found[region] = shifts(frames)
                    break
        return found

    def chin_rise(self, onset: float, in_rem: bool) -> Finding:
        title, needed = "Chin EMG", ", needed in REM" if in_rem else ""
        frames = self._frames("emg", _EMG_BAND, onset - BEFORE, onset + AFTER)
        if frames is None:
            return Finding(title, NOT_AVAILABLE + needed)
        ratio = against_baseline(frames.std(axis=1).astype(np.float64))
        rise, lasting = float(ratio[: round(6 / HOP)].max()), time_raised(ratio, 1.5)
        if lasting < 1:
            return Finding(title, f"no rise{needed}", rise)
        text = f"×{rise:.1f} for {_seconds(lasting)}{', in REM' if in_rem else ''}"
        return Finding(title, text, rise, True)

    def heart_rate(self, onset: float) -> Finding:
        start, stop = onset - BEFORE - 2, onset + 15
        times, rates = self._rate_from_ecg(start, stop)
        if not len(rates) and (pulse := self._leads.get("pulse")):
            rates = read_lead(self._recording, pulse, start, stop).astype(np.float64)
            times = start + np.arange(len(rates)) / lead_rate(self._recording, pulse)
        plausible = (rates > 25) & (rates < 220)
        before, after = rates[plausible & (times < onset - 1)], rates[plausible & (times > onset)]
        if len(before) < 3 or len(after) < 3:
            return Finding("Heart rate")
        rest = round(float(np.median(before)))
        peak = round(float(np.median(sliding_window_view(after, 3), axis=1).max()))
        text = f"{peak - rest:+.0f} bpm ({rest:.0f} to {peak:.0f})"
        return Finding("Heart rate", text, peak - rest, peak - rest >= 6)

    def _rate_from_ecg(self, start: float, stop: float) -> tuple[Series, Series]:
        ecg = self._leads.get("ecg")
        if ecg is None:
            return np.empty(0), np.empty(0)
        qrs, _ = read_filtered(self._recording, ecg, QRS_BAND, start, stop)
        beats = start + find_beats(qrs, lead_rate(self._recording, ecg))
        return beats[1:], 60 / np.diff(beats)

    def breathing(self, onset: float) -> Finding:
        """The lowest flow held for 10 s just before, against the two minutes before that."""
        title = "Breathing"
        lead = self._leads.get("nasal_pressure") or self._leads.get("airflow")
        if lead is None:
            return Finding(title)
        flow, raw = read_filtered(self._recording, lead, Band(0.1, 2.0), onset - 120, onset + 2)
        rate = lead_rate(self._recording, lead)
        step = max(1, int(rate / 4))
        breath = round(5 * rate / step)
        known = raw[np.isfinite(raw)]
        if breath < 3 or len(np.unique(known[::step])) < _FEWEST_LEVELS:
            return Finding(title)
        # An apnea can be flat, but it is over within the two minutes.
        faults = judge_of(self._recording, lead).faults(raw, onset - 120, grave=True)
        if any(spans.seconds > 60 for spans in faults.values()):
            return Finding(title)
        depth = np.ptp(sliding_window_view(flow[::step], breath), axis=1)
        recent = depth[-round(17 * rate / step) :]
        if not np.isfinite(recent).all() or (usual := np.nanpercentile(depth, 70)) == 0:
            return Finding(title)
        drop = float(1 - sliding_window_view(recent, breath).max(axis=1).min() / usual)
        if drop < 0.3:
            return Finding(title, "no drop in flow", max(drop, 0.0))
        return Finding(title, f"flow down {drop:.0%}, 10 s or more", drop, True)

    def desaturation(self, onset: float) -> Finding:
        title, lead = "SpO2", self._leads.get("spo2")
        # Blood takes a while to reach the finger, so the low point follows the arousal.
        fall = fall_in_oxygen(self._recording, lead, onset - 10, onset + 30) if lead else None
        if fall is None:
            return Finding(title)
        if fall.counts:
            return Finding(
                title, f"falls {fall.points} points to {fall.low:.0f}%", fall.points, True
            )
        lowest, highest = (f"{value:.0f}" for value in fall.values)
        level = f"steady at {lowest}" if lowest == highest else f"no fall: {lowest} to {highest}"
        return Finding(title, f"{level}%", fall.points)

    def limb_movement(self, onset: float) -> Finding:
        title = "Legs"
        sides = [slot for slot in ("leg_left", "leg_right") if self._leads.get(slot)] or ["leg"]
        bursts = [burst for slot in sides if (burst := self._burst(slot, onset)) is not None]
        if not bursts:
            return Finding(title)
        first = min(bursts)
        if first == np.inf:
            return Finding(title, "no movement", 0.0)
        when = f"{-first:.1f} s before" if first <= -0.5 else "at the onset"
        return Finding(title, f"movement {when}", first, True)

    def _burst(self, slot: str, onset: float) -> float | None:
        """When leg EMG first rises 8 µV over rest near the onset; infinity if it does not."""
        frames = self._frames(slot, _EMG_BAND, onset - 15, onset + 1.5)
        lead = self._leads.get(slot)
        if frames is None or lead is None:
            return None
        size = np.abs(frames[:, -frames.shape[1] // 2 :]).mean(axis=1)
        rest = float(np.median(size))
        least = 8.0 if lead_unit(self._recording, lead) == "µV" else 2 * rest
        times = np.arange(len(size)) * HOP - 14.25
        moving = (size > rest + least) & (times >= -5)
        return float(times[moving][0]) if moving.any() else np.inf


def sleep_before(onset: float, hypnogram: Hypnogram | None) -> Finding:
    title = "Sleep before"
    if hypnogram is None:
        return Finding(title)
    stages = [hypnogram.stage_at(onset - back) for back in (BEFORE, 0.01)]
    if Stage.UNKNOWN in stages:
        return Finding(title)
    asleep = all(stage in SLEEP_STAGES for stage in stages)
    source = "automatic" if hypnogram.automatic else "staged"
    # An arousal early in an epoch makes that epoch wake, though the patient slept up to it.
    before = hypnogram.stage_at(EpochGrid.of(hypnogram).start_at(onset) - 0.01)
    if stages[1] is Stage.W and before in SLEEP_STAGES:
        return Finding(title, f"runs into this awakening ({source} {before}, W)", 1.0, True)
    names = ", ".join(dict.fromkeys(stages))
    text = f"{'10 s or more' if asleep else 'under 10 s'} ({source} {names})"
    return Finding(title, text, float(asleep), asleep)


def _seconds(lasting: float) -> str:
    return f"over {AFTER - 2:.0f} s" if lasting > AFTER - 2 else f"{lasting:.1f} s"
