import os
import shutil
import signal
import sys

import pyedflib
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from sleepreview.gui.crash import Reporter, log_file
from sleepreview.review import Mode, ReviewSession
from sleepreview.simulation import simulate_night
from sleepreview.workspace import Workspace


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *keys))


def test_a_first_night_asks_who_and_how(user, night_file):
    user.window.clinician = ""
    user.expect(lambda dialog: dialog.box.setCurrentText("  <i>Scorer</i>  & Z "))
    user.expect(lambda dialog: dialog.choices[Mode.BLIND].setChecked(True))
    drop(user, night_file)
    user.qtbot.waitUntil(lambda: user.page is not None)
    assert (user.stored.clinician, user.stored.mode) == ("<i>Scorer</i> & Z", Mode.BLIND)
    assert user.window.preferences.recent == [str(night_file)]


def test_a_dropped_folder_fills_the_worklist_and_is_detected_ahead(user, tmp_path):
    for seed in range(2):
        simulate_night(tmp_path / f"night{seed}.edf", seed=seed, hours=0.1)
    drop(user, tmp_path)
    user.qtbot.waitUntil(lambda: len(user.rows()) == 2)
    user.qtbot.waitUntil(lambda: user.rows()[0]["Model"] == "ready", timeout=120_000)
    user.expect()
    user.press("Ctrl+N")
    assert (user.stored.night.name, user.stored.proposal.complete) == ("night0", True)


def test_the_worklist_shows_how_far_each_clinician_is(reviewing):
    user = reviewing
    user.press("A", "A")
    user.expect(lambda dialog: dialog.box.setCurrentText("Scorer B"))
    user.press("Ctrl+U")
    user.qtbot.waitUntil(lambda: [row["Colleagues"] for row in user.rows()] == ["◐  Scorer A"])
    assert "not begun" in user.rows()[0]["Your review"]
    for wanted, count in (("Under way with anyone", 1), ("Finished, not exported", 0)):
        user.window.start.filter.setCurrentText(wanted)
        assert len(user.rows()) == count


def doubts(user):
    return lambda dialog: user.messages.append(dialog.doubts.text())


def test_stages_beside_the_recording_are_offered(user, night_file):
    night_file.with_name("night_stages.csv").write_text(
        "onset,duration,label\n0,900,W\n900,900,N2\n"
    )
    user.open(night_file)
    user.qtbot.waitUntil(lambda: "night_stages.csv" in user.notices)
    user.expect(doubts(user))
    user.press("Alt+O")
    user.qtbot.waitUntil(lambda: user.stored.hypnogram.sleep.seconds == 900)
    assert "replace the scored hypnogram" in user.messages[0]
    assert min(row.onset for row in user.queue.rows) >= 885
    assert "night_stages.csv" not in user.notices


def test_another_nights_stages_are_questioned_and_can_be_taken_back(reviewing, tmp_path):
    user, wrong = reviewing, tmp_path / "other.csv"
    wrong.write_text("onset,duration,label\n0,3000,W\n3000,900,N2\n")
    user.press("A")
    stages, folder = user.stored.hypnogram, user.page.desk.folder
    user.expect(lambda dialog: (doubts(user)(dialog), setattr(dialog, "accept", dialog.reject)))
    user.window.attempt(lambda: user.window.take_files([wrong]))
    assert "no sleep within this recording" in user.messages[0]
    assert user.stored.hypnogram == stages
    for way_back in ("undo", "unload"):
        user.expect()
        user.window.take_files([wrong])
        assert not user.stored.covered
        assert "1 of them deep in wake" in user.page.sidebar.feedback.text
        if way_back == "unload":
            user.expect()
        user.window.run(way_back)
        assert user.stored.hypnogram == stages == folder.context.scoring.hypnogram
    assert len(user.stored.marks) == 1


def test_an_earlier_review_can_be_made_the_current_one_again(reviewing, night_file, cli, tmp_path):
    user, export = reviewing, ("export", night_file, "--reviewer", "Scorer A", "--json", "--out")
    user.expect()
    user.expect()
    user.press("A", "Ctrl+Return")
    user.window.run("new_review")
    assert "an earlier one is" in cli(*export, tmp_path / "a.edf").err
    user.expect()
    user.window.run("earlier_review")
    assert cli(*export, tmp_path / "b.edf").json["arousals"] == len(user.stored.arousals) == 1
    user.expect()
    user.window.run("new_review")
    assert cli(*export, tmp_path / "c.edf").json["arousals"] == 0


