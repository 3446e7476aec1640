import tracemalloc
from datetime import datetime

import numpy as np
import pyedflib
import pytest
from scipy.signal import welch

from sleepreview.domain import CancelledError, Cause, FileError, Kind, SleepReviewError, Stage
from sleepreview.simulation import OTHER_LAB, Lab, simulate_night
from sleepreview.simulation.artefacts import BAD_LEAD, FLAT, MAINS
from sleepreview.simulation.plan import plan_night
from sleepreview.simulation.synthesis import BLOCK, Noise, peak

HOURS = 2


class Night:
    """A simulated night as pyedflib reads it."""

    def __init__(self, path, **options):
        self.truth = simulate_night(path, **options)
        with pyedflib.EdfReader(str(path)) as file:
            labels = file.getSignalLabels()
            self.signals = {label: file.readSignal(i) for i, label in enumerate(labels)}
            self.annotations = list(zip(*file.readAnnotations(), strict=True))
            self.rates = set(file.getSampleFrequencies())
            self.start = file.getStartdatetime()

    def during(self, label, spans):
        cuts = [self.signals[label][round(a * 200) : round(b * 200)] for a, b in spans]
        return np.concatenate(cuts)

    def in_stage(self, label, stage):
        return self.during(label, self.truth.hypnogram.spans(stage))

    def spans(self, word):
        return [(e.onset, e.end) for e in self.truth.events if word in e.label]


def power(samples, low, high):
    frequencies, density = welch(samples, 200, nperseg=400, average="median")
    return density[(frequencies >= low) & (frequencies <= high)].sum() / 2


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return Night(tmp_path_factory.mktemp("simulated") / "night.edf", hours=HOURS, annotate=True)


def test_a_second_reader_finds_the_signals_and_the_truth(night):
    assert (len(night.signals), night.rates) == (13, {200})
    assert night.start == datetime(2024, 1, 15, 22, 30)
    assert {len(signal) for signal in night.signals.values()} == {HOURS * 3600 * 200}
    expected = [(e.onset, e.duration, e.label) for e in night.truth.events]
    expected += [
        (r.onset, r.duration, f"Sleep stage {r.stage}") for r in night.truth.hypnogram.runs
    ]
    read = [(round(onset, 2), round(length, 2), text) for onset, length, text in night.annotations]
    assert read == [(round(a, 2), round(b, 2), text) for a, b, text in sorted(expected)]


def test_arousals_stay_out_of_the_file_unless_asked_for(tmp_path):
    short = Night(tmp_path / "night.edf", hours=0.1)
    assert {event.kind for event in short.truth.events} == {"arousal", "respiratory", "limb"}
    assert not [text for *_, text in short.annotations if "arousal" in text.lower()]


