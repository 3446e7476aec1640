import shutil

from PySide6.QtCore import QTimer

from sleepreview.domain import Event
from sleepreview.formats import open_recording
from sleepreview.review import Mode
from sleepreview.workspace import Workspace, store_scoring


def is_settling(page):
    return any(timer.isSingleShot() and timer.isActive() for timer in page.findChildren(QTimer))


def test_blind_looks_the_same_whether_or_not_the_model_has_run(user, night_file, monkeypatch):
    monkeypatch.setattr("sleepreview.workspace.live.LiveDetection.run", lambda *_: None)
    user.open(night_file)
    onset = user.queue.current.onset
    user.press("A", "Ctrl+W")
    pictures = []
    for _ in range(2):
        user.window.clinician = "Scorer B"
        user.open(night_file, Mode.BLIND)
        # The first page counts as seen both times, however fast it opened.
        user.qtbot.waitUntil(lambda: not is_settling(user.page))
        user.page.moving.to_time(onset)
        user.qtbot.waitUntil(lambda: user.page.strip._spectrogram is not None)
        user.qtbot.waitUntil(lambda: not is_settling(user.page))
        pictures.append(user.page.grab().toImage())
        assert not {"compare", "threshold_up", "reveal"} & set(user.window._handlers)
        user.press("Ctrl+W")
        # Windows deletes no review while the worklist is reading it.
        user.qtbot.waitUntil(lambda: not user.window.prefetch._reading.running)
        user.window.prefetch.stop()
        workspace = Workspace()
        shutil.rmtree(workspace.cache_folder)
        shutil.rmtree(workspace.folder / "nights")
    assert pictures[0] == pictures[1]


def test_a_second_look_reveals_the_model_only_when_asked(user, night_file, detected_night):
    user.open(night_file, Mode.SECOND_LOOK)
    assert (user.queue.items, user.page.signals.score.isVisible()) == ([], False)
    real = max(detected_night.truth.arousals, key=lambda event: event.duration).onset
    user.page.deciding.add(real)
    user.expect()
    user.press("Ctrl+R")
    assert user.page.signals.score.isVisible()
    assert user.queue.current == user.queue.rows[0]
    assert all(row.mark is None for row in user.queue.rows)
    assert any(item.mark and item.candidate for item in user.queue.items)


def test_scorings_are_adjudicated_into_a_consensus_that_exports(user, night_file, cli, tmp_path):
    workspace = Workspace()
    night = workspace.add_night(open_recording(night_file))
    for name, onsets in {"Scorer A": (100, 400), "Scorer B": (101, 800)}.items():
        store_scoring(workspace, night, name, map(Event, onsets))
    user.window.prefetch.read(user.window.workspace)
    user.qtbot.waitUntil(lambda: user.window.start.table.selected is not None)
    user.expect()
    user.window.run("compare")
    assert user.queue.current.onset == 400
    user.press("A", "R")
    out = tmp_path / "consensus.csv"
    cli("export", night_file, "--reviewer", "Consensus by Scorer A", "--out", out)
    assert [e["onset"] for e in cli("events", out, "--json").json["events"]] == [100, 400]


def test_nobody_compares_before_finishing_their_own_blind_scoring(user, night_file):
    user.open(night_file, Mode.BLIND)
    user.press("Ctrl+W")
    user.qtbot.waitUntil(lambda: user.window.start.table.selected is not None)
    user.expect()
    user.window.run("compare")
    assert "Finish your own" in user.messages[0]


def test_an_assigned_stretch_narrows_the_queue(reviewing):
    def fill(dialog):
        dialog.first.setValue(21)
        dialog.count.setValue(20)

    reviewing.expect(fill)
    reviewing.window.run("stretch")
    assert reviewing.stored.stretch == (600, 1200)
    assert reviewing.queue.rows
    assert all(600 <= row.onset < 1200 for row in reviewing.queue.rows)
