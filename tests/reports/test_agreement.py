import contextlib
import json
import sqlite3
from dataclasses import replace
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from sklearn.metrics import cohen_kappa_score

from sleepreview.domain import SleepReviewError, Spans
from sleepreview.reports import Selection
from sleepreview.reports.agreement import measuring, wording
from sleepreview.reports.agreement.metrics import compare
from sleepreview.reports.agreement.sheets import Frame
from sleepreview.review import Mark, Mode, Night, ReviewSnapshot, Verdict, codec, stored
from sleepreview.review.session import now
from sleepreview.scoring.time_sets import edges_of
from sleepreview.workspace.adjudication import start_consensus
from tests.reports.helpers import HOUR, counts, find, proposal, stages

NIGHT = Night("", "night", 900)
onsets = st.sets(st.integers(0, 899), max_size=15).map(sorted)
seen = st.lists(st.tuples(st.integers(0, 180), st.integers(1, 180)), min_size=1, max_size=4).map(
    lambda pages: Spans((5 * a, min(900, 5 * (a + b))) for a, b in pages)
)


def review(times, seen):
    marks = tuple(Mark(n, Verdict.ADDED, t) for n, t in enumerate(times))
    return ReviewSnapshot(Path(), NIGHT, "A", Mode.BLIND, now(), now(), marks=marks, seen=seen)


def sheet_of(given, frame):
    """Through the stored rows, as a report reads it."""
    log = SimpleNamespace(snapshot=lambda: json.loads(json.dumps(codec.dump_review(given))))
    return frame.of_review(stored._read(Path(), log, []))


