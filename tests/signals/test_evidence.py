import numpy as np
import pytest

from sleepreview import detect
from sleepreview.domain import FileError, Hypnogram, Spans, Stage, StageRun
from sleepreview.formats import open_recording, read_scoring
from sleepreview.signals import choose_leads, staging
from sleepreview.signals.evidence import NOT_AVAILABLE, SLOTS, Evidence, sleep_before
from sleepreview.simulation import Lab, simulate_night
from tests.signals.helpers import RATE, during, labelled, noise, recording_of, times, wave

LENGTH, ONSET, QUIET = 400, 300, 180


def evidence_of(signals):
    recording = recording_of(signals)
    return Evidence(recording, choose_leads(recording, SLOTS))


def heartbeats():
    beats = np.cumsum(np.where(during(ONSET, ONSET + 12, LENGTH), 80, 60) / 60 / RATE)
    return 1000 * np.exp(-((((beats % 1) - 0.5) / 0.012) ** 2)) + noise(LENGTH, 10)


@pytest.fixture(scope="module")
def planted():
    t = times(LENGTH)
    return evidence_of(
        {
            "C4-M1": noise(LENGTH, 10) + wave(10, LENGTH, 25) * during(ONSET, ONSET + 6, LENGTH),
            "Chin": noise(LENGTH, 3, 1) * np.where(during(ONSET + 1, ONSET + 5, LENGTH), 4, 1),
            "ECG": heartbeats(),
            "Nasal pressure": wave(0.25, LENGTH)
            * np.where(during(ONSET - 16, ONSET, LENGTH), 0.2, 1),
            "SpO2": np.interp(t, [ONSET - 5, ONSET + 12, ONSET + 25], [96, 91, 96]),
            "Leg": noise(LENGTH, 2, 2) * np.where(during(ONSET - 2, ONSET, LENGTH), 20, 1),
        }
    )


def test_each_planted_sign_is_measured(planted):
    eeg, chin, heart, breathing, oxygen, legs = planted.at(ONSET, None)
    assert eeg.text.startswith("alpha")
    assert eeg.value == pytest.approx(6, abs=1)
    assert chin.value == pytest.approx(4, rel=0.25)
    assert heart.value == pytest.approx(20, abs=2)
    assert breathing.value == pytest.approx(0.8, abs=0.1)
    assert oxygen.value == 5
    assert legs.value == pytest.approx(-2, abs=0.6)
    assert all(finding.present for finding in planted.at(ONSET, None))


def test_quiet_sleep_shows_none_of_them(planted):
    findings = planted.at(QUIET, None)
    assert not any(finding.present for finding in findings)
    assert None not in [finding.value for finding in findings]


def test_a_spindle_is_no_frequency_shift():
    eeg = noise(LENGTH, 10) + wave(13.5, LENGTH, 30) * during(ONSET, ONSET + 4, LENGTH)
    assert not evidence_of({"C4-M1": eeg}).eeg_shift(ONSET).present


def test_slow_waves_that_give_way_are_a_shift_in_frequency():
    eeg = noise(LENGTH, 8) + wave(3, LENGTH, 60) * ~during(ONSET, ONSET + 8, LENGTH)
    found = evidence_of({"C4-M1": eeg})
    assert found.eeg_shift(ONSET).present and found.eeg_shift(ONSET).text.startswith("faster")
    assert not found.eeg_shift(QUIET).present


def test_a_shift_says_on_which_leads_it_was_seen():
    alpha = wave(10, LENGTH, 25) * during(ONSET, ONSET + 6, LENGTH)
    found = evidence_of({"C4-M1": noise(LENGTH, 10), "O2-M1": noise(LENGTH, 10, 1) + alpha})
    assert found.eeg_shift(ONSET).present and found.eeg_shift(ONSET).text.endswith("(occipital)")


@pytest.mark.parametrize("low_voltage", [False, True])
def test_the_shift_shows_at_simulated_arousals_and_seldom_in_quiet_sleep(tmp_path, low_voltage):
    lab = Lab(arousals_per_hour=40, low_voltage_arousals=low_voltage)
    truth = simulate_night(tmp_path / "night.edf", seed=2, hours=0.75, lab=lab)
    recording = open_recording(tmp_path / "night.edf")
    found = Evidence(recording, choose_leads(recording, SLOTS))
    quiet = truth.hypnogram.sleep - Spans((e.onset - 25, e.end + 15) for e in truth.arousals)
    at_rest = [found.eeg_shift(t).present for t in range(30, 2670, 10) if t in quiet]
    assert np.mean([found.eeg_shift(event.onset).present for event in truth.arousals]) >= 0.75
    assert len(at_rest) > 30 and np.mean(at_rest) < 0.15


