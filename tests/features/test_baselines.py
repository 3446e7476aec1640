from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sleepreview.domain import FileError, SleepReviewError, Spans
from sleepreview.evaluation.night_measures import measure_spans
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.scoring.alpec import PAPER
from sleepreview.simulation import simulate_night
from sleepreview.training import baselines
from sleepreview.training.baselines import CLASSIFIERS, DUMMIES, fit_baselines, training_windows
from sleepreview.training.signatures import signature


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baselines")
    whole, found = Spans([(0, 2700)]), []
    for seed, name in enumerate("abcd"):
        truth = simulate_night(folder / f"{name}.edf", seed=seed, hours=0.75)
        found.append(ScoredNight(folder / f"{name}.edf", name, name, 2700, truth, whole, whole))
    return found


def counts(predictor, night):
    return measure_spans(night, predictor(night.open()), PAPER).counts


def test_training_windows_are_balanced_and_labelled_by_presence(nights):
    night = replace(nights[0], judged=Spans([(0, 900), (1500, 2700)]))
    onsets = [event.onset for event in night.events()]
    windows = training_windows(night, np.random.default_rng(0))
    assert len(windows) == 2 * len(onsets) == 2 * sum(label for _, label in windows)
    for start, label in windows:
        assert label == any(start <= onset < start + 30 for onset in onsets)
        assert label or night.judged.within(start, start + 30).seconds == pytest.approx(30)
    places = [onset - start for onset, (start, _) in zip(onsets, windows, strict=False)]
    assert np.ptp(places) > 15


def test_the_dummies_score_as_in_table_3(nights):
    dummies = fit_baselines(nights[1:], names=DUMMIES).predictors
    always, never = (counts(dummies[name], nights[0]) for name in ("Constant 1", "Constant 0"))
    assert always["alpec"].f2 == never["alpec"].f2 == never["window"].f2 == 0
    assert always["window"].recall == 1
    long = replace(nights[0].open(), duration=30.0 * 2000)
    stratified, uniform = dummies["RandomStratified"](long), dummies["RandomUniform"](long)
    assert (len(stratified), len(uniform)) == pytest.approx((1000, 1000), abs=80)
    assert stratified != uniform == dummies["RandomUniform"](long)


def test_a_missing_package_costs_only_its_rows(nights, monkeypatch):
    monkeypatch.setattr(baselines, "find_spec", lambda package: None)
    fitted = fit_baselines(nights)
    assert tuple(fitted.predictors) == DUMMIES
    assert [warning.split()[0] for warning in fitted.warnings] == list(CLASSIFIERS)
    assert 'needs sktime and numba (pip install "sleepreview[baselines]")' in fitted.warnings[0]


def test_an_unknown_name_is_refused():
    with pytest.raises(SleepReviewError, match=r"no baseline 'Rocket'.*IndividualBOSS"):
        fit_baselines((), names=["Rocket"])


def test_a_classifier_needs_training_nights():
    pytest.importorskip("sktime")
    fitted = fit_baselines((), names=["SummaryClassifier"])
    assert not fitted.predictors
    assert "needs training nights" in fitted.warnings[0]


def test_sktime_has_each_classifier_and_needs_what_we_say():
    for name, (module, packages) in CLASSIFIERS.items():
        found = getattr(pytest.importorskip(f"sktime.classification.{module}"), name)
        needs = np.atleast_1d(found.get_class_tag("python_dependencies") or [])
        assert set(needs) - {"joblib", "esig"} == set(packages)


def test_a_signature_holds_the_iterated_integrals_of_its_path():
    """Along (t, t²) the integral for a word is that of a power of t."""
    time, wanted = np.linspace(0, 1, 2001), []
    for level in range(1, 5):
        for powers in product((1, 2), repeat=level):
            wanted.append(np.prod(powers) / np.prod(np.cumsum(powers)))
    assert signature(np.stack([time, time**2])) == pytest.approx(wanted, abs=1e-6)


def test_the_signature_classifier_gives_windows(nights):
    pytest.importorskip("sktime")
    fitted = fit_baselines(nights[1:2], names=["SignatureClassifier"])
    spans = fitted.predictors["SignatureClassifier"](replace(nights[1].open(), duration=900.0))
    assert 0 < len(spans) < 30 and all(start % 30 == 0 for start, _ in spans)


def test_a_classifier_finds_what_its_features_can_show(nights, monkeypatch):
    """The EEG is replaced by noise with a spike at each onset, so that alignment alone counts."""
    pytest.importorskip("sktime")

    def spiked(recording, lead, rate):
        night = next(night for night in nights if night.path == recording.path)
        samples = np.random.default_rng(0).standard_normal(round(night.duration * rate))
        samples[[round(event.onset * rate) for event in night.events()]] = 100
        return samples

    monkeypatch.setattr(baselines, "resample_lead", spiked)
    predictor = fit_baselines(nights[1:], names=["SummaryClassifier"]).predictors[
        "SummaryClassifier"
    ]
    assert counts(predictor, nights[0])["window"].f1 > 0.9
    recording = nights[0].open()
    with pytest.raises(FileError, match="need an EEG channel"):
        predictor(replace(recording, channels=recording.channels[4:]))