@given(onsets, onsets, seen, seen)
def test_a_night_matches_a_count_second_by_second(ours, theirs, our_time, their_time):
    frame = Frame(NIGHT, None, None)
    a, b = sheet_of(review(ours, our_time), frame), sheet_of(review(theirs, their_time), frame)
    shared = np.array([t in our_time and t in their_time for t in range(900)])
    figures = compare(a, b, frame)
    if not shared.any():
        assert figures is None
        return
    ours, theirs = (np.array([t for t in side if shared[t]]) for side in (ours, theirs))
    near = csr_array(abs(ours[:, None] - theirs) < 15)
    matched = (maximum_bipartite_matching(near) >= 0).sum()
    assert figures[:3] == (matched, len(ours) - matched, len(theirs) - matched)
    epochs = np.flatnonzero(shared.reshape(30, 30).all(axis=1))
    first, second = np.isin(epochs, ours // 30), np.isin(epochs, theirs // 30)
    assert (figures.epochs, figures.hours) == (len(epochs), pytest.approx(shared.sum() / HOUR))
    if len({*first, *second}) == 2:
        assert figures.concordance == pytest.approx((first == second).mean())
        assert figures.kappa == pytest.approx(cohen_kappa_score(first, second))
    np.testing.assert_equal(compare(b, a, frame), figures.mirrored())


@given(st.dictionaries(st.integers(0, 110), st.sampled_from([None, *Verdict]), max_size=20))
def test_the_shortcut_to_judged_time_agrees_with_the_whole_queue(answers):
    shown = proposal([8 * t for t in sorted(answers)])
    marks = [
        Mark(n, verdict, c.onset, candidate=None if verdict is Verdict.ADDED else c)
        for n, c in enumerate(shown.candidates)
        if (verdict := answers[c.onset // 8])
    ]
    hypnogram = stages(("W", 300), ("N2", 600))
    given = replace(
        review((), NIGHT.recorded), marks=tuple(marks), proposal=shown, hypnogram=hypnogram
    )
    sheet = sheet_of(given, Frame(NIGHT, hypnogram, None))
    undecided = [item.onset for item in given.items if item.pending or item.state == "unsure"]
    expected = NIGHT.recorded - Spans((onset - 15, onset + 15) for onset in undecided)
    assert sheet.time.tolist() == edges_of(expected).tolist()
    assert sheet.onsets.tolist() == [e.onset for e in given.arousals if e.onset in expected]
    assert sheet.whole == (not given.pending)


def test_figures_are_means_over_nights_with_students_interval(lab):
    sleep = stages(("W", 1800), ("N2", 1800))
    for missed in range(4):
        night, marks = lab.night(f"n{missed}"), list(range(1900, 2900 + 100 * missed, 100))
        lab.blind(night, "A", marks, sleep)
        lab.blind(night, "B", [t + 3 for t in marks[missed:]], sleep)
    found = find(lab.report(), "A", "colleague", name="B")
    f1 = [20 / (20 + missed) for missed in range(4)]
    low, high = stats.t.interval(0.95, 3, np.mean(f1), stats.sem(f1))
    figure = found.means["f1"]
    assert (figure.value, figure.low, figure.nights) == pytest.approx((np.mean(f1), low, 4))
    assert figure.high == min(high, 1)
    assert found.means["recall"].value == 1
    assert found.index.bias.value == pytest.approx(3)  # 0 to 3 more in half an hour of sleep
    assert find(lab.report(), "B", "colleague").index.bias.value == pytest.approx(-3)


def test_a_night_with_many_colleagues_counts_once(lab):
    crowded, quiet = lab.night("crowded"), lab.night("quiet")
    for who in "ABCD":
        lab.blind(crowded, who, [100])
    lab.blind(quiet, "A", [100])
    lab.blind(quiet, "B", [500])
    report = lab.report()
    for found in (find(report, "A", "colleagues"), report.lab["blind"]):
        assert (found.means["f1"].value, found.means["f1"].nights) == (0.5, 2)


def test_blind_mixed_and_assisted_are_kept_apart(lab):
    night = lab.night()
    lab.blind(night, "A", [100, 200])
    lab.blind(night, "B", [100, 300], mode=Mode.IMPORTED)
    lab.assisted(night, "A", [100, 200])
    lab.assisted(night, "C", [100, 200])
    report = lab.report()
    assert {basis: found.means["f1"].value for basis, found in report.lab.items()} == {
        "blind": 0.5,
        "mixed": 0.5,
        "assisted": 1,
    }
    pairs = [(c.key.name, c.key.basis) for c in report.clinicians[0].against("colleague")]
    assert pairs == [("B", "blind"), ("C", "assisted")]


def test_nobody_is_blind_to_candidates_that_they_have_seen(lab):
    night = lab.night()
    lab.assisted(night, "A", [100])
    for who in "AB":
        lab.blind(night, who, [100])
    report = lab.report()
    assert list(report.lab) == ["mixed"]
    assert "no independent measure" in wording.missing(report)[0]


def test_a_second_look_is_blind_only_as_it_stood_before_the_model(lab):
    night = lab.night()
    lab.blind(night, "B", [100, 200, 3000])
    with lab.start(night, "A", Mode.SECOND_LOOK) as session:
        session.add(100)
        session.look([(0, 1800)])
        session.reveal()
        session.propose(proposal([100, 200]))
        session.accept(session.review.items[1])
        session.look(night.recorded)
        session.finish()
    report = lab.report()
    assert counts(find(report, "A", "colleague")) == (1, 0, 1)
    assert counts(find(report, "A", "model", "assisted")) == (2, 0, 0)
    assert not report.clinicians[0].against("self")


def test_the_consensus_leaves_out_ones_own_marks(lab):
    night = lab.night()
    marks = {"A": [100, 200, 900], "B": [101, 201, 300], "C": [102, 302], "D": [103, 400]}
    for who, times in marks.items():
        lab.blind(night, who, times)
    # 200 has half of all votes, but only one of the three others.
    assert counts(find(lab.report(), "A", "consensus")) == (1, 2, 1)


def test_only_those_who_scored_a_stretch_vote_on_it(lab):
    night = lab.night()
    for who in "ABC":
        lab.blind(night, who, [3000])
    for who in "DE":
        with lab.start(night, who, Mode.BLIND) as session:
            session.assign((0, 600))
            session.look(night.recorded)
            session.finish()
    report = lab.report()
    assert counts(find(report, "A", "consensus")) == (1, 0, 0)
    stretch = find(report, "A", "colleague", name="D")
    assert (counts(stretch), stretch.column("epochs").sum()) == ((0, 0, 0), 20)
    assert stretch.means["f1"].value is None


def test_pending_and_unsure_count_for_nothing(lab):
    night = lab.night()
    lab.assisted(night, "A", [100], reject=[200], unsure=[300], pending=[400])
    lab.assisted(night, "B", [100, 200, 300, 400])
    assert counts(find(lab.report(), "A", "colleague", "assisted")) == (1, 0, 1)


def test_answering_candidates_alone_gives_no_index_and_is_flagged(lab):
    night = lab.night()
    lab.assisted(night, "A", [100], seen=[(90, 120)])
    lab.assisted(night, "B", [100], add=[2000])
    report = lab.report()
    found = find(report, "A", "colleague", "assisted")
    assert (counts(found), found.partial_nights, found.index.bias.value) == ((1, 0, 0), 1, None)
    assert any("too high" in finding for finding in wording.findings(report))


def test_by_stage_and_by_overlap(lab):
    night, sleep = lab.night(), stages(("N2", 1200), ("R", 1200), ("N3", 1200))
    lab.blind(night, "A", [(100, 10), (1198, 8), (1500, 4)], sleep)
    lab.blind(night, "B", [(101, 9), (1203, 6)], sleep)
    lab.blind(night, "C", [100], sleep)
    report = lab.report()
    means = {n: f.value for n, f in find(report, "A", "colleague", name="B").means.items()}
    assert (means["N2"], means["R"], means["N3"]) == (1, 0, None)
    overlap = [means[name] for name in ("presence", "duration", "presence_duration")]
    assert overlap == pytest.approx([4 / 5, 2 * 12 / 37, 2 / 5])
    assert find(report, "A", "colleague", name="C").means["presence"].value is None


def test_own_earlier_blind_scoring_but_not_a_file_imported_twice(lab):
    night = lab.night()
    lab.blind(night, "A", [100, 200], day="2024-01-10")
    lab.blind(night, "A", [101, 300], day="2025-01-10")
    for _ in range(2):
        lab.blind(night, "B", [100], mode=Mode.IMPORTED)
    report = lab.report(since=date(2025, 1, 1))
    assert counts(find(report, "A", "self")) == (1, 1, 1)
    assert find(report, "B", "self") is None


def test_the_reference_may_be_a_scorer_or_an_adjudicated_consensus(lab):
    night = lab.night()
    reviews = [lab.blind(night, "A", [100, 200]), lab.blind(night, "B", [100])]
    with start_consensus(lab.workspace, reviews, "B") as session:
        session.reject(session.review.items[1])
        session.finish()
    assert counts(find(lab.report(reference="b"), "A", "reference")) == (1, 1, 0)
    report = lab.report(reference="Consensus by B")
    assert [clinician.name for clinician in report.clinicians] == ["A", "B"]
    assert counts(find(report, "A", "reference", "adjudicated")) == (1, 1, 0)
    assert [c.key.name for c in report.clinicians[0].against("colleague")] == ["B"]


def test_a_blind_scorer_is_compared_with_cached_scores(scored_lab):
    report = scored_lab.report()
    assert counts(find(report, "Scorer A", "model")) == (10, 5, 0)
    assert report.models == {"unet_v2 at threshold 0.15 (default, not calibrated)": 5}
    assert "Only one clinician" in wording.missing(report)[0]


def test_work_is_counted_for_finished_reviews(lab):
    lab.assisted(lab.night("1"), "A", [100, 200], reject=[300], add=[900], unsure=[400])
    lab.blind(lab.night("2"), "A", [100, 200, 300], mode=Mode.IMPORTED)
    with lab.start(lab.night("3"), "A", Mode.BLIND) as session:
        session.add(5)
    work = lab.report().clinicians[0].workload
    assert (work.nights, work.under_way, work.seconds) == (2, 1, 70)
    assert (work.accepted, work.rejected, work.added, work.unaided, work.unsure) == (2, 1, 1, 3, 1)


def test_a_review_that_was_never_closed_is_read_from_its_log(lab):
    night = lab.night()
    lab.assisted(night, "A", [100], unsure=[200])
    path = lab.assisted(night, "B", [100, 200], add=[900]).path
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        assert db.execute("DELETE FROM snapshot").rowcount == 1
    assert counts(find(lab.report(), "A", "colleague", "assisted")) == (1, 0, 1)


def test_filters_and_trend(lab):
    for name, day, other in (("qa-1", "01-05", 100), ("qa-2", "03-05", 900), ("x", "06-05", 100)):
        night = lab.night(name)
        lab.blind(night, "A", [100, 2000], day=f"2025-{day}")
        lab.blind(night, "B", [other, 2000], day=f"2025-{day}")

    def nights(**selection):
        return list(find(lab.report(**selection), "A", "colleagues").nights)

    assert nights(nights=["QA-*"]) == ["qa-1", "qa-2"]
    assert nights(nights=["folder/x.edf"]) == ["x"]
    assert nights(since=date(2025, 3, 5), until=date(2025, 6, 4)) == ["qa-2"]
    assert counts(find(lab.report(epochs=(1, 60)), "A", "colleague")) == (2, 1, 1)
    only = lab.report(clinicians=["a"])
    assert [clinician.name for clinician in only.clinicians] == ["A"]
    trend = {day.month: f1.value for day, f1 in find(only, "A", "colleagues").trend.items()}
    assert (only.period, trend) == ("month", {1: 1, 3: 0.5, 6: 1})
    for wrong in ({"clinicians": ["Z"]}, {"nights": ["Z"]}, {"reference": "Z"}):
        with pytest.raises(SleepReviewError, match="'Z'"):
            lab.report(**wrong)


def test_what_is_missing_is_said(lab):
    assert "No finished review" in wording.missing(lab.report())[0]
    lab.blind(lab.night("1"), "A", [100])
    lab.blind(lab.night("2"), "B", [100])
    assert "No two clinicians" in wording.missing(lab.report())[0]


def test_simulated_nights_stay_out_of_a_labs_figures(lab):
    lab.blind(lab.night("practice", simulated=True), "A", [100])
    assert lab.report().simulated
    lab.blind(lab.night("real"), "A", [100])
    report = lab.report()
    assert (report.simulated, report.nights) == (False, 1)
    assert report.warnings == ["Left out: 1 simulated night."]


def test_a_scorer_who_stands_out_is_named(lab):
    for number in range(4):
        night, marks = lab.night(str(number)), list(range(100, 2100 + 100 * number, 100))
        for who in "ABC":
            lab.blind(night, who, marks)
        lab.blind(night, "D", marks[10:])
    named = [text for text in wording.findings(lab.report()) if text.startswith("Worth a look: D")]
    assert "agrees on only" in named[0]
    assert "10.0 fewer" in named[0]


def test_processes_give_the_same_figures(lab, monkeypatch):
    for number in range(4):
        night = lab.night(str(number))
        lab.blind(night, "A", [100, 200, 300])
        lab.blind(night, "B", range(100, 100 * number + 101, 100))
    monkeypatch.setattr(measuring, "_NIGHTS_FOR_A_PROCESS", 2)
    monkeypatch.setattr(measuring.os, "cpu_count", lambda: 2)
    alone = find(lab.report(), "A", "colleague")
    monkeypatch.setattr(measuring, "measure_night", None)  # so that only a child can do the work
    shared = measuring.measure_agreement(lab.workspace, Selection(), parallel=True)
    np.testing.assert_equal(find(shared, "A", "colleague").table, alone.table)


def test_an_adjudicator_is_no_longer_blind_and_pending_candidates_are_counted(lab):
    night = lab.night()
    lab.blind(night, "A", [100, 500])
    lab.assisted(night, "B", [100], pending=[900, 1200])
    lab.start(night, "Consensus by C", Mode.CONSENSUS).close()
    lab.blind(night, "C", [100, 500])
    report = lab.report()
    assert find(report, "C", "colleague", "blind", "A") is None
    assert find(report, "C", "colleague", "mixed", "A")
    work = {clinician.name: clinician.workload for clinician in report.clinicians}
    assert [(work[name].exposed, work[name].pending) for name in "ABC"] == [(0, 0), (0, 2), (1, 0)]