def test_sleep_that_runs_into_an_awakening_is_sleep_before():
    stages = Hypnogram((StageRun(0, 90, Stage.N2), StageRun(90, 300, Stage.W)))
    assert [sleep_before(onset, stages).present for onset in (92, 104, 125)] == [True, True, False]


def test_a_converters_steps_are_no_leg_movement():
    steps = 31 * np.round(noise(LENGTH, 0.2) + during(ONSET - 2, ONSET, LENGTH) * noise(LENGTH, 2))
    assert evidence_of({"Leg": steps}).limb_movement(ONSET).text == NOT_AVAILABLE


@pytest.mark.parametrize(
    ("seconds", "values", "text"),
    [
        ([ONSET, ONSET + 1], [96, 59], NOT_AVAILABLE),
        ([0, LENGTH], [0, 0], NOT_AVAILABLE),
        ([ONSET - 60, ONSET + 40], [98, 92], "no fall"),
    ],
    ids=["probe off", "dead", "drift"],
)
def test_only_a_real_fall_in_oxygen_is_one(seconds, values, text):
    found = evidence_of({"SpO2": np.interp(times(LENGTH), seconds, values)}).desaturation(ONSET)
    assert not found.present and found.text.startswith(text)


@pytest.mark.parametrize("signals", [{"Light": noise(LENGTH)}, {"C4-M1": 0 * noise(LENGTH)}])
def test_missing_or_dead_signals_are_not_available(signals):
    assert {finding.text for finding in evidence_of(signals).at(ONSET, None)} == {NOT_AVAILABLE}


@pytest.mark.parametrize("onset", [0, 3, LENGTH - 0.01])
def test_the_ends_of_the_night_give_findings_and_no_error(planted, onset):
    assert not any(finding.present for finding in planted.at(onset, None))


def test_rem_asks_for_a_chin_rise_and_wake_gives_no_sleep_before(planted):
    stages = Hypnogram((StageRun(0, 90, Stage.W), StageRun(90, 300, Stage.R)))
    assert planted.at(QUIET, stages)[1].text == "no rise, needed in REM"
    assert [sleep_before(onset, stages).present for onset in (95, 101)] == [False, True]
    assert sleep_before(95, None).text == NOT_AVAILABLE


def test_staging_refuses_a_recording_that_is_too_short():
    with pytest.raises(FileError, match="five minutes"):
        staging.stage_automatically(labelled("C4-M1"), {})


def test_automatic_stages_of_a_real_night_mostly_agree_on_wake(real_data):
    recording = open_recording(real_data / "psg/ucddb018.edf")
    scored = read_scoring(real_data / "psg/ucddb018_stages.csv", recording).hypnogram
    found = staging.stage_automatically(recording, choose_leads(recording, staging.SLOTS))
    middles = np.arange(15, recording.duration, 30)
    assert found.automatic
    assert np.mean(found.sleep.holds(middles) == scored.sleep.holds(middles)) > 0.8


@pytest.mark.parametrize("name", ["edf/nox_a1_subject1.edf", "psg/SN5_sample.edf"])
def test_coarse_legs_and_drifting_oxygen_in_real_files_give_no_sign(real_data, name):
    recording = open_recording(real_data / name)
    found = Evidence(recording, choose_leads(recording, SLOTS))
    for onset in range(20, int(recording.duration) - 5, 5):
        assert not (found.limb_movement(onset).present or found.desaturation(onset).present)


def test_the_shift_shows_at_a_real_nights_strong_candidates_and_seldom_elsewhere(real_data):
    recording = open_recording(real_data / "psg/ucddb018.edf")
    stages = read_scoring(real_data / "psg/ucddb018_stages.csv", recording).hypnogram
    found, candidates = (
        Evidence(recording, choose_leads(recording, SLOTS)),
        detect(recording).candidates,
    )
    strong = [c.onset for c in candidates if c.score >= 0.5 and c.onset - 10 in stages.sleep]
    quiet = stages.sleep - Spans((c.onset - 30, c.end + 30) for c in candidates)
    at_rest = [t for t in range(30, int(recording.duration), 60) if t in quiet]
    assert np.mean([found.eeg_shift(onset).present for onset in strong]) >= 0.75
    assert np.mean([found.eeg_shift(onset).present for onset in at_rest]) < 0.15
    assert sleep_before(3 * 3600 + 19 * 60 + 7, stages).present
