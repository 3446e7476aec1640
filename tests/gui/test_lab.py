"""The commands that go through a file dialog, or to the lab as a whole."""

import pytest
from PySide6.QtWidgets import QFileDialog

from sleepreview.domain import FileError
from sleepreview.formats import open_recording
from sleepreview.workspace import Workspace


@pytest.fixture
def picks(monkeypatch):
    def pick(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        return path

    return pick


def test_a_colleagues_scoring_is_imported(reviewing, night_file, picks, tmp_path):
    picks(tmp_path / "theirs.csv").write_text("onset,duration,label\n321.5,4,Arousal\n")
    reviewing.expect(lambda dialog: dialog.box.setCurrentText("Scorer B"))
    reviewing.expect()
    reviewing.window.run("import")
    theirs = Workspace().review_of(open_recording(night_file), "Scorer B")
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


@pytest.mark.parametrize("id_", ["report", "calibrate", "models"])
def test_the_labs_dialogs_open_on_an_empty_workspace(user, id_):
    def look(dialog):
        user.messages.append(type(dialog).__module__)
        dialog.accept = dialog.reject

    user.expect(look)
    user.window.run(id_)
    assert user.messages[0].rpartition(".")[2].startswith(id_[:6])
