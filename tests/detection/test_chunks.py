"""A night is scored in pieces, in any order, and around its gaps."""

import subprocess
import sys
from itertools import count

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

from sleepreview.detection import Scores, find_candidates
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.networks import unet
from sleepreview.detection.networks.unet_fourier import LANE, FourierUNet
from sleepreview.detection.networks.unet_layers import UNetLayers
from sleepreview.detection.networks.unet_shape import MULTIPLE, weight_shapes
from sleepreview.detection.night import score_updates
from sleepreview.detection.scores import GrowingScores
from sleepreview.domain import CancelledError, Kind, no_progress
from tests.detection.helpers import MODEL, in_memory, leads_of, scored, signals_of, track

THRESHOLDS = MODEL.card.thresholds


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(unet, "CHUNK", 8 * LANE - 2 * unet.CONTEXT)
    return unet.CHUNK / 50


def updates(recording, focus):
    return score_updates(recording, MODEL, leads_of(recording), "cpu", focus, no_progress)


def test_pieces_start_at_the_focus_and_add_up_to_the_same_night(night, night_scores, small_chunks):
    growing, starts = GrowingScores(MODEL.card, night.duration, night.recorded), []
    final, seen = find_candidates(night_scores, MODEL, THRESHOLDS), []
    for update in updates(night, lambda: 600.0):
        growing.add(update)
        starts.append(update.first / 50)
        seen.append([c.onset for c in find_candidates(growing.so_far(), MODEL, THRESHOLDS)])
    assert starts[0] <= 600 < starts[0] + small_chunks
    # The first chunk begins in the reflection that goes before the night.
    borders = np.arange(-unet.CONTEXT / 50, night.duration, small_chunks).clip(0)
    assert sorted(starts) == pytest.approx(borders.tolist())
    assert not growing.so_far().pending
    np.testing.assert_allclose(track(growing.complete()), track(night_scores), atol=1e-5)
    # A candidate that has been shown never moves or goes away.
    assert seen[-1] == pytest.approx([c.onset for c in final], abs=0.021)
    assert all(set(early) <= set(seen[-1]) for early in seen)
    assert 0 < len(seen[1]) < len(final)


def test_an_error_from_the_progress_callback_stops_the_work(night, small_chunks):
    calls = count()

    def progress(share, doing):
        if next(calls) == 2:
            raise CancelledError

    with pytest.raises(CancelledError):
        scored(night, device="cpu", progress=progress)
    assert next(calls) == 3


@given(st.integers(1, 2 * 10**7))
def test_chunks_cover_any_night_with_their_full_context(samples):
    length = unet._round_up(max(samples, unet._SHORTEST_FOR_FOURIER), MULTIPLE)
    covered = 0
    for chunk in unet._chunks(length, min(unet.CHUNK, unet._round_up(length // 2, MULTIPLE))):
        start, stop = unet._window(chunk, length, LANE)
        assert chunk[0] == covered
        assert 0 <= start <= max(0, chunk[0] - unet.CONTEXT)
        assert min(length, chunk[1] + unet.CONTEXT) <= stop <= length
        assert start % MULTIPLE == (stop - start) % LANE == 0
        assert stop - start >= 2 * LANE
        covered = chunk[1]
    assert covered == length


def test_no_score_depends_on_a_sample_beyond_the_context():
    network = UNetLayers(1, 1, (1,) * 5).double()
    for parameter in network.parameters():
        torch.nn.init.constant_(parameter, 0.1 if parameter.ndim > 1 else 0.0)
    impulses = torch.zeros(2, 1, 4 * unet.CONTEXT, dtype=torch.float64)
    impulses[0, 0, 2 * unet.CONTEXT - 1] = impulses[1, 0, 2 * unet.CONTEXT] = 1
    reached = network(impulses).nonzero()[:, 2]
    assert reached.min() >= unet.CONTEXT and reached.max() < 3 * unet.CONTEXT


@pytest.mark.parametrize(("widths", "lanes"), [((4, 4, 4, 4, 4), 2), ((3, 5, 8, 8, 6), 3)])
def test_the_fast_path_equals_the_plain_layers_for_other_shapes(widths, lanes):
    torch.manual_seed(0)
    network, window = UNetLayers(4, 2, widths), torch.randn(4, lanes * LANE)
    with torch.inference_mode():
        plain = network(window[None])[0].numpy()
    tensors = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    assert np.abs(FourierUNet(tensors)(window.numpy()) - plain).max() < 1e-5 * np.abs(plain).max()
    assert {name: array.shape for name, array in tensors.items()} == weight_shapes(4, 2, widths)


def test_a_night_is_scored_on_the_cpu_without_torch(night, tmp_path):
    arguments = ["detect", str(night.path), "--device", "cpu", "--workspace", str(tmp_path)]
    code = (
        "import sys; from sleepreview.cli.app import run; "
        "sys.exit(run(sys.argv[1:]) or 'torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)


def with_gap(night, start, seconds):
    signals = {
        label: (np.insert(samples, start * 200, np.full(round(seconds * 200), np.nan)), rate)
        for label, (samples, rate) in signals_of(night).items()
    }
    return in_memory(signals, gaps=[(start, start + seconds)])


@pytest.mark.parametrize("seconds", [1000.0, 7.335])
def test_a_gap_has_no_scores_and_shifts_later_onsets_by_its_length(night, night_scores, seconds):
    scores = scored(with_gap(night, 300, seconds), device="cpu")
    unscored = np.flatnonzero(np.isnan(track(scores))) / 50
    assert (unscored[0], unscored[-1] + 0.02) == pytest.approx((300, 300 + seconds), abs=0.02)
    np.testing.assert_allclose(
        track(scores)[~np.isnan(track(scores))], track(night_scores), atol=1e-5
    )
    before = [c.onset for c in find_candidates(night_scores, MODEL, THRESHOLDS)]
    assert min(before) < 300 < max(before)
    after = [c.onset for c in find_candidates(scores, MODEL, THRESHOLDS)]
    assert after == pytest.approx([t + seconds * (t > 300) for t in before], abs=0.021)


def test_a_focus_after_a_gap_is_a_true_time(night, small_chunks):
    first = next(updates(with_gap(night, 100, 5000), lambda: 5400.0))
    assert first.first / 50 <= 5400 < first.first / 50 + small_chunks


def test_training_input_lies_on_the_true_timeline(night):
    architecture = architecture_of(MODEL.card)
    spread = architecture.prepare_night(with_gap(night, 300, 60), leads_of(night))
    joined = architecture.prepare(night, leads_of(night))
    np.testing.assert_array_equal(spread, np.insert(joined, [15000] * 3000, 0, axis=1))


def test_smoothing_in_blocks_leaves_no_seams():
    values = np.random.default_rng(0).random(200_000, np.float32)
    smoothed = Scores(50, {Kind.AROUSAL: values}).smoothed()
    np.testing.assert_allclose(smoothed[75:-75], uniform_filter1d(values, 150)[75:-75], atol=1e-6)
