"""From the manager's choice of nights to the quarter's record."""

import csv

import pytest
from sklearn.metrics import cohen_kappa_score

from sleepreview.domain import Spans
from sleepreview.review import Mode
from sleepreview.workspace.adjudication import compare
from sleepreview.workspace.opening import OpenNight
from sleepreview.workspace.worklist import next_night, worklist
from tests.reports.helpers import write_events
from tests.workspace.helpers import detected, open_desk, rounded, write_night

STAGES = [(0, 300, "Sleep stage W"), (300, 6300, "Sleep stage N2")]
REFERENCE = list(range(400, 6000, 200))


@pytest.fixture
def study(cli, workspace, tmp_path):
    path = write_night(tmp_path / "study.edf", STAGES, seconds=6600)
    cli("workspace", "settings", "--lab", "North Lab", "--pass-level", "0.9")
    scorers = [part for who in "ABC" for part in ("--scorer", who)]
    assert cli("audit", "--reference", "R", "--assign", path, *scorers).status == 0
    with detected(workspace, path) as recording:
        yield recording


def score(workspace, recording, who, onsets, until=6600):
    night = OpenNight(workspace, recording, who)
    with night.desk(night.begin_audit(night.audit_to_begin)) as desk:
        assert (desk.mode, desk.review.stretch) == (Mode.BLIND, (300, 6300))
        for onset in onsets:
            desk.marking.add(onset)
        desk.declare_seen(Spans([(0, until)]))
        desk.finish()
        return desk.review


def record(cli):
    return cli("audit", "--reference", "r", "--json").json


def test_the_record_has_each_scorers_figures_and_who_is_missing(cli, workspace, study, tmp_path):
    assert next_night(workspace, worklist(workspace), "A").audit_due("A").epochs == 200
    marks = {"R": REFERENCE, "A": [*REFERENCE[3:], 500], "B": [t + 100 for t in REFERENCE]}
    for who, onsets in marks.items():
        score(workspace, study, who, onsets)
    assert next_night(workspace, worklist(workspace), "A") is None
    told = record(cli)
    held = {who: [n in {t // 30 for t in ts} for n in range(10, 210)] for who, ts in marks.items()}
    assert [(r["clinician"], r["night"], r["epochs"], r["concordance"]) for r in told["rows"]] == [
        ("A", "study", 200, pytest.approx(196 / 200)),
        ("B", "study", 200, pytest.approx(144 / 200)),
    ]
    for row in told["rows"]:
        assert row["kappa"] == pytest.approx(cohen_kappa_score(held["R"], held[row["clinician"]]))
    assert (told["under"], [it["clinician"] for it in told["missing"]]) == (["B"], ["C"])
    for ending in (".html", ".pdf", ".csv"):
        assert cli("audit", "--reference", "R", "--out", tmp_path / f"audit{ending}").status == 0
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert all(part in page for part in ("North Lab", "arousals only", "Facility director"))
    assert len(list(csv.DictReader((tmp_path / "audit.csv").read_text("utf-8").splitlines()))) == 2


def test_who_saw_the_candidates_or_skipped_epochs_is_missing(cli, workspace, study):
    score(workspace, study, "R", REFERENCE)
    open_desk(workspace, study, "A").close()
    score(workspace, study, "A", REFERENCE)
    score(workspace, study, "B", REFERENCE[:5], until=3300)
    told = record(cli)
    assert told["rows"] == []
    assert [it["why"] for it in told["missing"]] == [
        "had seen candidates or others' marks",
        "looked at only 100 of the 200 epochs",
        "not finished",
    ]


def test_a_scorer_steps_through_their_disagreements_and_keeps_their_result(cli, workspace, study):
    reviews = [
        score(workspace, study, *it) for it in (("R", REFERENCE), ("A", [*REFERENCE[1:], 500]))
    ]
    before, night = record(cli)["rows"], OpenNight(workspace, study, "A")
    with night.desk(compare(night, reviews, (300, 6300))) as desk:
        assert rounded(desk.queue.rows) == [400, 500]
    assert record(cli)["rows"] == before


def test_without_an_assignment_it_takes_the_blind_scorings_of_shared_nights(cli, lab):
    shared = lab.night("shared")
    for who in "RA":
        lab.blind(shared, who, [100, 200])
    lab.assisted(shared, "B", [100, 200])
    lab.blind(lab.night("other"), "C", [100])
    assert [(row["clinician"], row["epochs"], row["kappa"]) for row in record(cli)["rows"]] == [
        ("A", 120, 1)
    ]


def test_a_night_that_is_too_short_cannot_be_assigned(cli, tmp_path):
    path = write_night(tmp_path / "short.edf")
    refused = cli("audit", "--reference", "R", "--scorer", "A", "--assign", path)
    assert refused.status == 2 and "no 200 whole epochs" in refused.err


def test_an_audit_is_not_passed_by_importing_the_answers(cli, workspace, study, tmp_path):
    score(workspace, study, "R", REFERENCE)
    answers = write_events(tmp_path / "answers.csv", [(onset, 5) for onset in REFERENCE])
    score(workspace, study, "A", REFERENCE[:5])
    open_desk(workspace, study, "B", Mode.ASSISTED).close()
    for who in "AB":
        assert cli("import", study.path, answers, "--reviewer", who).status == 0
    told = record(cli)
    assert [(row["clinician"], row["attempts"]) for row in told["rows"]] == [("A", 2)]
    assert "more than once, and the last counts: A on study" in " ".join(told["findings"])
    assert "had seen" in told["missing"][0]["why"]
