"""The one judge of signal quality, for the window, the evidence and the detector."""

from enum import StrEnum
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleepreview.domain import Recording, Samples, Span, Spans
from sleepreview.signals.leads import Lead, lead_rate, read_lead
from sleepreview.signals.roles import ELECTRODE_ROLES, Role

WINDOW = 2.0
_BREATHING_ROLES = frozenset({Role.NASAL_PRESSURE, Role.AIRFLOW, Role.THORAX, Role.ABDOMEN})
_FLAT_MICROVOLTS = 1.0
# An apnea or a resting leg can hold a coarsely stored signal still for many seconds.
_LEAST_STILL = 20.0
_CLIPPED_SHARE = 0.05
_PLATEAU_SHARE = 0.1
_PLATEAU_MICROVOLTS = 200.0
_MAINS_SHARE = 0.5


# In times the lead's usual level. Slow waves reach 6 times it, and eye movements more.
_LOUD = {Role.EEG: 8.0, Role.EOG: 16.0}
_DRIFT = 4.0
_MOST_CROSSINGS_IN_A_POP = 8
_PROBES, _FEWEST_PROBES = 64, 4
_USUAL_EEG_MICROVOLTS = 12.0
# Below the median, so that a lead that is noisy for most of the night is still seen to be.
_USUAL_PERCENTILE = 30
# A movement that comes with an arousal is over sooner, and must not hide that arousal.
_LASTING = {"flat": 6.0, "clipped": 20.0, "noise": 30.0}
_BRIDGED, _SETTLING = 6.0, 2.0
_SCAN_WINDOWS = 600

Flags = NDArray[np.bool_]


class Fault(StrEnum):
    FLAT = "flat"
    CLIPPED = "clipped"
    MAINS = "mains"
    NOISE = "noise"
    POP = "pop"
    DRIFT = "drift"


def judge_of(recording: Recording, lead: Lead) -> "Judge":
    key = (Judge, lead)
    if key not in recording.derived:
        recording.derived[key] = Judge(recording, lead)
    judge: Judge = recording.derived[key]
    return judge


def find_faults(recording: Recording, lead: Lead, raw: Samples, start: float) -> dict[Fault, Spans]:
    """Faults in `raw`, the unfiltered lead from `start` on, judged two seconds at a time."""
    return judge_of(recording, lead).faults(raw, start)


