"""Automatic sleep staging through YASA (Vallat and Walker, 2021)."""

import importlib.util
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import (
    EPOCH,
    FileError,
    Hypnogram,
    Progress,
    Recording,
    SleepReviewError,
    Stage,
    StageRun,
    no_progress,
)
from sleepreview.formats.recordings import Address
from sleepreview.signals.leads import Lead, lead_rate, lead_unit, read_lead

SLOTS = ("eeg", "eog", "emg")
NOT_INSTALLED = 'Automatic staging needs YASA. Install it with: pip install ".[staging]"'

_RATE = 100.0
_LOWEST_RATE = 80.0
SHORTEST = 300.0
# Where the file gives no unit, a lead is scaled to the usual spread of a sleep signal, in µV.
_USUAL_SPREAD = {"eeg": 15.0, "eog": 15.0, "emg": 3.0}
_STAGES = {"WAKE": Stage.W, "REM": Stage.R}


def staging_available() -> bool:
    return importlib.util.find_spec("yasa") is not None


def stage_automatically(
    recording: Recording, leads: Mapping[str, Lead | None], progress: Progress = no_progress
) -> Hypnogram:
    if not staging_available():
        raise SleepReviewError(NOT_INSTALLED)
    if recording.duration < SHORTEST:
        raise FileError(recording.path, "automatic staging needs at least five minutes")
    progress(0.0, "Reading the signals")
    signals = {
        slot: volts
        for slot in SLOTS
        if (volts := _volts(recording, slot, leads.get(slot))) is not None
    }
    if "eeg" not in signals:
        raise FileError(recording.path, "automatic staging needs a live EEG of 80 Hz or more")
    progress(0.0, "Staging with YASA")
    runs = [
        StageRun(index * EPOCH, EPOCH, _STAGES.get(name) or Stage(name))
        for index, name in enumerate(_predict(signals))
        if recording.gaps.within(index * EPOCH, (index + 1) * EPOCH).seconds < EPOCH / 2
    ]
    return Hypnogram(tuple(runs), automatic=True)


def can_stage(recording: Recording, leads: Mapping[str, Lead | None]) -> bool:
    eeg = leads.get("eeg")
    fast = eeg is not None and lead_rate(recording, eeg) > _LOWEST_RATE
    return fast and recording.recorded.seconds >= SHORTEST and staging_available()


def stage_file(address: Address, leads: Mapping[str, Lead | None], progress: Progress) -> Hypnogram:
    """For a child process, which must open the recording itself."""
    return stage_automatically(address.open(), leads, progress)


def _volts(recording: Recording, slot: str, lead: Lead | None) -> NDArray[np.float64] | None:
    import mne

    if lead is None or (rate := lead_rate(recording, lead)) < _LOWEST_RATE:
        return None
    samples = read_lead(recording, lead).astype(np.float64)
    low, middle, high = np.nanpercentile(samples[::7], (25, 50, 75))
    if not high > low:
        return None
    if lead_unit(recording, lead) != "µV":
        samples *= _USUAL_SPREAD[slot] * 1.35 / (high - low)
        middle *= _USUAL_SPREAD[slot] * 1.35 / (high - low)
    volts = np.nan_to_num(samples - middle) * 1e-6
    return np.asarray(mne.filter.resample(volts, _RATE, rate, npad="auto", verbose="error"))


def _predict(signals: Mapping[str, NDArray[np.float64]]) -> list[str]:
    # YASA warns of the library versions its classifiers were saved with, and of flat epochs.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import mne
        import yasa

        length = min(len(samples) for samples in signals.values())
        info = mne.create_info(list(signals), _RATE, list(signals))
        raw = mne.io.RawArray([s[:length] for s in signals.values()], info, verbose="error")
        names = {f"{slot}_name": slot for slot in signals}
        predicted = yasa.SleepStaging(raw, **names).predict()
    return [str(name) for name in predicted.hypno]
