import shutil
from datetime import datetime

import h5py
import numpy as np
import pytest

from sleepreview.detection import find_model
from sleepreview.domain import Candidate, Kind, Spans, no_progress
from sleepreview.formats import ReadOptions, open_recording, read_scoring
from sleepreview.review import Mode, Proposal
from sleepreview.training.labels import relabelled, targets
from sleepreview.training.recipe import Labels, read_recipes
from sleepreview.training.sources import folder_nights, workspace_nights
from sleepreview.workspace import store_scoring
from tests.training.helpers import TINY, settings

# The wfdb package, which writes the records here, uses it.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

FINE_TUNE = read_recipes("fine-tune")[0]


def add(workspace, path):
    return workspace.add_night(open_recording(path))


def found_in(workspace, folder=None):
    if folder is None:
        return workspace_nights(workspace, no_progress)
    return folder_nights(workspace, folder, [Kind.AROUSAL], ReadOptions(), None, no_progress)


def test_only_what_was_decided_or_seen_is_learnt(workspace, nights):
    onsets = (50, 150, 250, 350)
    candidates = tuple(Candidate(t, t, t + 5, 0.9, t + 2, Kind.AROUSAL) for t in onsets)
    with workspace.start_review(add(workspace, nights / "night-0.edf"), "Scorer A") as session:
        session.propose(Proposal("unet_v2", "hash", {Kind.AROUSAL: 0.15}, candidates=candidates))
        accepted, rejected, unsure, _pending = session.review.items
        session.accept(accepted)
        session.reject(rejected)
        session.unsure(unsure)
        session.add(420, 8)
        session.look([(30, 450)])
        assert found_in(workspace) == ([], [])
        session.finish()
    (night,), _ = found_in(workspace)
    wanted = targets(night, Kind.AROUSAL, FINE_TUNE)
    assert wanted.positive == ((50, 53), (420, 428))
    assert wanted.known == Spans([(30, 53), (68, 235), (265, 335), (365, 450)])
    assert not night.covered


def test_a_consensus_goes_before_a_single_scorer(workspace, nights):
    night, truth = add(workspace, nights / "night-0.edf"), read_scoring(nights / "night-0.edf")
    store_scoring(workspace, night, "Scorer A", truth.arousals[:1], mode=Mode.CONSENSUS)
    store_scoring(workspace, night, "Scorer B", truth.arousals[:2])
    (found,), _ = found_in(workspace)
    assert [event.onset for event in found.events()] == [truth.arousals[0].onset]


def test_recordings_that_are_gone_or_changed_are_left_out_by_name(workspace, nights, tmp_path):
    for number, name in enumerate(("gone", "changed", "kept")):
        path = shutil.copy(nights / f"night-{number}.edf", tmp_path / f"{name}.edf")
        store_scoring(workspace, add(workspace, path), "Scorer A", [])
    (tmp_path / "gone.edf").unlink()
    shutil.copy(nights / "night-4.edf", tmp_path / "changed.edf")
    found, notes = found_in(workspace)
    assert [night.name for night in found] == ["kept"]
    assert "gone.edf: the recording is no longer there" in notes[0]
    assert "changed.edf: this is no longer the recording" in notes[1]


def test_one_file_name_is_not_one_patient_but_a_listed_pair_is(workspace, nights, tmp_path):
    for number, name in enumerate(("a/psg", "b/psg", "c/first", "d/second")):
        (path := tmp_path / f"{name}.edf").parent.mkdir()
        content = (nights / f"night-{number}.edf").read_bytes()
        path.write_bytes(content.replace(b"22.30.00", b"22.3%d.00" % number, 1))
        store_scoring(workspace, add(workspace, path), "Scorer A", [])
    (workspace.folder / "patients.csv").write_text("recording,patient\nfirst,7\nsecond.edf,7\n")
    patients = [night.patient for night in found_in(workspace)[0]]
    assert (len(set(patients)), patients.count("7")) == (3, 2)


def test_a_copy_of_a_night_counts_once(workspace, nights, tmp_path):
    for name in "ab":
        shutil.copy(nights / "night-0.edf", tmp_path / f"{name}.edf")
    found, notes = found_in(workspace, tmp_path)
    assert (len(found), notes) == (1, [f"Left out: {tmp_path / 'b.edf'}: it is a copy of a"])


def test_another_workspace_can_be_the_source(cli, workspace, nights, tmp_path):
    for path in sorted(nights.iterdir())[:3]:
        store_scoring(workspace, add(workspace, path), "Scorer A", read_scoring(path).arousals)
    tiny = ("--recipe", "unet", *settings(*TINY, "schedule.epochs=1"))
    done = cli("train", workspace.folder, *tiny, "--workspace", tmp_path, "--json")
    assert done.json["models"][0]["folder"] == str(tmp_path / "models" / "unet-1")