def test_export_warns_of_the_pending_and_writes_only_the_accepted(reviewing, tmp_path):
    def fill(dialog):
        labels = dialog.findChildren(type(reviewing.window.start._where))
        assert any("Still pending" in label.text() for label in labels)
        dialog.file.clear()
        reviewing.qtbot.keyClicks(dialog.file, str(tmp_path / "out"))

    reviewing.press("A", "R", "U", "A")
    reviewing.expect(fill)
    reviewing.press("Ctrl+E")
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as reader:
        onsets = [
            t
            for t, _, text in zip(*reader.readAnnotations(), strict=True)
            if text.startswith("EEG arousal")
        ]
    assert onsets == pytest.approx([event.onset for event in reviewing.stored.arousals], abs=1e-3)
    assert len(onsets) == 2


def test_a_bad_file_is_named_and_the_open_night_stays(reviewing, tmp_path):
    (bad := tmp_path / "broken.edf").write_bytes(b"0       " + b"?" * 400)
    reviewing.expect()
    reviewing.window.attempt(lambda: reviewing.window.open_night(bad))
    assert "broken.edf" in reviewing.messages[0]
    reviewing.press("A")
    assert len(reviewing.stored.marks) == 1


def test_a_review_open_elsewhere_is_refused(reviewing, night_file):
    path = reviewing.stored.path
    reviewing.press("Ctrl+W")
    with ReviewSession(path):
        reviewing.expect()
        reviewing.window.attempt(lambda: reviewing.window.open_night(night_file))
    assert "already open in another window" in reviewing.messages[0]


def test_a_damaged_review_goes_on_from_a_copy(reviewing, night_file):
    reviewing.page.deciding.add(1111.0)
    reviewing.page.deciding.add(1222.0)
    path = reviewing.stored.path
    reviewing.press("Ctrl+W")
    path.write_bytes(path.read_bytes().replace(b"1222", b"1223"))
    reviewing.expect()
    reviewing.open(night_file)
    assert [event.onset for event in reviewing.stored.arousals] == [1111]
    assert reviewing.stored.path != path


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be moved there")
def test_a_recording_that_moves_while_open_is_still_reviewed(reviewing, night_file):
    moved = shutil.move(night_file, night_file.with_name("moved.edf"))
    reviewing.press("A")
    reviewing.open(moved)
    reviewing.press("A")
    assert (len(reviewing.stored.marks), reviewing.page.desk.recording.path) == (2, moved)


def test_a_recording_that_vanishes_says_so_and_counts_nothing_as_seen(reviewing, night_file):
    reviewing.press("A")
    os.truncate(night_file, 0)
    reviewing.page.moving.to_time(1700)
    reviewing.qtbot.wait(400)
    assert "night.edf" in reviewing.page.signals.upper_pane._failure
    assert 1700 not in reviewing.page.desk.review.seen
    reviewing.expect()
    reviewing.double_click(1700)
    assert "nothing is decided" in reviewing.messages[0]
    assert len(reviewing.stored.marks) == 1


def test_a_dead_detection_process_is_reported_and_can_be_run_again(user, night_file):
    for cached in Workspace().cache_folder.glob("*.npz"):
        cached.write_bytes(b"damaged")
    user.open(night_file)
    live = user.page.desk.detection
    user.qtbot.waitUntil(lambda: live._job is not None)
    os.kill(live._job._child.pid, signal.SIGTERM)
    user.qtbot.waitUntil(lambda: "stopped unexpectedly" in user.notices)
    user.window.run("detect")
    user.qtbot.waitUntil(lambda: live._job is None, timeout=120_000)
    assert user.queue.current.pending
    assert "stopped" not in user.notices


def test_an_unexpected_error_gives_a_dialog_and_a_log_without_details(user):
    try:
        {}["Patient " + "X123"]
    except KeyError as error:
        user.expect()
        Reporter()(KeyError, error, error.__traceback__)
    user.qtbot.waitUntil(lambda: bool(user.messages))
    assert str(log_file()) in user.messages[0]
    assert "test_window.py" in log_file().read_text()
    assert "X123" not in log_file().read_text()


def test_help_and_history_open_and_about_states_the_intended_use(reviewing):
    reviewing.press("A")
    reviewing.expect(lambda dialog: reviewing.messages.append(dialog.table.topLevelItem(0).text(2)))
    reviewing.expect()
    reviewing.expect()
    reviewing.press("Ctrl+Shift+H", "F1")
    reviewing.window.run("about")
    assert reviewing.messages[0].startswith("Accepted: arousal at")
    assert "not a certified medical device" in reviewing.messages[1]
