"""Imports that are repeated, corrected or withdrawn leave one consistent night."""

from dataclasses import replace

import numpy as np
import pytest

import sleepreview
from sleepreview.domain import Event, Scoring
from tests.reports.helpers import write_events
from tests.workspace.helpers import (
    ANNA,
    BERT,
    STAGES,
    annotations,
    detected,
    export,
    finished,
    open_desk,
    write_night,
)

MOSTLY_WAKE, ALL_SLEEP = [(0, 2700, "W"), (2700, 900, "N2")], [(0, 3600, "N2")]


@pytest.fixture
def night(workspace, tmp_path):
    with detected(workspace, write_night(tmp_path / "night.edf", ())) as recording:
        yield recording


@pytest.fixture
def take(cli, night, tmp_path):
    def imported(who, name, rows):
        file = write_events(tmp_path / name, rows)
        return cli("import", night.path, file, "--reviewer", who, "--json").json

    return imported


@pytest.fixture
def summary(cli, night):
    return lambda who: cli("summary", night.path, "--reviewer", who, "--json").json


def whole(cli, night, tmp_path, who="A"):
    cli("export", night.path, "--reviewer", who, "--whole", "--out", tmp_path / "out.edf")
    return [row for row in annotations(tmp_path / "out.edf") if "stage" not in row[2]]


def test_withdrawn_stages_leave_the_reviews_that_were_given_them(
    cli, take, summary, workspace, night
):
    wrong = take("X", "wrong.csv", [*MOSTLY_WAKE, (2800, 5)])["review"]
    take("A", "a.csv", [(3000, 5)])
    blind = finished(workspace, night, "B", [3000])
    assert summary("A")["index"] == summary("B")["index"] == 4
    take("Y", "right.csv", [*ALL_SLEEP, (2800, 5)])
    for command, index in (("withdraw", 1), ("restore", 4)):
        assert cli("reviews", command, wrong, "--reason", "Another night's").status == 0
        assert summary("A")["index"] == summary("B")["index"] == index
        assert summary("Y")["index"] == 1
    (again,) = (review for review in workspace.reviews() if review.id == blind.id)
    assert (again.updated_at, again.finished_at) == (blind.updated_at, blind.finished_at)


def test_stages_alone_are_corrected_by_whoever_brought_them(take, summary):
    take("A", "a.csv", [(3000, 5)])
    take("X", "wrong.csv", MOSTLY_WAKE)
    assert "were not taken" in take("Y", "right.csv", ALL_SLEEP)["warnings"][-1]
    assert summary("A")["index"] == 4
    assert "replace" in take("X", "right.csv", ALL_SLEEP)["warnings"][-1]
    assert summary("A")["index"] == 1


def test_a_corrected_file_replaces_its_events_and_two_scorers_count_them_once(
    cli, take, night, tmp_path
):
    take("A", "a.csv", [(105, 19, "Hypopnea"), (125, 5), (600, 15, "Hypopnea")])
    take("A", "a.csv", [(106, 18, "Hypopnea"), (125, 5)])
    take("B", "b.csv", [(108, 15, "Hypopnea"), (125, 5), (900, 12, "Hypopnea")])
    assert [row[0] for row in whole(cli, night, tmp_path)] == [106, 125, 900]


def test_a_label_that_is_taught_later_reaches_what_is_stored(cli, take, night, tmp_path):
    rows = [(125, 5, "XQ"), (500, 5), (600, 15, "ZZ")]
    take("A", "first.csv", rows)
    cli("labels", "teach", "XQ", "arousal")
    cli("labels", "teach", "ZZ", "hypopnea")
    take("A", "second.csv", rows)
    assert whole(cli, night, tmp_path) == [
        (125, 5, "EEG arousal"),
        (500, 5, "EEG arousal"),
        (600, 15, "ZZ"),
    ]


def test_the_recordings_own_labels_can_be_taught_after_it_was_opened(cli, workspace, tmp_path):
    rows = [(0, 3600, "Tief"), (580, 18, "ZZ")]
    with detected(workspace, write_night(tmp_path / "own.edf", rows)) as recording:
        open_desk(workspace, recording).close()
        cli("labels", "teach", "Tief", "N3")
        cli("labels", "teach", "ZZ", "hypopnea")
        with open_desk(workspace, recording) as desk:
            assert desk.marking.add(600).cause == "respiratory"
            assert desk.stages.stage_at(600) == "N3"