class Judge:
    """Judges one lead, against the level that it usually has in this night."""

    def __init__(self, recording: Recording, lead: Lead) -> None:
        self._recording, self._lead = recording, lead
        self._rate = lead_rate(recording, lead)
        self._size = round(WINDOW * self._rate)
        self._electrode = lead.role in ELECTRODE_ROLES
        self._judged = self._size >= 16 and (self._electrode or lead.role in _BREATHING_ROLES)
        self._is_voltage = self._electrode and bool(recording.channel(lead.plus).microvolts)
        self._flat = _FLAT_MICROVOLTS if self._is_voltage and lead.role is Role.EEG else 0.0

    @cached_property
    def usual_level(self) -> float:
        """The RMS of two ordinary seconds, from probes all through the night. 0 if it is dead."""
        last = max(0, int(self._recording.duration * self._rate) - self._size)
        firsts = np.unique(np.linspace(0, last, _PROBES).astype(int))
        windows = np.array([self._read(first, first + self._size) for first in firsts.tolist()])
        windows = windows[np.isfinite(windows).all(axis=1)]
        if self._size < 2 or not len(windows := windows[np.ptp(windows, axis=1) > self._flat]):
            return 0.0
        levels = _levels(windows, self._rate)
        if self._lead.role is Role.EEG:
            # Noise that lasts most of the night must not set the level that it is judged by.
            if (like_eeg := _is_smooth(windows, self._rate)).sum() >= _FEWEST_PROBES:
                levels = levels[like_eeg]
            elif self._is_voltage:
                levels = np.minimum(levels, _USUAL_EEG_MICROVOLTS)
        return float(np.percentile(levels, _USUAL_PERCENTILE))

    def faults(self, raw: Samples, start: float, *, grave: bool = False) -> dict[Fault, Spans]:
        """With `grave`, only those that can make a lead unusable."""
        if not self._judged:
            return {}
        # Windows lie on one grid for the whole night, so a flag does not shift as pages turn.
        first, size = round(start * self._rate), self._size
        skipped = -first % size
        count = max(0, (len(raw) - skipped) // size)
        flags = self._flags(raw[skipped : skipped + count * size].reshape(count, size), grave)
        origin, step = (first + skipped) / self._rate, size / self._rate
        faults = {fault: _to_spans(it, origin, step) for fault, it in flags.items() if it.any()}
        if Fault.FLAT in faults and (not self._electrode or self._lead.role is Role.LEG):
            faults[Fault.FLAT] = _lasting(faults[Fault.FLAT], _LEAST_STILL)
        return {fault: spans for fault, spans in faults.items() if spans}

    def _flags(self, windows: Samples, grave: bool) -> dict[Fault, Flags]:
        low, high = windows.min(axis=1), windows.max(axis=1)
        flat = high - low <= self._flat
        clipped = _at_limits(self._recording, self._lead, windows, low, high)
        if self._is_voltage:
            clipped |= _on_plateau(windows, low, high)
        flags = {Fault.FLAT: flat & ~clipped, Fault.CLIPPED: clipped}
        if self._electrode and not grave:
            flags[Fault.MAINS] = _mains(windows, self._rate) & ~flat
        if self._lead.role in _LOUD and self.usual_level:
            flags |= self._loud(windows, ~clipped & (high - low > 2 * self._loud_level))
            if self._lead.role is Role.EEG and not grave:
                others = flat | clipped | flags[Fault.NOISE] | flags[Fault.POP]
                flags[Fault.DRIFT] = _drifting(windows, _DRIFT * self.usual_level, others)
        return flags

    @property
    def _loud_level(self) -> float:
        return _LOUD[self._lead.role] * self.usual_level

    def _loud(self, windows: Samples, wide: Flags) -> dict[Fault, Flags]:
        """Noise swings many times in two seconds, and a pop once or twice."""
        noise, pop = np.zeros((2, len(windows)), bool)
        if wide.any():
            centred = windows[wide] - windows[wide].mean(axis=1, keepdims=True)
            crossings = np.count_nonzero(np.diff(centred > 0, axis=1), axis=1)
            loud = _levels(windows[wide], self._rate) > self._loud_level
            huge = np.ptp(centred, axis=1) > 4 * self._loud_level
            slow = crossings <= _MOST_CROSSINGS_IN_A_POP
            noise[wide], pop[wide] = loud & ~slow, (loud | huge) & slow
        return {Fault.NOISE: noise, Fault.POP: pop}

    @cached_property
    def unusable(self) -> Spans:
        """Where a fault lasts so long that nothing can be scored from this lead."""
        if not self._electrode or self._lead.role is Role.LEG:
            return Spans()
        total, step = round(self._recording.duration * self._rate), _SCAN_WINDOWS * self._size
        found: dict[Fault, list[Span]] = {fault: [] for fault in Fault}
        for first in range(0, total, step) if self._judged else ():
            raw = self._read(first, min(first + step, total))
            for fault, spans in self.faults(raw, first / self._rate, grave=True).items():
                found[fault] += spans
        every = Spans(span for spans in found.values() for span in spans)
        # An amplifier at its rail gives a constant too, and noise has its slow moments.
        lasting = _lasting(Spans(found[Fault.FLAT]), _LASTING[Fault.FLAT])
        lasting |= _lasting(Spans(found[Fault.CLIPPED]), _LASTING[Fault.CLIPPED])
        lasting |= _lasting(_bridged(every), _LASTING[Fault.NOISE], every)
        wider = Spans((start - _SETTLING, end + _SETTLING) for start, end in lasting)
        return _bridged(wider).within(0, self._recording.duration)

    def _read(self, first: int, last: int) -> Samples:
        return read_lead(self._recording, self._lead, first / self._rate, last / self._rate)


def _lasting(spans: Spans, seconds: float, mostly: Spans | None = None) -> Spans:
    return Spans(
        (start, end)
        for start, end in spans
        if end - start >= seconds
        and (mostly is None or mostly.within(start, end).seconds >= 0.75 * (end - start))
    )


def _bridged(spans: Spans) -> Spans:
    half = _BRIDGED / 2
    return Spans((a + half, b - half) for a, b in Spans((a - half, b + half) for a, b in spans))


def _levels(windows: Samples, rate: float) -> Samples:
    """Each window's RMS without its slope and without mains hum, which filters remove."""
    size = windows.shape[1]
    centred = windows - windows.mean(axis=1, keepdims=True)
    ramp = np.linspace(-1, 1, size, dtype=np.float32)
    basis = np.vstack([_mains_basis(size, rate), ramp / np.linalg.norm(ramp)])
    explained = (np.einsum("wt,bt->wb", centred, basis) ** 2).sum(axis=1)
    rest = np.einsum("wt,wt->w", centred, centred) - explained
    return np.asarray(np.sqrt(rest.clip(0) / size), np.float32)


def _is_smooth(windows: Samples, rate: float) -> Flags:
    """An EEG is mostly slow waves, and so resembles itself 10 ms later. Noise does not."""
    lag, centred = max(1, round(rate / 100)), windows - windows.mean(axis=1, keepdims=True)
    return np.asarray((centred[:, lag:] * centred[:, :-lag]).sum(1) > 0.5 * (centred**2).sum(1))


def _drifting(windows: Samples, level: float, spoilt: Flags) -> Flags:
    """Where the baseline keeps moving one way for eight seconds, and by more than `level`."""
    flagged = np.zeros(len(windows), bool)
    if len(windows) >= 5:
        steps = sliding_window_view(np.diff(np.where(spoilt, np.nan, windows.mean(axis=1))), 4)
        moving = (np.abs(steps.sum(axis=1)) > level) & (np.abs(np.sign(steps).sum(axis=1)) == 4)
        flagged = np.convolve(moving, np.ones(5)) > 0
    return flagged


def _to_spans(flagged: NDArray[np.bool_], origin: float, step: float) -> Spans:
    edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False))
    times = np.round(origin + edges * step, 6).tolist()
    return Spans(zip(times[::2], times[1::2], strict=True))