def write_record(folder, name, labels, rate, seed, **fields):
    """Two minutes of noise, written by the wfdb package."""
    import wfdb

    folder.mkdir(parents=True)
    samples = np.random.default_rng(seed).normal(0, 30, (120 * rate, len(labels)))
    units, formats = ["uV"] * len(labels), ["16"] * len(labels)
    wfdb.wrsamp(name, rate, units, labels, samples, fmt=formats, write_dir=str(folder), **fields)


def physionet_folder(root):
    import wfdb

    labels = ["F3-M2", "F4-M1", "C3-M2", "C4-M1", "O1-M2", "O2-M1", "E1-M2", "Chin1-Chin2"]
    labels += ["ABD", "CHEST", "AIRFLOW", "SaO2", "ECG"]
    notes = {0: "N2", 30: "(arousal_rera", 45: "arousal_rera)"}
    notes |= {80: "(resp_hypopnea", 95: "resp_hypopnea)"}
    for seed in range(3):
        name = f"tr03-000{seed}"
        write_record(folder := root / "training" / name, name, labels, 200, seed)
        at, texts = np.array(list(notes)) * 200, list(notes.values())
        wfdb.wrann(name, "arousal", at, ['"'] * 5, aux_note=texts, write_dir=str(folder))
        mask = np.zeros((1, 120 * 200))
        mask[0, 28 * 200 : 55 * 200], mask[0, 70 * 200 : 105 * 200] = 1, -1
        with h5py.File(folder / f"{name}-arousal.mat", "w", userblock_size=512) as file:
            file["data/arousals"] = mask
    return root


SHORT = settings("card.options.length=32768", "schedule.epochs=1", "alpec.threshold_step=0.1")


def test_the_physionet_layout(cli, workspace, tmp_path):
    folder = physionet_folder(tmp_path)
    (night, *_), notes = found_in(workspace, folder)
    challenge, rera = relabelled(night, Labels.PHYSIONET), relabelled(night, Labels.RERA)
    assert [(e.onset, e.end) for e in (*challenge.events(), *rera.events())] == [(28, 55), (30, 45)]
    assert (challenge.judged, notes) == (Spans([(0, 70), (105, 120)]), [])
    done = cli("train", folder, "--recipe", "deepsleep2", "--variant", "model-3", *SHORT, "--json")
    areas = {row["measure"]: row["value"] for row in done.json["table"]}
    assert 0 < areas["gross_auprc"] <= 1 and not done.json["simulated"]


def cps_folder(root):
    labels = ["C3:A2", "C4:A1", "EOGl", "EOGr", "EMG", "EMG+", "EMG-", "ECG 2", "Druck Flow"]
    labels += ["Flow Th", "RIP.Thrx", "RIP.Abdom", "Summe RIPs", "SPO2", "Pulse", "PLMl", "PLMr"]
    labels += ["Pleth", "Druck Snore", "Schnarc", "Licht", "Beweg."]
    tracks = {
        "Klassifizierte Arousal": ["22:00:40,000-22:00:46,000; 6;Respiratorische Arousal (EEG)"],
        "Autonome Arousal": ["22:01:30,000-22:01:35,000; 5;Arousal (Autonome)"],
        "Flow Events": [
            "22:00:20,000-22:00:40,000; 20;Hypopnoe",
            "22:01:05,000-22:01:20,000; 15;RERA",
        ],
        "Cheyne Stokes": [],
        "Schlafprofil": [f"22:0{n // 2}:{n % 2 * 3}0,000; N2" for n in range(4)],
    }
    start = datetime(1970, 1, 1, 22)
    for seed, name in enumerate(("aQ1x", "bQ2y", "cQ3z")):
        folder = root / "data" / name / "PSG"
        write_record(folder, name, labels, 256, seed, base_datetime=start)
        (folder / "Analysedaten").mkdir()
        for title, rows in tracks.items():
            head = [f"Signal ID: {title}", "Start Time: 01.01.1970 22:00:00", "Unit: s"]
            head.append("Signal Type: Discret" if "profil" in title else "Signal Type: Impuls")
            text = "\r\n".join([*head, "", *rows, ""])
            (folder / "Analysedaten" / f"{title}.txt").write_bytes(text.encode("cp1252"))
    return root


def test_the_cps_layout(cli, workspace, tmp_path):
    folder = cps_folder(tmp_path)
    (night, *_), _ = found_in(workspace, folder)
    assert [(event.onset, event.duration) for event in night.events()] == [(40, 6)]
    fixed = settings("split.test_patients=['bQ2y']")
    done = cli(
        "train", folder, "--recipe", "alpec-cps", "--variant", "D4", *SHORT, *fixed, "--json"
    )
    assert done.json["nights"]["test"] == ["data/bQ2y/PSG/bQ2y"]
    assert len(find_model("deepsleep-1", workspace.models_folder).card.slots) == 17
    assert "bQ2y" not in (workspace.models_folder / "deepsleep-1" / "training.json").read_text()