def test_a_check_takes_the_candidate_at_a_reras_end_for_its_arousal(workspace, tmp_path):
    path = write_night(tmp_path / "rera.edf", [*STAGES, (878, 20, "RERA")])
    with detected(workspace, path, {902: 0.8}) as recording:
        scoring = sleepreview.read_scoring(path, recording)
        with sleepreview.Review(recording, "A", start_from=scoring) as review:
            review.detect()
            assert (review.pending, review.disputed, len(review.arousals)) == ([], [], 1)


def test_the_labs_arousal_keeps_its_channel_when_its_end_is_moved(workspace, tmp_path):
    path = write_night(tmp_path / "own.edf", [(384, 8, "AROUSAL-RESP@@C4-M1")])
    with sleepreview.open_recording(path) as recording:
        scoring = sleepreview.read_scoring(path, recording)
        with sleepreview.Review(recording, "A", start_from=scoring) as review:
            review.accept(review.arousals[0], duration=5)
            review.export(tmp_path / "out.edf")
    assert annotations(tmp_path / "out.edf") == [(384, 5, "AROUSAL-RESP@@C4-M1")]


@pytest.mark.parametrize("ending", [".edf", ".csv", ".tsv", ".xml", ".arousal"])
def test_a_rera_and_its_arousal_read_back_as_one_arousal(workspace, tmp_path, ending):
    path = write_night(tmp_path / "rera.edf", [(495, 20, "RERA")])
    with sleepreview.open_recording(path) as recording:
        with sleepreview.Review(recording, "A") as review:
            review.add(516, 5)
            review.export(tmp_path / f"out{ending}", whole=True)
        (arousal,) = sleepreview.read_scoring(tmp_path / f"out{ending}", recording).arousals
    assert (arousal.onset, arousal.cause) == (516, "rera")


@pytest.mark.parametrize("label", ["spontaneous=Arousal", "limb=Respiratory arousal"])
def test_an_export_label_cannot_change_what_other_files_say(cli, label):
    assert "already stands for" in cli("labels", "export", "own", "--label", label).err


def test_an_export_replaces_nobodys_scoring_and_no_damaged_recording(cli, take, night, tmp_path):
    take("A", "from_scorer.csv", [(125, 5)])
    (tmp_path / "cut.edf").write_bytes(night.path.read_bytes()[:300])
    for target in (tmp_path / "from_scorer.csv", tmp_path / "cut.edf"):
        before = target.read_bytes()
        assert cli("export", night.path, "--reviewer", "A", "--out", target).status == 2
        assert target.read_bytes() == before


def test_a_deidentified_copy_of_one_night_is_no_scoring_of_another(cli, workspace, night, tmp_path):
    other = write_night(tmp_path / "other.edf", (), seed=1, patient=BERT)
    with open_desk(workspace, night) as desk:
        desk.marking.add(700)
        export(desk, tmp_path / "copy.edf", signals=True, deidentify=True)
    assert "another night" in cli("import", other, tmp_path / "copy.edf", "--reviewer", "X").err
    accepted = cli("import", night.path, tmp_path / "copy.edf", "--reviewer", "X")
    assert accepted.status == 0 and "says that A scored it" in accepted.err


def test_a_like_name_with_another_number_is_another_patient(night):
    anna = night.patient
    assert anna.number == ANNA.code and not anna.is_another(replace(anna, name="Anne Ash"))
    assert anna.is_another(replace(anna, name="Anne Ash", number="1002"))


def test_a_models_candidates_are_nobodys_blind_scoring(cli, night, tmp_path):
    cli("detect", night.path, "--out", tmp_path / "found")
    file = (tmp_path / "found" / "night.candidates.csv").rename(tmp_path / "night.csv")
    assert "cannot judge a model" in cli("evaluate", tmp_path).err
    assert "not blind" in cli("import", night.path, file, "--reviewer", "E").err


def test_a_night_that_was_only_detected_can_be_erased(cli, workspace, night):
    assert not workspace.night_folders() and list(workspace.cache_folder.glob("*.npz"))
    assert cli("nights", "erase", night.path, "--yes").status == 0
    assert not list(workspace.cache_folder.glob("*.npz"))


def test_a_script_may_pass_numpy_times_and_load_again_what_a_finished_review_has(night):
    scoring = Scoring((Event(np.float32(5), np.float32(3)),))
    sleepreview.import_scoring(night, scoring, "A")
    with sleepreview.Review(night, "A") as review:
        review.load(scoring)
        assert [(event.onset, event.duration) for event in review.arousals] == [(5, 3)]
    for time in (np.nan, np.inf, 1e13, "a"):
        with pytest.raises(sleepreview.SleepReviewError, match="not a time"):
            night.read("C4-M1", 0, time)
