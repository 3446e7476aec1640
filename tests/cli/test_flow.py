import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from edfio import Edf, EdfSignal

import sleepreview
from sleepreview.workspace import Workspace


@pytest.fixture
def scoring(tmp_path):
    path = tmp_path / "scored.csv"
    path.write_text("onset,duration,label\n100.125,4,Arousal\n900.5,,Arousal\n950,20,Hypopnea\n")
    return path


@pytest.mark.parametrize("ending", [".edf", ".csv", ".tsv", ".xml"])
def test_an_imported_scoring_is_exported_unchanged(cli, night_file, scoring, tmp_path, ending):
    assert (
        cli("import", night_file, scoring, "--reviewer", "Scorer Ä", "--json").json["arousals"] == 2
    )
    out = tmp_path / f"out{ending}"
    told = cli("export", night_file, "--reviewer", "scorer ä", "--out", out, "--json").json
    assert (told["reviewer"], told["pending"]) == ("Scorer Ä", 0)
    events = cli("events", out, "--json").json["events"]
    assert [e["onset"] for e in events if e["kind"] == "arousal"] == [100.125, 900.5]


def test_clock_times_of_several_files_share_an_origin_where_the_start_is_unknown(cli, tmp_path):
    night, stages, events = (tmp_path / name for name in ("n.edf", "stages.csv", "events.csv"))
    Edf([EdfSignal(np.sin(np.arange(30_000)), 100, label="C4-M1")]).write(night)
    stages.write_text("time,duration,label\n23:00:00,60,W\n23:01:00,240,N2\n")
    events.write_text("time,duration,label\n23:02:10,5,Arousal\n")
    cli("import", night, events, stages, "--reviewer", "A")
    with sleepreview.Review(sleepreview.open_recording(night), "A") as review:
        assert [event.onset for event in review.arousals] == [130]


def test_a_study_in_parts_is_one_night_for_every_command(cli, tmp_path):
    study = shutil.copytree(Path(__file__).parents[1] / "fixtures/cases/split", tmp_path / "study")
    first, _, last = sorted(study.glob("*.edf"))
    onset = cli("info", first, "--join", "--json").json["duration"] - 10
    (scored := tmp_path / "scored.csv").write_text(f"onset,duration,label\n{onset},4,Arousal\n")
    assert cli("nights", "add", study, "--join", "--json").json["added"] == 1
    assert cli("import", first, scored, "--reviewer", "A", "--join").status == 0
    assert cli("summary", last, "--reviewer", "A", "--join", "--json").json["arousals"] == 1
    export = ("export", last, "--reviewer", "A", "--out", tmp_path / "out.edf")
    assert "Add --join" in cli(*export).err
    assert cli(*export, "--join", "--signals").status == 0
    (arousal,) = sleepreview.read_scoring(tmp_path / "out.edf").arousals
    assert arousal.onset == onset
    assert cli("nights", "add", tmp_path / "out.edf").status == 0
    assert len(cli("nights", "list", "--json").json["nights"]) == 1


def test_bad_input_gives_status_2_and_one_message(cli, night_file, scoring, tmp_path, monkeypatch):
    cli("import", night_file, scoring, "--reviewer", "A")
    (late := tmp_path / "late.csv").write_text("onset,duration,label\n99000,4,Arousal\n")
    before = night_file.read_bytes()
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    for arguments, expected in [
        (("export", night_file, "--reviewer", "B", "--out", tmp_path / "b.edf"), "Reviewed by: A"),
        (("export", night_file, "--reviewer", "A", "--out", night_file), "never overwritten"),
        (("export", night_file, "--reviewer", "A", "--out", tmp_path / "no/a.edf"), "a.edf"),
        (("import", night_file, late, "--reviewer", "A"), "late.csv"),
        (("import", night_file, scoring, "--reviewer", " "), "name"),
        (("detcet",), "no such file or command"),
        *([((night_file,), "no display")] if sys.platform == "linux" else []),
    ]:
        outcome = cli(*arguments)
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1), outcome
        assert expected in outcome.err
    assert night_file.read_bytes() == before


def test_the_api_takes_a_night_from_detection_to_export(night_file, detected_night, tmp_path):
    recording = sleepreview.open_recording(night_file)
    found = sleepreview.detect(recording)
    assert sleepreview.score(detected_night.truth.arousals, found.candidates).recall > 0.6
    with sleepreview.Review(recording, "Scorer A") as review:
        review.detect()
        first, second, third, *rest = review.pending
        review.accept(first, onset=first.onset - 1, cause="rera")
        review.reject(second)
        review.unsure(third)
        review.add(5, 3)
        assert review.undo() and review.redo()
    with sleepreview.Review(recording, "Scorer A") as review:
        assert (review.pending, review.covered) == (rest, False)
        assert (review.counts.tp, review.counts.fp, review.counts.fn) == (1, 1, 1)
        assert "Still pending" in review.export(tmp_path / "out.edf")[0]
    exported = sleepreview.read_scoring(tmp_path / "out.edf", recording)
    assert [e.onset for e in exported.arousals] == pytest.approx([5, first.onset - 1], abs=1e-3)
    whose, how = sleepreview.import_scoring(recording, exported, "Scorer B")
    assert "Scorer A scored it" in whose and "not blind" in how


def test_a_recording_converts_to_what_mne_reads_itself(night_file):
    ours = sleepreview.open_recording(night_file).to_mne().get_data("C4-M1")
    theirs = mne.io.read_raw_edf(night_file, verbose="error").get_data("C4-M1")
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_help_and_a_cached_night_load_neither_torch_nor_qt(night_file):
    code = (
        "import sys, sleepreview, sleepreview.cli.app as app; app.run(['--help']);"
        "assert sleepreview.detect(sleepreview.open_recording(sys.argv[1])).candidates;"
        "print({'torch', 'PySide6'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, night_file], capture_output=True, text=True)
    assert done.stdout.endswith("set()\n"), done.stderr
    assert all(command in done.stdout for command in ("demo", "import", "export", "doctor"))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_demo_without_a_display_says_so_and_exports(cli, monkeypatch, night_file, scoring):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    outcome = cli("demo", "--hours", "0.5", "--json")
    assert "no display" in outcome.err
    told = outcome.json
    assert told["simulated"] and told["accepted"] > told["planted"] / 2
    assert len(sleepreview.read_scoring(told["export"]).arousals) == told["accepted"]
    again = cli("demo", "--hours", "0.5")
    assert "simulated data" in again.out
    assert not list(Workspace().reviews())
