"""`sleepreview detect` on one night and on folders."""

import csv
import json
import shutil
import subprocess
import sys

import pytest

from sleepreview.batch.run import BatchJob, detect_archive
from sleepreview.detection import find_candidates
from sleepreview.domain import CancelledError
from sleepreview.formats.folders import find_nights
from sleepreview.simulation import simulate_night
from sleepreview.workspace import Calibration, Workspace, detecting
from tests.detection.helpers import MODEL


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def short_nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    for seed, name in enumerate(["a.edf", "site 2/a.edf", "site 2/ü.EDF"]):
        (folder / name).parent.mkdir(exist_ok=True)
        simulate_night(folder / name, seed=seed, hours=0.01)
    return folder


@pytest.fixture
def archive(short_nights, tmp_path):
    return shutil.copytree(short_nights, tmp_path / "archive")


@pytest.fixture
def runs(monkeypatch):
    """The names of the files that the model has really been run on."""
    names, score_night = [], detecting.score_night

    def spy(recording, *arguments, **options):
        names.append(recording.path.name)
        return score_night(recording, *arguments, **options)

    monkeypatch.setattr(detecting, "score_night", spy)
    return names


def test_one_night_and_then_the_same_from_the_cache_without_torch(cli, night_file, night_scores):
    result = cli("detect", night_file, "--json").json
    expected = find_candidates(night_scores, MODEL, MODEL.card.thresholds)
    assert (result["model"], result["threshold"], result["simulated"]) == ("unet_v2", 0.15, True)
    assert result["warnings"] == list(night_scores.warnings)
    for got, candidate in zip(result["candidates"], expected, strict=True):
        for key in ("onset", "start", "end", "score"):
            assert got[key] == pytest.approx(getattr(candidate, key), abs=0.021)

    script = (
        "import sys; from sleepreview.cli.app import run; run(sys.argv[1:]);"
        "sys.exit(' '.join({'torch', 'PySide6', 'mne', 'psgscoring'} & set(sys.modules)) or 0)"
    )
    command = [sys.executable, "-c", script, "detect", night_file, "--json", "--threshold", "0.9"]
    again = subprocess.run(command, capture_output=True, text=True)
    assert again.returncode == 0, again.stderr
    strong = [c["onset"] for c in result["candidates"] if c["score"] >= 0.9]
    assert strong and [c["onset"] for c in json.loads(again.stdout)["candidates"]] == strong


def test_the_output_file_is_a_hypothesis_that_other_commands_read(cli, night_file, tmp_path):
    result = cli("detect", night_file, "--out", tmp_path, "--json").json
    events = cli("events", tmp_path / result["output"], "--json").json["events"]
    assert [(e["onset"], e["kind"]) for e in events] == [
        (c["onset"], "arousal") for c in result["candidates"]
    ]
    crossings = [float(row["crossing"]) for row in table(tmp_path / result["output"])]
    assert crossings == [c["start"] for c in result["candidates"]]
    text = cli("detect", night_file).out
    assert f"{len(events)} candidates from unet_v2 on a simulated night" in text


def test_a_damaged_cache_is_computed_again(cli, archive, private_workspace, runs):
    first = cli("detect", archive / "a.edf", "--json").json
    for path in (private_workspace / "cache").rglob("*.*"):
        path.write_bytes(path.read_bytes()[:20])
    assert cli("detect", archive / "a.edf", "--json").json == first
    assert runs == ["a.edf"] * 2


