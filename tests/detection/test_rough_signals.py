"""A fault in a lead harms only the seconds that it covers."""

from dataclasses import replace

import numpy as np
import pytest

from sleepreview.detection import default_thresholds, find_candidates
from sleepreview.detection.conditioning import conditioned
from sleepreview.domain import Event, Hypnogram, Kind, Scoring, Spans, Stage, StageRun, no_progress
from sleepreview.formats import open_recording
from sleepreview.signals import choose_leads
from sleepreview.signals.quality import Fault, find_faults, judge_of
from sleepreview.simulation import Lab, simulate_night
from sleepreview.simulation.faults import LeadFault
from sleepreview.workspace.detecting import too_few
from tests.detection.helpers import MODEL, in_memory, scored, signals_of
from tests.review.helpers import proposal

SECONDS = 1800


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Three nights with their clean candidates: in one, a single candidate would be 5 %."""
    found = []
    for seed in (5, 6, 7):
        path = tmp_path_factory.mktemp("rough") / "night.edf"
        simulate_night(path, seed=seed, hours=SECONDS / 3600, lab=Lab(arousals_per_hour=60))
        recording = open_recording(path)
        found.append((recording, onsets(scored(in_memory(signals_of(recording))))))
    return found


@pytest.fixture
def source(sources):
    return sources[0][0]


def onsets(scores):
    found = find_candidates(scores, MODEL, default_thresholds(MODEL, scores))
    return np.array([candidate.onset for candidate in found])


def spoilt(source, fault, spare=False):
    signals, label = signals_of(source), "Chin" if fault is LeadFault.SLOW_CHIN else "C4-M1"
    samples, rate = signals[label]
    signals[label] = fault.spoil(samples, 0.0, rate, float(samples.std())), rate
    if spare:
        signals |= {other: (source.read(other), rate) for other in ("F4-M1", "C3-M2")}
    return in_memory(signals)


def unmatched(ours, theirs, outside):
    return sum(np.abs(theirs - onset).min() > 5 for onset in ours if onset not in outside)


@pytest.mark.parametrize("fault", list(LeadFault))
def test_candidates_outside_a_fault_stay(sources, fault):
    pairs = [(clean, onsets(scored(spoilt(source, fault)))) for source, clean in sources]
    covered = Spans((start - 15, end + 15) for start, end in fault.covers(SECONDS))
    total = sum(len(clean) for clean, _ in pairs)
    assert total > 50
    assert sum(unmatched(clean, found, covered) for clean, found in pairs) <= 0.08 * total
    assert sum(unmatched(found, clean, covered) for clean, found in pairs) <= 0.08 * total


@pytest.mark.parametrize("fault", [LeadFault.RAIL, LeadFault.NOISE, LeadFault.FLAT])
def test_without_a_usable_eeg_nothing_is_proposed_and_the_length_is_told(source, fault):
    scores = scored(spoilt(source, fault))
    ((start, end),) = scores.not_scorable
    assert (start, end) == pytest.approx((900, 1200), abs=6)
    assert not scores.not_scorable.holds(onsets(scores)).any()
    assert any(text.startswith("Not scorable: for 5 min") for text in scores.warnings)


def test_the_other_side_stands_in_for_a_bad_lead(sources):
    source, clean = sources[0]
    scores, inside = scored(spoilt(source, LeadFault.RAIL, spare=True)), Spans([(900, 1200)])
    assert not scores.not_scorable and inside.holds(clean).sum() >= 3
    assert any("reads C3-M2 for 5 min" in text for text in scores.warnings)
    assert unmatched(clean[inside.holds(clean)], onsets(scores), Spans()) == 0


@pytest.mark.parametrize(
    ("fault", "called"),
    [
        (LeadFault.POPS, Fault.POP),
        (LeadFault.NOISE, Fault.NOISE),
        (LeadFault.DRIFT, Fault.DRIFT),
        (LeadFault.FLAT, Fault.FLAT),
    ],
)
def test_the_judge_names_a_fault_where_it_is(source, fault, called):
    def seconds(recording, where):
        lead = choose_leads(recording, ["eeg"])["eeg"]
        found = find_faults(recording, lead, recording.read("C4-M1"), 0.0)
        return (found.get(called, Spans()) & where).seconds

    where = fault.covers(SECONDS) or source.recorded
    assert seconds(spoilt(source, fault), where) > 0.25 * where.seconds
    assert seconds(source, source.recorded) < 0.02 * SECONDS


def test_restless_wake_does_not_shrink_the_sleep_that_a_model_scales_by():
    card = replace(MODEL.card, slots=("eeg",), optional=(), options={"z_score": "sleep"})
    samples = np.random.default_rng(0).normal(size=30_000) * np.repeat([300, 20], 15_000)
    unstaged = in_memory({"C4-M1": (samples, 50.0)})
    spreads = [
        conditioned(card, night, choose_leads(night, ["eeg"]), no_progress)[0, 15_000:].std()
        for night in (unstaged, replace(unstaged, sleep=Spans([(300, 600)])))
    ]
    assert spreads == pytest.approx([0.094, 1], abs=0.01)


def test_a_clean_night_is_usable_throughout(source):
    assert not judge_of(source, choose_leads(source, ["eeg"])["eeg"]).unusable


@pytest.mark.parametrize(
    ("candidates", "apneas", "warned"), [(3, 0, True), (20, 0, False), (20, 200, True)]
)
def test_implausibly_few_candidates_are_warned_of(candidates, apneas, warned):
    events = tuple(Event(100.0 * n, 15, Kind.RESPIRATORY, "Apnea") for n in range(apneas))
    night = Scoring(events, Hypnogram((StageRun(0, 21600, Stage.N2),)))
    found = proposal(*range(100, 100 * (candidates + 1), 100))
    assert bool(too_few(found, night, Spans([(0, 21600)]))) is warned
