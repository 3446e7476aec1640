"""Every scoring stays with its patient, and a night counts once."""

import os
import shutil
import sys

import edfio
import pytest

import sleepreview
from sleepreview.domain import FileError, OtherPatientError, Scoring
from sleepreview.formats import find_scorings, fingerprint, open_recording, read_scoring
from sleepreview.review import Mode, Night
from sleepreview.workspace import detect_night, import_review, store_scoring
from sleepreview.workspace.worklist import add_nights, worklist
from tests.workspace.helpers import (
    ANNA,
    AROUSALS,
    BERT,
    STAGES,
    annotations,
    export,
    finished,
    open_desk,
    rounded,
    write_night,
)

CORRECTED = edfio.Patient(code=ANNA.code, name="Anne_Ashe", birthdate=ANNA.birthdate)


def arousals_of(path, who="A"):
    with open_recording(path) as recording, sleepreview.Review(recording, who) as review:
        return rounded(review.arousals)


@pytest.mark.parametrize(
    "header",
    [{"patient": CORRECTED}, {"patient": None}, {"annotations": (*STAGES, *AROUSALS)}],
    ids=["corrected", "anonymous", "annotated"],
)
@pytest.mark.parametrize("in_place", [False, True])
def test_the_same_samples_under_another_header_are_the_same_night(
    workspace, recording, tmp_path, header, in_place
):
    review = finished(workspace, recording, "A", [600])
    assert review.night.fingerprint == fingerprint(recording)
    recording.close()
    path = write_night(recording.path if in_place else tmp_path / "again.edf", **header)
    assert arousals_of(path) == [600]
    (listing,) = worklist(workspace)
    assert (
        listing.night.fingerprint == review.night.fingerprint and listing.patient.number == "1001"
    )


@pytest.mark.parametrize("deidentify", [False, True])
def test_our_own_copy_is_no_new_night_and_no_hypnogram(workspace, desk, tmp_path, deidentify):
    export(desk, tmp_path / "a copy.edf", signals=True, deidentify=deidentify)
    export(desk, tmp_path / "night_arousals.csv", stages=True)
    assert add_nights(workspace, [tmp_path]) == (1, [])
    (listing,) = worklist(workspace)
    assert (listing.night.name, listing.path) == ("night", desk.recording.path)
    assert find_scorings(desk.recording) == []


@pytest.mark.parametrize(("answer", "nights"), [("--same-patient", 1), ("--other-patient", 2)])
def test_the_same_samples_under_another_patient_need_an_answer(
    cli, workspace, recording, tmp_path, answer, nights
):
    finished(workspace, recording, "A", [600])
    twin = write_night(tmp_path / "twin.edf", patient=BERT)
    with pytest.raises(OtherPatientError) as raised:
        arousals_of(twin)
    assert "Birch" not in str(raised.value)
    assert cli("export", twin, "--reviewer", "A", "--out", tmp_path / "out.csv").status == 2
    assert cli("nights", "add", twin, answer).status == 0
    assert arousals_of(twin) == ([600] if nights == 1 else [])
    assert (len(worklist(workspace)), arousals_of(recording.path)) == (nights, [600])


def test_another_patients_twin_takes_nothing_from_the_first(cli, workspace, recording, tmp_path):
    folder = workspace.night_folder(finished(workspace, recording, "A", [600]).night.fingerprint)
    cli("nights", "add", write_night(tmp_path / "twin.edf", patient=BERT), "--other-patient")
    assert arousals_of(write_night(tmp_path / "anonymous.edf", patient=None)) == [600]
    (tmp_path / "anonymous.edf").unlink()
    recording.close()
    shutil.copyfile(tmp_path / "twin.edf", recording.path)
    with pytest.raises(FileError, match="no longer the recording that was reviewed"):
        workspace.nights.open(folder)


def test_nights_that_were_stored_twice_are_joined(workspace, tmp_path):
    for name, patient, who in (("first", ANNA, "A"), ("second", CORRECTED, "B")):
        with open_recording(write_night(tmp_path / f"{name}.edf", patient=patient)) as recording:
            night = Night.of(recording, fingerprint(recording))
        # As format 1 stored them: nobody has looked at the samples.
        workspace.night_folder(night.fingerprint).register(night, recording.path)
        store_scoring(workspace, night, who, [sleepreview.Event(600)])
    (listing,) = worklist(workspace)
    assert sorted(it.clinician for it in listing.standings) == ["A", "B"]
    assert arousals_of(tmp_path / "first.edf", "B") == arousals_of(tmp_path / "second.edf") == [600]


