"""Mistakes are put right, and each correction leaves a trace."""

import json

import pytest

from sleepreview.workspace.models import TRAINING_RECORD
from sleepreview.workspace.names import account
from sleepreview.workspace.worklist import next_night, worklist
from tests.reports.helpers import find, write_events
from tests.training.helpers import tiny_model
from tests.workspace.helpers import detected, export, finished, open_desk, write_night


def reviews(cli, *night):
    return cli("reviews", "list", *night, "--json").json["reviews"]


def history(cli):
    return cli("history", "--json").json["history"]


@pytest.fixture
def scoring(tmp_path):
    return write_events(tmp_path / "theirs.csv", [(0, 1800, "N2"), (600, 5), (900, 5)])


def test_a_withdrawn_import_takes_its_stages_with_it(cli, lab, workspace, scoring, tmp_path):
    recording = detected(workspace, write_night(tmp_path / "unstaged.edf", ()))
    cli("import", recording.path, scoring, "--reviewer", "A")
    (row,) = reviews(cli, recording.path)
    keys = ("night", "reviewer", "mode", "finished", "withdrawn", "arousals")
    assert [row[key] for key in keys] == ["unstaged", "A", "imported", True, False, 2]
    assert (row["imported_from"], row["imported_by"]) == (str(scoring), account())

    def state():
        with open_desk(workspace, recording, "B") as desk:
            staged = desk.stages is not None
        exported = cli("export", recording.path, "--reviewer", "A", "--out", tmp_path / "a.csv")
        return staged, lab.report().nights == 1, exported.status == 0

    assert state() == (True, True, True)
    assert cli("reviews", "withdraw", row["id"], "--reason", " ").status == 2
    cli("reviews", "withdraw", row["id"], "--reason", "Another night's", "--by", "Manager")
    assert state() == (False, False, False) and reviews(cli)[0]["withdrawn"]
    assert cli("reviews", "restore", row["id"]).status == 0
    assert state() == (True, True, True)
    assert [(it["what"].split()[0], it["who"], it["why"]) for it in history(cli)] == [
        ("Imported", account(), ""),
        ("Withdrew", "Manager", "Another night's"),
        ("Restored", account(), ""),
    ]


def test_a_misspelt_name_is_merged_and_makes_no_twin(cli, lab, recording, scoring):
    for name in ("Jhon", "John"):
        cli("import", recording.path, scoring, "--reviewer", name)
    ids = {row["id"] for row in reviews(cli)}
    assert find(lab.report(), "John", "colleague")
    assert cli("clinicians", "rename", "jhon", "john", "--json").json["reviews"] == 1
    assert cli("clinicians", "list", "--json").json["clinicians"] == ["John"]
    assert {(row["id"], row["reviewer"]) for row in reviews(cli)} == {(id, "John") for id in ids}
    (clinician,) = lab.report().clinicians
    assert {found.key.against for found in clinician.comparisons} == {"model"}
    assert history(cli)[-1]["what"] == "Merged Jhon into John (1 review)"


@pytest.mark.parametrize("new", ["Maria", "MARY"])
def test_renaming_keeps_what_is_withdrawn_and_what_is_current(cli, workspace, recording, new):
    made = [finished(workspace, recording, "Mary", [600, 900, 1200][:n]) for n in (1, 2, 3)]
    cli("reviews", "withdraw", made[2].id, "--reason", "A slip")
    assert cli("clinicians", "rename", "Mary", new).status == 0
    assert [(row["reviewer"], row["withdrawn"]) for row in reviews(cli)] == [
        (new, False),
        (new, False),
        (new, True),
    ]
    with open_desk(workspace, recording, new) as desk:
        assert (desk.review.id, desk.review.finished_at) == (made[1].id, made[1].finished_at)


def test_an_open_review_is_neither_renamed_withdrawn_nor_erased(cli, desk):
    before = reviews(cli)
    for arguments in (
        ("clinicians", "rename", "A", "B"),
        ("reviews", "withdraw", desk.review.id, "--reason", "None"),
        ("nights", "erase", desk.recording.path, "--yes"),
    ):
        refused = cli(*arguments)
        assert refused.status == 2 and "already open" in refused.err
    assert (reviews(cli), history(cli)) == (before, [])


def test_what_does_not_exist_cannot_be_corrected(cli, tmp_path):
    for arguments in (
        ("clinicians", "rename", "Nobody", "B"),
        ("reviews", "restore", "abcdef-123456"),
        ("nights", "erase", write_night(tmp_path / "unknown.edf"), "--yes"),
        ("nights", "remove", "elsewhere.edf"),
        ("audit", "--reference", "Nobody"),
    ):
        refused = cli(*arguments)
        assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1)


def test_a_night_off_the_worklist_awaits_nobody_and_still_counts(cli, lab, workspace, recording):
    finished(workspace, recording, "A", [600])
    assert cli("nights", "remove", recording.path, "--reason", "A test signal").status == 0
    assert next_night(workspace, worklist(workspace), "B") is None
    assert lab.report().nights == 1
    cli("nights", "add", recording.path)
    assert next_night(workspace, worklist(workspace), "B").night.name == "night"
    assert [entry["what"] for entry in history(cli)] == [
        "Took the night off the worklist",
        "Put the night back on the worklist",
    ]


def test_an_erased_night_leaves_nothing_but_a_line(cli, workspace, scoring, tmp_path):
    other = detected(workspace, write_night(tmp_path / "other.edf", seed=1, patient=None))
    finished(workspace, other, "A", [600])
    recording = detected(workspace, write_night(tmp_path / "Ash.edf"))
    night = finished(workspace, recording, "A", [600], None).night
    with open_desk(workspace, recording) as desk:
        export(desk, tmp_path / "copy.edf", signals=True)
    cli("import", recording.path, scoring, "--reviewer", "B")
    cli("audit", "--reference", "A", "--assign", recording.path)
    for command in (("calibrate",), ("nights", "list"), ("report", "--json")):
        assert cli(*command).status == 0
    model = tiny_model(workspace.models_folder / "tiny")
    (model.folder / TRAINING_RECORD).write_text(json.dumps({"learnt_from": [night.fingerprint]}))
    assert cli("nights", "erase", recording.path).status == 2 and len(reviews(cli)) == 3
    erased = cli("nights", "erase", recording.path, "--yes", "--reason", "Asked for", "--json").json
    assert (erased["reviews"], erased["models"]) == (2, ["tiny"])
    for path in workspace.folder.rglob("*"):
        if path.is_file() and model.folder not in path.parents:
            held = str(path).encode() + path.read_bytes()
            assert not any(
                it.encode() in held for it in (night.fingerprint[:16], "Anna", "Ash.edf")
            )
    assert len(list(workspace.cache_folder.glob("*.npz"))) == 1
    assert [row["night"] for row in reviews(cli)] == ["other"]
    assert history(cli)[-1]["why"] == "Asked for" and recording.path.exists()
