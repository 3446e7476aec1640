"""The commands that go through a file dialog, or to the lab as a whole."""

import shutil

import numpy as np
import pytest
from PySide6.QtCore import Qt

from sleepreview.domain import Event, FileError, Spans
from sleepreview.formats import open_recording
from sleepreview.gui.app import _reachable
from sleepreview.reports.audit import audit
from sleepreview.review.values import Mode
from sleepreview.workspace import Workspace
from sleepreview.workspace.importing import store_scoring
from tests.gui.test_signals import write_edf


def test_a_colleagues_scoring_is_imported(reviewing, night_file, picks, tmp_path):
    picks(tmp_path / "theirs.csv").write_text("onset,duration,label\n321.5,4,Arousal\n")
    reviewing.expect()
    reviewing.expect(lambda dialog: dialog.box.setCurrentText("Scorer B"))
    reviewing.expect()
    reviewing.window.run("import")
    theirs = reviewing.review_of(night_file, "Scorer B")
    assert (theirs.finished, theirs.arousals[0].onset, reviewing.stored.marks) == (True, 321.5, ())


def test_the_night_summary_is_written(reviewing, picks, tmp_path):
    target = picks(tmp_path / "summary.html")
    reviewing.press("A", "Ctrl+P")
    assert "Scorer A" in target.read_text(encoding="utf-8")


def test_a_chosen_workspace_becomes_the_command_lines_too(user, picks, tmp_path, monkeypatch):
    picks(tmp_path / "shared").mkdir()
    user.expect()
    user.window.run("workspace")
    monkeypatch.delenv("SLEEPREVIEW_WORKSPACE")
    assert Workspace().folder == user.window.workspace.folder == tmp_path / "shared"
    (tmp_path / "shared").rmdir()
    with pytest.raises(FileError, match="cannot be reached"):
        Workspace()


@pytest.mark.parametrize("id_", ["report", "calibrate", "models", "settings"])
def test_the_labs_dialogs_open_on_an_empty_workspace(user, id_):
    def look(dialog):
        user.messages.append(type(dialog).__module__)
        dialog.accept = dialog.reject

    user.expect(look)
    user.window.run(id_)
    assert user.messages[0].rpartition(".")[2].startswith(id_[:6])


def because(dialog):
    dialog.why.setText("A mistake")


def test_corrections_are_made_and_listed_with_their_reason(reviewing):
    def withdraw(dialog):
        dialog.accept = lambda: (dialog.act.click(), dialog.reject())

    def rename(dialog):
        dialog.new.setCurrentText("Scorer Z")
        because(dialog)

    def read(dialog):
        items = map(dialog.table.topLevelItem, range(dialog.table.topLevelItemCount()))
        user.messages += [(item.text(4).split()[0], item.text(5)) for item in items]

    user, folder = reviewing, reviewing.page.desk.folder
    user.press("A")
    user.expect(rename)
    user.window.run("clinicians")
    assert (user.window.clinician, len(folder.reviews.standing("Scorer Z"))) == ("Scorer Z", 1)
    user.qtbot.waitUntil(lambda: bool(user.rows()))
    user.expect(withdraw)
    user.expect(because)
    user.window.run("reviews")
    assert folder.reviews.standing() == []
    user.expect(because)
    user.window.run("remove_night")
    user.qtbot.waitUntil(lambda: not user.rows())
    user.expect(read)
    user.window.run("lab_history")
    assert user.messages == [(verb, "A mistake") for verb in ("Took", "Withdrew", "Renamed")]


def test_an_open_night_is_erased(reviewing):
    folder = reviewing.page.desk.folder
    reviewing.expect(because)
    reviewing.window.run("erase_night")
    assert (folder.exists, reviewing.page, reviewing.window.preferences.recent) == (False, None, [])


def test_an_audit_is_assigned_scored_blind_and_recorded(user, tmp_path, picks, monkeypatch):
    def assign(dialog):
        dialog.nights.names.item(0).setCheckState(Qt.CheckState.Checked)
        dialog.reference.setCurrentText("Reference")
        dialog.others.setText("Scorer A")

    def read(dialog):
        user.messages.append(dialog.selected)
        monkeypatch.setattr("sleepreview.gui.dialogs.audit.tell", lambda *_: None)
        dialog.save()

    monkeypatch.setattr("sleepreview.workspace.live.LiveDetection.run", lambda *_: None)
    monkeypatch.setattr(user.window.prefetch, "_wanted", lambda: None)
    samples = np.random.default_rng(0).normal(0, 20, 100 * 6300)
    path = write_edf(tmp_path / "long.edf", {"C4-M1": samples}, rate=100)
    workspace = user.window.workspace
    with open_recording(path) as recording:
        night = workspace.add_night(recording)
    store_scoring(workspace, night, "Reference", map(Event, (100, 400)))
    user.expect(assign)
    user.window.run("assign_audit")
    user.qtbot.waitUntil(
        lambda: any("audit: epochs 1 to 200" in r["Your review"] for r in user.rows())
    )
    user.expect()
    user.press("Ctrl+N")
    assert (user.stored.mode, user.stored.stretch) == (Mode.BLIND, (0, 6000))
    user.page.deciding.add(101.0)
    user.page.desk.declare_seen(Spans([(0, 6000)]))
    user.press("Ctrl+Return")
    target = picks(tmp_path / "audit.html")
    user.expect(read)
    user.window.run("audit")
    assert (user.messages[-1].epochs, user.messages[-1].concordance) == (200, 199 / 200)
    assert "arousals only" in target.read_text(encoding="utf-8")
    assert [row.onset for row in user.queue.rows] == [400]
    store_scoring(workspace, night, "Scorer A", map(Event, (100, 400)))
    assert [row.concordance for row in audit(workspace, "Reference").rows] == [199 / 200]


def test_a_workspace_that_cannot_be_reached_is_not_made_afresh_unasked(user, tmp_path):
    folder = Workspace(tmp_path / "share" / "lab", afresh=True).folder
    shutil.rmtree(folder)
    user.decline()
    with pytest.raises(FileError, match="cannot be reached"):
        _reachable(folder)
    assert not folder.exists()