def test_a_scoring_of_another_patient_needs_a_yes(cli, workspace, recording, tmp_path):
    theirs = write_night(tmp_path / "theirs.edf", AROUSALS, seed=1, patient=BERT)
    scoring = read_scoring(theirs, recording)
    with open_desk(workspace, recording) as desk, pytest.raises(OtherPatientError):
        desk.load_scoring(scoring)
    with pytest.raises(OtherPatientError):
        sleepreview.Review(recording, "A", start_from=scoring)
    refused = cli("import", recording.path, theirs, "--reviewer", "B")
    assert refused.status == 2 and "another patient" in refused.err
    assert len(list(workspace.reviews())) == 1
    assert cli("import", recording.path, theirs, "--reviewer", "B", "--yes").status == 0


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be replaced there")
@pytest.mark.parametrize("put_over", [os.replace, shutil.copyfile])
def test_a_file_that_is_swapped_while_open_binds_nothing_to_the_other_patient(
    cli, workspace, desk, tmp_path, put_over
):
    desk.marking.add(700)
    recording, target = desk.recording, tmp_path / "out.edf"
    put_over(write_night(tmp_path / "b.edf", seed=1, patient=BERT), recording.path)
    for step in (
        lambda: import_review(workspace, recording, Scoring((sleepreview.Event(5),)), "B"),
        lambda: detect_night(workspace, recording),
        lambda: export(desk, target, signals=True),
    ):
        with pytest.raises(FileError, match=r"night\.edf"):
            step()
    refused = cli("export", recording.path, "--reviewer", "A", "--out", target)
    assert "has no review" in refused.err and not target.exists()


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
def test_what_an_outside_scorer_sends_back_lands_on_the_original(
    cli, workspace, scored, tmp_path, ending
):
    copy = tmp_path / f"study 7{ending}"
    sent = cli("export", scored.path, "--without-arousals", "--deidentify", "--out", copy)
    assert sent.status == 0, sent.err
    assert not any("rousal" in text for *_, text in annotations(copy))
    assert b"Anna" not in copy.read_bytes()[:256] and b"1961" not in copy.read_bytes()[:256]
    (theirs := tmp_path / "theirs.csv").write_text("onset,duration,label\n700,5,Arousal\n")
    assert cli("import", copy, theirs, "--reviewer", "Outside").status == 0
    assert arousals_of(scored.path, "Outside") == [700]
    assert [listing.night.name for listing in worklist(workspace)] == ["scored"]


def test_a_review_leaves_when_its_recording_is_gone(cli, workspace, recording, tmp_path):
    finished(workspace, recording, "A", [600], Mode.ASSISTED)
    recording.close()
    recording.path.unlink()
    arguments = ("export", recording.path, "--reviewer", "A", "--out", tmp_path / "out.edf")
    assert cli(*arguments, "--signals").status == 2
    assert cli(*arguments, "--whole").status == 0
    rows = annotations(tmp_path / "out.edf")
    assert {(600, 5, "EEG arousal (respiratory)"), (2700, 12, "RERA"), STAGES[1]} <= set(rows)
    assert b"Anna" in (tmp_path / "out.edf").read_bytes()[:256]


def test_only_the_summary_names_the_patient(cli, workspace, tmp_path):
    path = write_night(tmp_path / "Ash_Anna.edf")
    for who in "AB":
        with open_recording(path) as recording:
            finished(workspace, recording, who, [600])
    path = path.rename(tmp_path / "study-1.edf")
    cli("nights", "add", path)

    def written(*arguments):
        assert cli(*arguments, "--out", tmp_path / "out.html").status == 0
        return (tmp_path / "out.html").read_text("utf-8")

    assert "Anna" in written("summary", path, "--reviewer", "A")
    for text in (
        written("summary", path, "--reviewer", "A", "--hide-patient"),
        written("audit", "--reference", "A"),
        cli("report", "--json").out,
        cli("reviews", "list").out,
    ):
        assert "study-1" in text and "Ash_" not in text and "Anna " not in text