def _at_limits(
    recording: Recording, lead: Lead, windows: Samples, low: Samples, high: Samples
) -> NDArray[np.bool_]:
    channel = recording.channel(lead.plus)
    flagged = np.zeros(len(windows), bool)
    if channel.limits is None or lead.minus is not None:
        return flagged
    bottom, top = sorted(limit * (channel.microvolts or 1.0) for limit in channel.limits)
    slack = (top - bottom) * 1e-4
    reaching = (low <= bottom + slack) | (high >= top - slack)
    stuck = (windows[reaching] <= bottom + slack) | (windows[reaching] >= top - slack)
    flagged[reaching] = stuck.mean(axis=1) >= _CLIPPED_SHARE
    return flagged


def _on_plateau(windows: Samples, low: Samples, high: Samples) -> NDArray[np.bool_]:
    """An amplifier can saturate well inside the range that the file could hold."""
    flagged = np.zeros(len(windows), bool)
    large = high - low > _PLATEAU_MICROVOLTS
    for extreme in (low, high):
        held = (windows[large] == extreme[large, None]).mean(axis=1) >= _PLATEAU_SHARE
        away = np.abs(extreme[large] - windows[large].mean(axis=1)) > _PLATEAU_MICROVOLTS / 4
        flagged[large] |= held & away
    return flagged


@lru_cache(maxsize=16)
def _mains_basis(size: int, rate: float) -> Samples:
    phases = [2 * np.pi * hz * np.arange(size) / rate for hz in (50, 60) if hz < rate / 2]
    waves = [wave(phase) for phase in phases for wave in (np.cos, np.sin)]
    return np.asarray(np.reshape(waves, (-1, size)) * np.sqrt(2 / size), np.float32)


def _mains(windows: Samples, rate: float) -> NDArray[np.bool_]:
    centred = windows - windows.mean(axis=1, keepdims=True)
    along = np.einsum("wt,bt->wb", centred, _mains_basis(windows.shape[1], rate))
    total = np.einsum("wt,wt->w", centred, centred)
    return np.asarray((along**2).sum(axis=1) > _MAINS_SHARE * total)