def test_channels_can_be_corrected(cli, archive):
    options = ("--channel", "eeg=C3-M2", "--channel", "EOG=none", "--channel", "emg=none")
    result = cli("detect", archive / "a.edf", *options, "--json").json
    assert result["channels"] == {"eeg": "C3-M2", "eog": None, "emg": None}
    assert result["threshold"] == 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--threshold", "15"), "between 0 and 1"),
        (("--threshold", "nan"), "between 0 and 1"),
        (("--device", "tpu"), "not a device"),
        (("--model", "other"), "no such model"),
        (("--channel", "eeg"), "INPUT=LABEL"),
        (("--channel", "eeg=Cz"), "a.edf: there is no channel 'Cz'"),
        (("--channel", "eeg=none"), "a.edf: the model unet_v2 cannot run"),
    ],
)
def test_bad_options_give_one_message(cli, short_nights, options, cause):
    outcome = cli("detect", short_nights / "a.edf", "--json", *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err and outcome.err.count("\n") == 1


def test_no_such_file_and_an_empty_folder(cli, tmp_path):
    for path, cause in ((tmp_path / "no.edf", "does not exist"), (tmp_path, "no recordings")):
        outcome = cli("detect", path)
        assert outcome.status == 2 and str(path) in outcome.err and cause in outcome.err


def test_a_folder_carries_on_past_a_bad_file(cli, archive, tmp_path):
    (archive / "=broken.edf").write_bytes(b"0       not a night")
    (archive / "notes.txt").write_text("Lights off at ten.")
    (archive / "a.csv").write_text("onset,duration,label\n1,3,arousal\n")
    outcome = cli("detect", archive, "--out", tmp_path / "out", "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["done"], result["failed"]) == (2, 3, 1)
    assert "=broken.edf" in outcome.err and "Traceback" not in outcome.err
    broken, *good = table(tmp_path / "out" / "summary.csv")
    assert (broken["status"], broken["candidates"]) == ("failed", "")
    assert "=broken.edf" in broken["error"]
    assert [row["output"] for row in good] == [
        f"{name}.candidates.csv" for name in ("a", "site 2/a", "site 2/ü")
    ]
    for row in good:
        assert len(table(tmp_path / "out" / row["output"])) == int(row["candidates"])


def test_only_what_has_changed_is_done_again(cli, archive, tmp_path, private_workspace, runs):
    out = tmp_path / "out"

    def statuses(*options):
        nights = cli("detect", archive, "--out", out, "--json", *options).json["nights"]
        return [night["status"] for night in nights]

    assert statuses() == ["done"] * 3
    shutil.rmtree(private_workspace / "cache")
    runs.clear()
    assert (statuses(), runs) == (["skipped"] * 3, [])
    simulate_night(archive / "a.edf", seed=9, hours=0.01)
    (out / "site 2" / "ü.candidates.csv").write_text("cut short")
    assert (statuses(), runs) == (["done", "skipped", "done"], ["a.edf", "ü.EDF"])
    Workspace().thresholds.adopt(Calibration(MODEL.name, MODEL.identity, False, 0.4, 12))
    assert statuses() == ["done"] * 3
    assert {row["threshold"] for row in table(out / "summary.csv")} == {"0.4"}
    assert statuses("--threshold", "0.2") == ["done"] * 3
    assert len(runs) == 3


def test_nights_of_the_same_name_never_share_an_output(cli, archive, tmp_path):
    paths = [archive / "a.edf", archive / "site 2" / "a.edf"]
    names = [cli("detect", p, "--out", tmp_path / "out", "--json").json["output"] for p in paths]
    assert len(set(names)) == 2
    both = cli("detect", *paths[::-1], paths[0], "--out", tmp_path / "out", "--json").json
    assert [night["output"] for night in both["nights"]] == names[::-1]


def test_links_neither_repeat_a_night_nor_lead_in_a_circle(archive):
    (archive / "site 2" / "up").symlink_to(archive)
    (archive / "z.edf").symlink_to(archive / "a.edf")
    assert len(find_nights([archive, archive / "site 2"])) == 3


def test_an_interrupted_run_keeps_what_it_has(archive, tmp_path, private_workspace):
    def progress(share, doing):
        if doing == "Night 2 of 3":
            raise CancelledError

    job = BatchJob(private_workspace, MODEL)
    with pytest.raises(CancelledError):
        detect_archive(job, find_nights([archive]), tmp_path / "out", progress=progress)
    rows = table(tmp_path / "out" / "summary.csv")
    assert [row["status"] for row in rows] == ["done", "not run", "not run"]
