import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from sleepreview.domain import Spans
from sleepreview.signals import Lead, Role
from sleepreview.signals.filters import Band, apply_band, keep_peaks, read_filtered
from sleepreview.signals.quality import Fault, find_faults, judge_of
from sleepreview.signals.spectrogram import lead_spectrogram
from tests.signals.helpers import RATE, during, noise, recording_of, times, wave

EEG = Lead.of(Role.EEG, "C4-M1")


@pytest.mark.parametrize("hz", [0.2, 0.3, 1, 10, 35, 50])
def test_the_band_has_butterworth_gain_and_shifts_nothing(hz):
    high = signal.freqs(*signal.butter(2, 0.3, "high", analog=True), [hz])[1]
    low = signal.freqs(*signal.butter(4, 35, analog=True), [hz])[1]
    samples = wave(hz, 100).astype(np.float32)
    filtered = apply_band(samples, RATE, Band(0.3, 35))
    np.testing.assert_allclose(
        filtered[4000:-4000], abs(high * low) * samples[4000:-4000], atol=2e-3
    )


@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_takes_out_the_mains_alone(mains):
    filtered = apply_band(np.float32(wave(mains, 20) + wave(12, 20)), RATE, Band(notch=mains))
    np.testing.assert_allclose(filtered[800:-800], wave(12, 20)[800:-800], atol=0.01)


def test_a_page_equals_that_part_of_the_whole_night_filtered():
    raw = 3000 + 20 * times(300) + noise(300, 20) + wave(0.1, 300, 200)
    page, _ = read_filtered(recording_of({"C4-M1": raw}), EEG, Band(0.3, 35), 120, 150)
    whole = apply_band(raw.astype(np.float32), RATE, Band(0.3, 35))
    np.testing.assert_allclose(page, whole[24_000:30_000], atol=0.1)


def test_an_offset_leaves_no_step_at_the_start_or_at_a_gap():
    raw = np.where(during(10, 20, 60), np.nan, 5000 + wave(10, 60, 10))
    page, _ = read_filtered(recording_of({"C4-M1": raw}), EEG, Band(0.3, 35), 0, 30)
    assert np.isnan(page[2000:4000]).all()
    assert 9 < np.nanmax(np.abs(page)) < 14


@given(st.integers(0, 19_999), st.integers(50, 2000), st.sampled_from([-1, 1]))
def test_decimation_keeps_a_single_spike_in_its_column(at, columns, sign):
    samples = np.zeros(20_000, np.float32)
    samples[at] = sign
    positions, values = keep_peaks(samples, columns)
    assert len(values) <= 3 * columns
    assert abs(positions[np.flatnonzero(values == sign)[0]] - at) <= 20_000 / columns


@given(st.integers(0, 99), st.integers(50, 900))
def test_the_decimated_line_reaches_each_columns_extremes_within_a_column(seed, columns):
    samples = np.random.default_rng(seed).standard_normal(3001).cumsum().astype(np.float32)
    positions, values = keep_peaks(samples, columns)
    width = len(samples) / columns
    assert (np.diff(positions) > 0).all() and np.isin(values, samples).all()
    assert (values.min(), values.max()) == (samples.min(), samples.max())
    for at in range(0, len(samples), 7):
        near = values[abs(positions - at) <= 2.5 * width]
        assert near.min() <= samples[at] <= near.max()


def test_flat_clipped_and_mains_ridden_stretches_are_found_where_they_are():
    raw = noise(120, 15) * ~during(10, 20, 120) + wave(50, 120, 90) * during(80, 100, 120)
    raw = np.clip(raw + wave(1, 120, 900) * during(40, 50, 120), -500, 500)
    recording = recording_of({"C4-M1": raw}, limits=(-500, 500))
    assert find_faults(recording, EEG, recording.read("C4-M1"), 0) == {
        Fault.FLAT: Spans([(10, 20)]),
        Fault.CLIPPED: Spans([(40, 50)]),
        Fault.MAINS: Spans([(80, 100)]),
    }
    assert lead_spectrogram(recording, EEG).is_bad


def test_the_spectrogram_puts_a_rhythm_in_its_epoch_and_band():
    raw = noise(120, 5) + wave(13, 120, 40) * during(60, 90, 120)
    spectrogram = lead_spectrogram(recording_of({"C4-M1": raw}), EEG)
    assert np.unravel_index(spectrogram.decibels.argmax(), spectrogram.decibels.shape) == (2, 26)
    assert not spectrogram.is_bad


@pytest.mark.parametrize("clean_until", [0, 200])
def test_noise_that_lasts_most_of_the_night_does_not_become_the_usual_level(clean_until):
    eeg = wave(2, 1000, 20) + noise(1000, 3)
    raw = np.where(during(0, clean_until, 1000), eeg, noise(1000, 150))
    unusable = judge_of(recording_of({"C4-M1": raw}), EEG).unusable
    assert list(unusable) == [(pytest.approx(clean_until, abs=2), 1000)]


def test_an_eeg_in_the_wrong_unit_is_no_noise():
    raw = 1000 * (wave(2, 600, 20) + noise(600, 3))
    assert not judge_of(recording_of({"C4-M1": raw}), EEG).unusable
