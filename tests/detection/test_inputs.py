"""Missing, dead and damaged channels, and devices that let us down."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from sleepreview.detection import default_thresholds, devices
from sleepreview.detection.networks import unet
from sleepreview.domain import FileError, Kind, SleepReviewError
from tests.detection.helpers import MODEL, PUBLISHED, in_memory, scored, signals_of, track


@pytest.fixture
def signals(night):
    return signals_of(night, stop=120)


def said(scores, *words):
    return any(all(word in warning for word in words) for warning in scores.warnings)


def test_a_missing_chin_is_named_and_takes_the_lower_threshold(signals):
    del signals["Chin"]
    scores = scored(in_memory(signals))
    assert scores.missing == ("emg",)
    assert said(scores, "The model runs without Chin EMG, and may miss more events.", "0.74")
    assert default_thresholds(MODEL, scores)[Kind.AROUSAL] < 0.15
    assert default_thresholds(PUBLISHED, scores) == {Kind.AROUSAL: 0.15}


@pytest.mark.parametrize("dead", [0.0, 812.5, np.nan, "flicker"])
def test_dead_channels_count_as_missing(signals, dead):
    alone = scored(in_memory({"C4-M1": signals["C4-M1"]}))
    noise = np.random.default_rng(0).integers(0, 2, 24000) * 0.05
    flat = noise if dead == "flicker" else np.full(24000, dead)
    scores = scored(in_memory({**signals, "E1-M2": (flat, 200), "Chin": (flat, 200)}))
    assert scores.missing == ("eog", "emg")
    assert said(scores, "without EOG (E1-M2 is flat) or Chin EMG (Chin is flat)")
    np.testing.assert_array_equal(track(scores), track(alone))
    assert default_thresholds(MODEL, scores) == {Kind.AROUSAL: 0.05}


@pytest.mark.parametrize("lost", [0.0, np.nan])
def test_a_channel_that_dies_halfway_is_used_with_a_warning(signals, lost):
    signals["Chin"][0][12000:] = lost
    scores = scored(in_memory(signals))
    assert scores.missing == ()
    assert said(scores, "Chin is flat for about 4") or said(scores, "Chin is flat for about 50%")
    assert np.isfinite(track(scores)).all()


def test_no_eeg_is_an_error_that_names_the_file(signals):
    del signals["C4-M1"]
    with pytest.raises(FileError, match=r"night\.edf.*Central EEG.*by hand"):
        scored(in_memory(signals))


def test_a_flat_eeg_is_an_error(signals):
    signals["C4-M1"][0][:] = 3
    with pytest.raises(FileError, match="C4-M1 is flat"):
        scored(in_memory(signals))


def test_gain_and_offset_do_not_matter(signals):
    other = {label: (samples * 1000 + 5e4, rate) for label, (samples, rate) in signals.items()}
    np.testing.assert_allclose(*(track(scored(in_memory(s))) for s in (signals, other)), atol=1e-3)


def test_a_model_from_simulated_data_warns_on_a_patient(signals):
    model = replace(MODEL, card=replace(MODEL.card, simulated=True))
    assert said(scored(in_memory(signals, simulated=False), model), "not for patients")
    assert not said(scored(in_memory(signals), model), "not for patients")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (torch.OutOfMemoryError("CUDA out of memory."), "ran out of memory"),
        (RuntimeError("CUDA error: unspecified launch failure"), "failed"),
        (None, "failed"),
    ],
)
def test_a_gpu_that_fails_midway_is_replaced_by_the_cpu(
    night, night_scores, monkeypatch, fault, cause
):
    chunks = []

    def on_gpu(window):
        chunks.append(window)
        if len(chunks) > 1 and fault:
            raise fault
        return np.full((1, window.shape[1]), np.nan if len(chunks) > 1 else 9.0)

    monkeypatch.setattr(devices, "gpus", lambda: ["cuda:0"])
    monkeypatch.setattr(unet, "_plain", lambda network, device: on_gpu)
    monkeypatch.setattr(unet, "CHUNK", 18048 + unet.CONTEXT)
    scores = scored(night)
    assert len(chunks) == 2
    assert scores.device == "cpu"
    assert f"The GPU (cuda:0) {cause}; the CPU was used instead." in scores.warnings
    np.testing.assert_allclose(track(scores), track(night_scores), atol=1e-5)


def test_a_gpu_that_is_listed_but_cannot_start(signals, monkeypatch):
    monkeypatch.setattr(devices, "gpus", lambda: ["cuda:99"])
    assert said(scored(in_memory(signals)), "GPU (cuda:99) failed")


def test_a_device_that_is_not_there(signals):
    assert said(scored(in_memory(signals), device="cuda:99"), "cuda:99 is not available")
    with pytest.raises(SleepReviewError, match="'tpu' is not a device"):
        scored(in_memory(signals), device="tpu")


@pytest.mark.parametrize(
    ("asked", "chosen"), [("auto", "cuda:0"), ("CUDA", "cuda:0"), ("cuda:1",) * 2, ("cpu",) * 2]
)
def test_the_choice_of_device(monkeypatch, asked, chosen):
    monkeypatch.setattr(devices, "gpus", lambda: ["cuda:0", "cuda:1"])
    assert devices.choose_device(asked) == (chosen, ())
