"""Nights with gaps, and models that mark more than arousals."""

import contextlib
import shutil
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest

from sleepreview.detection import ScoreCache, Scores
from sleepreview.domain import Kind
from sleepreview.formats import open_recording
from sleepreview.review import Mode
from sleepreview.workspace import Workspace, lab_model
from sleepreview.workspace.detecting import model_leads
from tests.formats.helpers import edf_bytes
from tests.formats.test_cases import CASES
from tests.training.helpers import published_file


def test_limb_and_breathing_events_are_decided_indexed_and_exported(
    user, night_file, detected_night, cli, tmp_path
):
    cli("models", "add", published_file(tmp_path, "msed"))
    cli("models", "use", "msed")
    workspace, recording = Workspace(), open_recording(night_file)
    model = lab_model(workspace)
    tracks = {kind: np.zeros(1800 * 16, np.float32) for kind in model.card.kinds}
    planted = [
        (Kind.RESPIRATORY, 600, 620),
        (Kind.AROUSAL, 621, 627),
        (Kind.LIMB, 623, 625),
        (Kind.LIMB, 700, 702),
    ]
    for kind, start, end in planted:
        tracks[kind][16 * start : 16 * end] = 0.95
    key = workspace.fingerprint(recording), model, model_leads(workspace, recording, model)
    ScoreCache(workspace.cache_folder).store(
        *key, Scores(16.0, tracks), detected_night.truth.hypnogram.sleep
    )
    user.open(night_file)
    user.press("A", "2", "1")
    user.press("R")
    (accepted,) = user.stored.arousals
    assert [mark.cause for mark in user.stored.marks] == [None, "respiratory", None, None]
    figures = user.page.sidebar.feedback
    user.qtbot.waitUntil(
        lambda: "Limb index" in figures.text and "pending" not in user.page.sidebar.tally.text
    )
    assert figures.text.count(f"{3600 / user.stored.hypnogram.sleep.seconds:.1f}/h of sleep") == 3
    assert "1 right, 0 false" in user.page.sidebar.figures.text
    cli("export", night_file, "--reviewer", "Scorer A", "--out", out := tmp_path / "out.edf")
    events = [
        (e["kind"], e["onset"], e["duration"]) for e in cli("events", out, "--json").json["events"]
    ]
    assert events == [
        ("respiratory", 600, 20),
        ("arousal", 621, accepted.duration),
        ("limb", 623, 2),
    ]
    assert accepted.duration >= 3


@pytest.fixture
def gapped(user, tmp_path):
    stamps = [*range(45), *range(105, 180)]
    (path := tmp_path / "gaps.edf").write_bytes(edf_bytes([{"count": 100}], 120, stamps=stamps))
    user.open(path, Mode.BLIND)
    return user


def test_a_gap_holds_no_trace_and_no_mark_and_is_left_out_of_the_index(gapped):
    user = gapped
    user.press("Right")
    user.double_click(40)
    user.expect()
    user.double_click(50)
    assert "gap" in user.messages[0]
    assert len(user.stored.arousals) == 1
    user.qtbot.waitUntil(lambda: "30.0/h of recording" in user.page.sidebar.feedback.text)


def test_a_study_in_parts_is_joined_and_opens_joined_from_the_worklist(user, tmp_path):
    folder = shutil.copytree(CASES / "split", tmp_path / "study")
    user.expect()
    user.open(folder / "night[002].edf", Mode.BLIND)
    assert "several files" in user.messages[0]
    stored = user.page.desk.folder
    user.press("Ctrl+W")
    user.window.open_stored(stored)
    assert user.page.desk.night.duration == user.page.desk.recording.duration == 1800


def test_stages_in_a_channel_are_loaded_once_their_codes_are_given(user, tmp_path):
    def give_codes(dialog):
        user.qtbot.keyClicks(dialog.own, "0=W,2=N2")

    stages = edfio.EdfSignal(
        np.repeat([0.0, 2, 2, 0], 30), 1, label="Stage", physical_range=(0, 9), digital_range=(0, 9)
    )
    eeg = edfio.EdfSignal(np.sin(np.arange(12_000)), 100, label="C4-M1")
    edfio.Edf([stages, eeg]).write(path := tmp_path / "coded.edf")
    user.open(path, Mode.BLIND)
    for answer in (lambda dialog: None, give_codes, lambda dialog: None):
        user.expect(answer)
    user.window.run("load_channel")
    assert list(user.stored.hypnogram.sleep) == [(30, 90)]


@pytest.mark.skipif(sys.platform == "darwin", reason="has no way to tell that a file is open")
def test_leaving_a_night_lets_go_of_its_recording(reviewing, night_file):
    def is_held():
        if sys.platform == "linux":
            return night_file in (link.resolve() for link in Path("/proc/self/fd").iterdir())
        with contextlib.suppress(PermissionError):
            night_file.rename(night_file.with_name("archived.edf")).rename(night_file)
            return False
        return True

    assert is_held()
    reviewing.press("Ctrl+W")
    reviewing.qtbot.waitUntil(lambda: not is_held())
