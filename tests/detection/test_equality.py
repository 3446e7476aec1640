"""The publisher's chain against the publisher's own code, which runs it in onnxruntime."""

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info

from sleepreview.detection import find_candidates
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.networks import unet
from sleepreview.detection.resampling import resample_lead
from sleepreview.formats import open_recording
from tests.detection.helpers import (
    MODEL,
    PUBLISHED,
    at_rate,
    in_memory,
    leads_of,
    mirrored_scores,
    onnxruntime_scores,
    publishers_input,
    scored,
    signals_of,
    track,
)

UNET = architecture_of(PUBLISHED.card)


def assert_equal_to_the_publishers(recording):
    scores = scored(recording, PUBLISHED, device="cpu")
    own_input = UNET.prepare(recording, leads_of(recording))
    assert np.abs(track(scores) - onnxruntime_scores(own_input)).max() < 1e-4
    assert np.abs(track(scores) - onnxruntime_scores(publishers_input(recording))).max() < 0.01
    return scores


def test_a_simulated_night_in_blocks_and_chunks(long_night):
    scores = assert_equal_to_the_publishers(long_night)
    assert track(scores).max() > 0.9


def test_each_lead_at_a_rate_of_its_own(night):
    signals = signals_of(night, stop=300)
    rates = zip(signals.items(), (256, 100, 512), strict=True)
    assert_equal_to_the_publishers(in_memory({k: at_rate(v[0], rate) for (k, v), rate in rates}))


@pytest.mark.parametrize("seconds", [1, 30, 268, 271])
def test_short_recordings_on_either_side_of_the_fast_path(night, seconds):
    assert_equal_to_the_publishers(in_memory(signals_of(night, stop=seconds)))


@pytest.mark.parametrize("name", ["psg/SN5_sample.edf", "edf/nox_a1_subject1.edf"])
def test_real_polysomnograms(real_data, name):
    assert assert_equal_to_the_publishers(open_recording(real_data / name)).missing == ()


def test_a_real_whole_night(real_data):
    recording = open_recording(real_data / "psg/ucddb018.edf")
    scores, inputs = scored(recording, PUBLISHED, device="cpu"), publishers_input(recording)
    # The publisher's preprocessing sees the whole night; its network, to save time, a part.
    first = max(0, int(track(scores).argmax()) // 128 - 700) * 128
    last, edge = min(first + 1400 * 128, inputs.shape[1]), 5120
    own_input = UNET.prepare(recording, leads_of(recording))
    ours = track(scores)[first + edge : last - edge]
    for source, tolerance in ((own_input, 1e-4), (inputs, 0.01)):
        theirs = onnxruntime_scores(source[:, first:last])[edge:-edge]
        assert np.abs(ours - theirs).max() < tolerance
    assert ours.max() > 0.5
    assert 140 <= len(find_candidates(scores, PUBLISHED, PUBLISHED.card.thresholds)) <= 180


@pytest.mark.parametrize("shortest_fast", [np.inf, 0], ids=["as on a GPU", "fast path"])
def test_a_prepared_input_in_chunks(night, monkeypatch, shortest_fast):
    inputs = UNET.prepare(night, leads_of(night))
    monkeypatch.setattr(unet, "_WORTH_CONVERTING", shortest_fast)
    monkeypatch.setattr(unet, "CHUNK", 10 * 1280)
    (scores,) = UNET.predict(UNET.load(PUBLISHED), inputs)
    assert np.abs(scores - onnxruntime_scores(inputs)).max() < 1e-4


def test_the_default_model_is_the_same_network_on_a_mirrored_input(night, night_scores):
    inputs = architecture_of(MODEL.card).prepare(night, leads_of(night))
    assert np.abs(track(night_scores) - mirrored_scores(inputs)).max() < 1e-4


def test_the_weights_are_those_that_onnx_reads():
    import onnx

    stored = onnx.load(MODEL.weights_file).graph.initializer
    for ours, theirs in zip(MODEL.tensors().values(), stored, strict=True):
        np.testing.assert_array_equal(ours, onnx.numpy_helper.to_array(theirs))


@pytest.mark.parametrize("rate", [32, 50, 100, 128, 199.9, 250, 500])
def test_resampling_in_blocks_follows_mne(rate):
    import mne

    times = np.arange(1_100_003) / rate
    rng = np.random.default_rng(0)
    waves = sum(np.sin(2 * np.pi * hz * times + rng.uniform(0, 6)) for hz in (0.3, 4.1, 11.7))
    samples = (waves + 40).astype(np.float32)
    recording = in_memory({"C4-M1": (samples, rate)})
    ours = resample_lead(recording, leads_of(recording)["eeg"], 50)
    theirs = mne.filter.resample(samples.astype(float), 50, rate, npad="auto", verbose="error")
    assert len(ours) == len(theirs)
    assert np.abs(ours - theirs)[500:-500].max() < 0.02


def test_the_numbers_of_threads_are_left_as_they_were(night):
    def state():
        return torch.get_num_threads(), [library["num_threads"] for library in threadpool_info()]

    before = state()
    scored(night, device="cpu")
    assert state() == before
