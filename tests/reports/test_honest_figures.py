"""What goes into a figure cannot flatter it."""

import re
from datetime import date

import numpy as np
import pytest

import sleepreview
from sleepreview.domain import SleepReviewError, Spans
from sleepreview.reports.agreement import wording
from sleepreview.review import Mode, ReviewSession
from sleepreview.training.sources import reviewed_nights
from sleepreview.workspace.adjudication import comparable, compare
from sleepreview.workspace.opening import OpenNight
from tests.reports.helpers import counts, find, write_events
from tests.workspace.helpers import STAGES, detected, export, finished, near, open_desk, write_night

THEIRS = [600, 900, 1200, 1500]


@pytest.fixture
def recording(workspace, tmp_path):
    with detected(workspace, write_night(tmp_path / "night.edf", STAGES)) as opened:
        yield opened


def copy_the_rest(desk):
    desk.reopen()
    for onset in THEIRS[1:]:
        desk.marking.add(onset)
    desk.finish()


def test_what_was_copied_after_comparing_is_not_blind(lab, workspace, recording):
    finished(workspace, recording, "B", THEIRS)
    finished(workspace, recording, "A", THEIRS[:1])
    night = OpenNight(workspace, recording, "A")
    compare(night, comparable(night))
    with open_desk(workspace, recording) as desk:
        copy_the_rest(desk)
    report = lab.report()
    assert counts(find(report, "A", "colleague")) == (1, 0, 3)
    assert report.clinicians[0].workload.exposed == 1


def test_a_look_at_the_candidates_in_another_review_ends_the_blind_part(
    cli, lab, workspace, recording, tmp_path
):
    finished(workspace, recording, "B", THEIRS)
    blind = finished(workspace, recording, "A", THEIRS[:1])
    with open_desk(workspace, recording, mode=Mode.ASSISTED) as desk:
        cli("reviews", "list")
    cli("reviews", "withdraw", desk.review.id, "--reason", "Only looked")
    with open_desk(workspace, recording) as desk:
        assert desk.review.id == blind.id
        copy_the_rest(desk)
        export(desk, tmp_path / "out.csv")
    assert counts(find(lab.report(), "A", "colleague")) == (1, 0, 3)
    assert sleepreview.read_scoring(tmp_path / "out.csv").provenance.aided


def test_nobody_compares_before_their_own_blind_scoring_is_finished(workspace, recording):
    for who in "BC":
        finished(workspace, recording, who, THEIRS)
    open_desk(workspace, recording, mode=Mode.BLIND).close()
    with pytest.raises(SleepReviewError, match="Finish your own"):
        comparable(OpenNight(workspace, recording, "A"))


def test_a_file_of_stages_displaces_nobodys_work(cli, workspace, recording, tmp_path):
    stages = write_events(tmp_path / "stages.csv", [(0, 3600, "N2")])
    own = finished(workspace, recording, "A", THEIRS)
    arguments = ("import", recording.path, stages, "--reviewer", "A", "--json")
    assert cli(*arguments).json["review"] is None
    assert [review.id for review in workspace.reviews()] == [own.id]
    assert cli(*arguments, "--no-arousals").json["review"]


@pytest.mark.parametrize("ending", [".edf", ".csv", ".tsv", ".xml", ".arousal"])
@pytest.mark.parametrize("mode", [Mode.ASSISTED, Mode.BLIND])
def test_an_export_comes_back_with_its_mode_and_stretch(
    cli, workspace, recording, tmp_path, mode, ending
):
    with open_desk(workspace, recording, mode=mode) as desk:
        desk.assign((300, 1000))
        desk.marking.add(600, 5)
        export(desk, target := tmp_path / f"out{ending}")
    assert cli("import", recording.path, target, "--reviewer", "B").status == 0
    (back,) = (review for review in workspace.reviews() if review.clinician == "B")
    assert (back.mode, back.stretch, back.shown_at is None) == (
        mode,
        (300, 1000),
        mode is Mode.BLIND,
    )