def test_the_seed_alone_decides_the_night(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate_night(tmp_path / name, seed=seed, hours=0.05)
    a, b, c = ((tmp_path / name).read_bytes()[256:] for name in "abc")
    assert a == b != c


@pytest.mark.parametrize("seconds", [1, 29, 31, 61, 121, 359])
def test_any_length_works(tmp_path, seconds):
    short = Night(tmp_path / "night.edf", hours=seconds / 3600, lab=Lab(full_montage=True))
    assert [len(signal) for signal in short.signals.values()] == [seconds * 200] * 18
    assert short.truth.hypnogram.runs[-1].end == seconds


@pytest.mark.parametrize("hours", [0.1, 1, 8])
def test_arousals_follow_the_aasm_rules(hours):
    for seed in range(25):
        truth = plan_night(np.random.default_rng(seed), hours * 3600, Lab()).scoring(Lab())
        sleep, arousals = truth.hypnogram.sleep, truth.arousals
        assert {run.stage for run in truth.hypnogram.runs} == set(Stage) - {
            Stage.NREM,
            Stage.UNKNOWN,
        }
        assert abs(len(arousals) - 20 * sleep.seconds / 3600) < 2 + 7 * hours**0.5
        ends = [e.end for e in truth.events if e.kind is Kind.RESPIRATORY]
        for arousal, quiet_from in zip(arousals, [0, *(a.end for a in arousals)], strict=False):
            assert 3 <= arousal.duration <= 15
            assert arousal.onset - quiet_from >= 10
            assert sleep.within(arousal.onset - 10, arousal.onset).seconds == pytest.approx(10)
            after_event = any(abs(end - arousal.onset) < 1 for end in ends)
            assert after_event == (arousal.cause is Cause.RESPIRATORY)


def test_each_stage_has_its_marks(night):
    def strongest(label, low, high):
        stages = set(Stage) - {Stage.NREM, Stage.UNKNOWN}
        return sorted(stages, key=lambda stage: -power(night.in_stage(label, stage), low, high))

    assert strongest("O2-M1", 8, 12)[0] is Stage.W
    assert strongest("F4-M1", 0.5, 2)[0] is Stage.N3
    chin = strongest("Chin", 20, 90)
    assert (chin[0], chin[-1]) == (Stage.W, Stage.R)
    spindling = {s: power(night.in_stage("C4-M1", s), 12, 14) for s in (Stage.N2, Stage.R)}
    assert spindling[Stage.N2] > 1.4 * spindling[Stage.R]
    for stage, sign in ((Stage.R, -1), (Stage.N3, 1)):
        eyes = [night.in_stage(eye, stage) for eye in ("E1-M2", "E2-M2")]
        assert sign * np.corrcoef(eyes)[0, 1] > 0.5


def test_the_signals_change_at_the_true_onsets(night):
    before = [(a.onset - 3, a.onset) for a in night.truth.arousals]
    after = [(a.onset, a.onset + 3) for a in night.truth.arousals]
    for low, high in ((8, 12), (16, 30)):
        shifted, calm = (power(night.during("C4-M1", s), low, high) for s in (after, before))
        assert shifted > 2.5 * calm
    kicking = night.during("Leg", night.spans("Limb"))
    assert kicking.std() > 10 * np.median(np.abs(night.signals["Leg"]))


def test_an_apnea_stops_the_flow_and_oxygen_falls_later(night):
    apneas = [(a + 1, b - 1) for a, b in night.spans("Obstructive")]
    assert (
        night.during("Nasal pressure", apneas).std() < 0.1 * night.signals["Nasal pressure"].std()
    )
    assert np.corrcoef(night.during("Thorax", apneas), night.during("Abdomen", apneas))[0, 1] < -0.5
    late = night.during("SpO2", [(b + 12, b + 18) for _, b in apneas])
    assert late.mean() < np.median(night.signals["SpO2"]) - 4


def test_one_lead_has_a_humming_and_a_flat_stretch(night):
    humming, flat = ([(a * HOURS * 3600 + 1, b * HOURS * 3600)] for a, b in (MAINS, FLAT))
    assert power(night.during(BAD_LEAD, humming), 49, 51) > 500
    assert power(night.during("C4-M1", humming), 49, 51) < 5
    assert np.ptp(night.during(BAD_LEAD, flat)) == 0


def test_noise_has_unit_variance_and_no_seam():
    noise = Noise(np.random.default_rng(0), peak(1, 0.3))
    samples = np.concatenate([noise.next() for _ in range(20)])
    steps = np.abs(np.diff(samples))
    assert samples.std() == pytest.approx(1, abs=0.05)
    assert steps[BLOCK - 1 :: BLOCK].max() < 4 * np.sqrt(np.mean(steps**2))


def test_the_other_lab_leaves_weak_arousals_unscored():
    plan = plan_night(np.random.default_rng(0), 8 * 3600, OTHER_LAB)
    assert set(plan.scoring(OTHER_LAB).arousals) < set(plan.scoring(Lab()).arousals)
    assert len(plan.grinding) > len(plan.arousals)


def test_memory_does_not_grow_with_the_night(tmp_path):
    peaks = []
    for hours in (0.1, 1):
        tracemalloc.start()
        simulate_night(tmp_path / "night.edf", hours=hours)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_a_failure_leaves_no_file(tmp_path):
    def cancel(share, doing):
        if share > 0:
            raise CancelledError

    with pytest.raises(CancelledError):
        simulate_night(tmp_path / "night.edf", hours=0.1, progress=cancel)
    with pytest.raises(FileError, match="does not exist"):
        simulate_night(tmp_path / "nowhere" / "night.edf", hours=0.1)
    with pytest.raises(SleepReviewError, match="above zero"):
        simulate_night(tmp_path / "night.edf", hours=0)
    assert not list(tmp_path.iterdir())
