"""The program as a user runs it: its own process, an X server, and real key presses."""

import contextlib
import shutil
import subprocess
import sys
import time

import mne
import pyedflib
import pytest

from sleepreview.domain import FileError
from sleepreview.formats import open_recording
from sleepreview.gui.crash import log_file
from sleepreview.workspace import Workspace
from sleepreview.workspace.counting import review_of

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)


@pytest.fixture
def screen(monkeypatch):
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        yield
        server.terminate()


def wait_for(probe):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with contextlib.suppress(FileError):
            if found := probe():
                return found
        time.sleep(0.1)
    pytest.fail("the window did not get there")


def xdotool(*arguments):
    return subprocess.run(["xdotool", *arguments], capture_output=True, text=True).stdout.split()


def press(title, *keys):
    # With no window manager, nothing else gives a window the focus.
    window = wait_for(lambda: xdotool("search", "--onlyvisible", "--name", title))[0]
    xdotool("windowfocus", "--sync", window, "sleep", "0.5", "key", "--delay", "200", *keys)


@contextlib.contextmanager
def program(night):
    command = [sys.executable, "-m", "sleepreview", night, "--reviewer", "Scorer A"]
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.kill()


def test_review_kill_resume_and_export(screen, detected_night, tmp_path):
    night = tmp_path / "night.edf"
    shutil.copy(detected_night.path, night)
    recording = open_recording(night)

    def stored():
        workspace = Workspace()
        folder = workspace.night_folder(workspace.fingerprint(recording))
        return review_of(workspace, folder, "Scorer A", night)

    with program(night):
        wait_for(lambda: stored().proposal and stored().proposal.complete)
        queue = [item.onset for item in stored().items if item.pending]
        press("^night", "a")
        xdotool(
            "sleep", "1", "keydown", "r", "sleep", "2", "keyup", "r", "sleep", "0.2", "key", "2"
        )
        wait_for(lambda: any(mark.cause for mark in stored().marks))
    assert len(stored().marks) == 3
    with program(night) as process:
        press("^night", "a", "ctrl+e")
        press("^Export", "Return")
        export = wait_for(lambda: next(tmp_path.glob("night_Scorer-A_arousals.edf"), None))
        press("^night", "ctrl+q")
        assert process.wait(60) == 0
    accepted = pytest.approx([queue[0], queue[2], queue[3]], abs=1e-3)
    with pyedflib.EdfReader(str(export)) as reader:
        onsets, _, texts = reader.readAnnotations()
    assert [t for t, text in zip(onsets, texts, strict=True) if "rousal" in text] == accepted
    assert [
        a["onset"] for a in mne.read_annotations(export) if "rousal" in a["description"]
    ] == accepted
    assert not log_file().exists()