def test_an_assisted_export_is_no_truth_about_the_model(cli, workspace, recording, tmp_path):
    with open_desk(workspace, recording) as desk:
        desk.marking.accept(near(desk, 600))
        export(desk, tmp_path / "night_arousals.csv")
    refused = cli("evaluate", tmp_path)
    assert refused.status == 2 and "cannot judge a model" in refused.err


def test_proposed_durations_are_neither_agreed_on_nor_learnt(lab, workspace, recording):
    for who in "AB":
        with open_desk(workspace, recording, who) as desk:
            for item in list(desk.queue.rows):
                desk.marking.accept(item)
            desk.declare_seen(recording.recorded)
            desk.finish()
    compared = find(lab.report(), "A", "colleague", "assisted")
    assert compared.means["f1"].value == 1
    assert [it.nights for name, it in compared.means.items() if "duration" in name] == [0, 0]
    assert [event.duration for event in reviewed_nights(workspace)[0][0].events()] == [None] * 4


def test_a_script_must_say_that_it_has_seen_the_night(lab, workspace, recording):
    finished(workspace, recording, "B", THEIRS, Mode.ASSISTED)
    for who in "AC":
        with sleepreview.Review(recording, who) as review:
            review.detect()
            for candidate in review.pending:
                review.accept(candidate)
            if who == "C":
                review.mark_seen()
            review.finish()
    report = lab.report()
    assert find(report, "A", "colleague", "assisted", "B") is None
    assert counts(find(report, "C", "colleague", "assisted", "B")) == (4, 0, 0)
    assert "mark_seen" in " ".join(wording.findings(report))
    (reason,) = wording.missing_for(report.clinicians[0], report)
    assert "no page" in reason


def test_finishing_again_without_a_change_leaves_a_past_quarter_alone(lab):
    night = lab.night()
    own, _ = (lab.blind(night, who, THEIRS, day="2025-03-03") for who in "AB")

    def compared_then():
        return lab.report(until=date(2025, 3, 31)).lab.keys() == {"blind"}

    with ReviewSession(own.path, lab.clock("2025-05-05")) as session:
        session.reopen()
        session.finish()
        assert compared_then()
        session.reopen()
        session.add(50)
        session.finish()
        assert not compared_then()


def test_a_scoring_that_is_shifted_in_time_is_pointed_out(lab):
    night, onsets = lab.night(), [200 + 7 * n * n % 83 + 110 * n for n in range(28)]
    for who, shift in (("A", 0), ("B", 1), ("C", 60)):
        lab.blind(night, who, [onset + shift for onset in onsets])
    (told,) = lab.report().shifted
    assert "the scoring by C" in told and "s earlier" in told


@pytest.mark.parametrize("outlier", [False, True])
def test_only_who_stands_out_from_the_labs_spread_is_worth_a_look(lab, outlier):
    random, truth = np.random.default_rng(0), np.arange(100, 3500, 85)
    for number in range(6):
        night = lab.night(f"night-{number}")
        for scorer in range(8):
            share = 0.3 if outlier and scorer == 7 else 0.8 + 0.02 * scorer
            lab.blind(night, f"Scorer {scorer}", truth[random.random(len(truth)) < share].tolist())
    named = re.findall(r"Scorer \d", " ".join(wording.findings(lab.report())))
    assert set(named) == ({"Scorer 7"} if outlier else set())


def test_few_epochs_make_no_headline(lab):
    night = lab.night(seconds=6000)
    for who in "AB":
        lab.blind(night, who, THEIRS)
    assert "200 epochs" in " ".join(wording.findings(lab.report()))
    assert "100%" not in " ".join(wording.findings(lab.report(epochs=(1, 60))))


def test_f1_on_the_candidates_pages_alone_rests_on_their_time(lab):
    onsets = [100, 400, 700, 1000]
    pages = Spans([(onset - 15, onset + 15) for onset in onsets])
    lab.assisted(lab.night(), "A", onsets, seen=pages)
    found = find(lab.report(), "A", "model", "assisted")
    assert (found.epochs, found.epochs_compared) == (0, 4)
