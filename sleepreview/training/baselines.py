"""ALPEC's baselines (section 3.3): classifiers of 30 s windows of one EEG lead, and dummies."""

import importlib
import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection.conditioning import Butterworth
from sleepreview.detection.resampling import resample_lead
from sleepreview.domain import (
    EPOCH,
    FileError,
    Progress,
    Recording,
    Samples,
    SleepReviewError,
    Span,
    Spans,
    epoch_count,
    no_progress,
)
from sleepreview.evaluation.predictors import Predictor
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.signals import choose_leads
from sleepreview.training.signatures import signature_features

_RATE = 256
_LENGTH = round(EPOCH * _RATE)
_EEG_FILTER = Butterworth([], 3, 0.2, 35)

# sktime's module for each classifier, and what it needs besides sktime.
CLASSIFIERS = {
    "IndividualBOSS": ("dictionary_based", ("numba",)),
    "SupervisedTimeSeriesForest": ("interval_based", ()),
    "TimeSeriesForestClassifier": ("interval_based", ()),
    "SignatureClassifier": ("feature_based", ()),
    "SummaryClassifier": ("feature_based", ()),
    "Catch22Classifier": ("feature_based", ("numba",)),
}
DUMMIES = ("RandomStratified", "RandomUniform", "Constant 1", "Constant 0")

Panel = NDArray[np.float64]
"""(windows, 1, samples), as sktime takes them."""


@dataclass(frozen=True)
class Baselines:
    """`warnings` name each baseline that was left out, and why."""

    predictors: dict[str, Predictor]
    warnings: tuple[str, ...]


def check_baselines(names: Collection[str]) -> None:
    if unknown := sorted(set(names) - {*CLASSIFIERS, *DUMMIES}):
        known = ", ".join((*CLASSIFIERS, *DUMMIES))
        raise SleepReviewError(f"There is no baseline {unknown[0]!r}. Use: {known}.")


def fit_baselines(
    nights: Sequence[ScoredNight],
    *,
    names: Collection[str] = (*CLASSIFIERS, *DUMMIES),
    seed: int = 0,
    progress: Progress = no_progress,
) -> Baselines:
    """Train on `nights`, which must be of other patients than those to be evaluated."""
    check_baselines(names)
    rng = np.random.default_rng(seed)
    chosen = [training_windows(night, rng) for night in nights]
    labels = np.array([label for windows in chosen for _, label in windows], int)
    wanted = [name for name in CLASSIFIERS if name in names]
    problems = {name: problem for name in wanted if (problem := _problem(name, labels))}
    usable = [name for name in wanted if name not in problems]
    predictors: dict[str, Predictor] = {}
    if usable:
        panel = _training_panel(nights, chosen, progress)
        # Each classifier asks for the same night in turn.
        epochs = lru_cache(maxsize=1)(_epochs)
        for done, name in enumerate(usable):
            progress(done / len(usable), f"Training {name}")
            predictors[name] = partial(_classify, _fit(name, panel, labels, seed), epochs)
    chances = (labels.mean() if len(labels) else 0.5, 0.5, 1.0, 0.0)
    for number, (name, chance) in enumerate(zip(DUMMIES, chances, strict=True)):
        if name in names:
            predictors[name] = partial(_guess, chance, (seed, number))
    return Baselines(predictors, tuple(f"{n} is left out: {why}." for n, why in problems.items()))


def training_windows(night: ScoredNight, rng: np.random.Generator) -> list[tuple[float, bool]]:
    """Starts and labels: a window placed at random round each onset, and as many with none."""
    onsets = [event.onset for event in night.events()]
    latest = max(0.0, night.duration - EPOCH)
    windows = [(min(max(onset - rng.uniform(0, EPOCH), 0), latest), True) for onset in onsets]
    starts = Spans((start, end - EPOCH) for start, end in night.judged)
    starts -= Spans((onset - EPOCH, onset) for onset in onsets)
    if starts:
        low, high = np.array(list(starts)).T
        picks = rng.choice(len(low), len(onsets), p=(high - low) / starts.seconds)
        windows += [(start, False) for start in rng.uniform(low[picks], high[picks]).tolist()]
    return windows


def _problem(name: str, labels: NDArray[np.int_]) -> str | None:
    if missing := [
        package for package in ("sktime", *CLASSIFIERS[name][1]) if not find_spec(package)
    ]:
        return f'it needs {" and ".join(missing)} (pip install "sleepreview[baselines]")'
    if len(set(labels)) < 2:
        return "it needs training nights that have windows with arousals and windows without"
    return None


def _eeg(recording: Recording) -> Samples:
    """The paper's C3-A2, or else the best central lead, filtered and z-scored."""
    leads = choose_leads(recording, ("C3", "eeg"))
    if (lead := leads["C3"] or leads["eeg"]) is None:
        raise FileError(recording.path, "the window baselines need an EEG channel")
    signal = _EEG_FILTER.apply(resample_lead(recording, lead, _RATE), _RATE)
    return np.asarray((signal - signal.mean()) / (signal.std() or 1))


def _cut(signal: Samples, starts: Sequence[float]) -> Panel:
    panel = np.zeros((len(starts), 1, _LENGTH))
    for window, start in zip(panel, starts, strict=True):
        samples = signal[round(start * _RATE) :][:_LENGTH]
        window[0, : len(samples)] = samples
    return panel


def _training_panel(
    nights: Sequence[ScoredNight], chosen: Sequence[list[tuple[float, bool]]], progress: Progress
) -> Panel:
    parts = []
    for done, (night, windows) in enumerate(zip(nights, chosen, strict=True)):
        progress(done / len(nights), "Reading the training nights")
        parts.append(_cut(_eeg(night.open()), [start for start, _ in windows]))
    return np.concatenate(parts)


def _epochs(recording: Recording) -> Panel:
    return _cut(_eeg(recording), [EPOCH * i for i in range(epoch_count(recording.duration))])


def _fit(name: str, panel: Panel, labels: NDArray[np.int_], seed: int) -> Callable[[Panel], Any]:
    if name == "SignatureClassifier":
        from sklearn.ensemble import RandomForestClassifier

        forest = RandomForestClassifier(random_state=seed).fit(signature_features(panel), labels)
        return lambda windows: forest.predict(signature_features(windows))
    module = importlib.import_module(f"sktime.classification.{CLASSIFIERS[name][0]}")
    return partial(getattr(module, name)(random_state=seed).fit(panel, labels).predict)


def _classify(
    predict: Callable[[Panel], Any], epochs: Callable[[Recording], Panel], recording: Recording
) -> list[Span]:
    return _spans(np.asarray(predict(epochs(recording))) == 1, recording)


def _guess(chance: float, seed: tuple[int, int], recording: Recording) -> list[Span]:
    # Seeded by the name, so that a night's guesses do not depend on which others there are.
    rng = np.random.default_rng([*seed, zlib.crc32(recording.path.name.encode(errors="replace"))])
    return _spans(rng.random(epoch_count(recording.duration)) < chance, recording)


def _spans(positive: NDArray[np.bool_], recording: Recording) -> list[Span]:
    starts = (np.flatnonzero(positive) * EPOCH).tolist()
    return [(start, min(start + EPOCH, recording.duration)) for start in starts]
