"""A workspace on a drive that several people use, and that can drop out."""

import os
import shutil
import stat
import sys

import pytest

from sleepreview.domain import FileError
from sleepreview.review import read_review
from sleepreview.workspace import Workspace
from sleepreview.workspace.places import UnreachableError
from sleepreview.workspace.worklist import worklist
from tests.workspace.helpers import (
    detected,
    export,
    finished,
    near,
    open_desk,
    rounded,
    write_night,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@posix
@pytest.mark.parametrize("key_while_away", [False, True])
def test_the_next_key_works_when_the_share_is_back(workspace, desk, tmp_path, key_while_away):
    desk.marking.accept(near(desk, 600))
    away = workspace.folder.rename(tmp_path / "away")
    for _ in range(2 if key_while_away else 0):
        with pytest.raises(FileError):
            desk.marking.accept(near(desk, 900))
    assert near(desk, 900).pending and not workspace.folder.exists()
    # Back under new handles, as after a remount.
    shutil.copytree(away, workspace.folder)
    desk.marking.accept(near(desk, 1200))
    assert rounded(read_review(desk.review_file).arousals) == [600, 1200]


@posix
def test_nothing_is_written_in_place_of_a_share_that_has_dropped(workspace, desk, tmp_path):
    workspace.folder.rename(tmp_path / "away")
    for step in (
        lambda: desk.set_lights(100, 3000),
        lambda: desk.set_montage(desk.montage),
        lambda: workspace.settings.set_lab_name("North"),
        lambda: open_desk(workspace, desk.recording, "B"),
    ):
        with pytest.raises(FileError, match="cannot be reached"):
            step()
    assert not workspace.folder.exists()


def test_a_workspace_that_is_not_mounted_is_not_made_afresh_unasked(cli, tmp_path):
    share, night = tmp_path / "share" / "lab", write_night(tmp_path / "night.edf")
    assert cli("nights", "add", night, "--workspace", share).status == 0
    shutil.rmtree(share)
    with pytest.raises(UnreachableError):
        Workspace(share)
    assert cli("nights", "add", night, "--workspace", share).status == 2 and not share.exists()
    assert cli("workspace", "create", share).status == 0
    assert cli("nights", "add", night, "--workspace", share).status == 0


def test_a_script_may_clear_away_its_own_workspace_and_run_again(cli, tmp_path):
    night, scratch = write_night(tmp_path / "night.edf"), tmp_path / "scratch"
    for _ in range(2):
        assert cli("nights", "add", night, "--workspace", scratch).status == 0
        shutil.rmtree(scratch)


@posix
def test_all_that_a_review_writes_is_open_to_the_group(tmp_path):
    (share := tmp_path / "share").mkdir()
    share.chmod(0o770)
    before = os.umask(0o077)
    try:
        workspace = Workspace(share)
        recording = detected(workspace, write_night(tmp_path / "night.edf"))
        finished(workspace, recording, "A", [600])
        with open_desk(workspace, recording, "B") as desk:
            desk.marking.accept(near(desk, 600))
            export(desk, tmp_path / "out.edf", signals=True)
            worklist(workspace)
            modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in share.rglob("*")}
    finally:
        os.umask(before)
    assert len(modes) > 10 and [name for name, mode in modes.items() if mode & 0o60 != 0o60] == []


def test_one_damaged_night_or_model_stops_nobody(workspace, recording, tmp_path):
    other = detected(workspace, write_night(tmp_path / "other.edf", seed=1))
    folder = workspace.night_folder(finished(workspace, other, "A", [600]).night.fingerprint)
    (folder.folder / "night.json").write_text("{")
    (workspace.models_folder / "broken").mkdir(parents=True)
    (workspace.models_folder / "broken" / "card.toml").write_bytes(b"\xff")
    with open_desk(workspace, recording) as desk:
        assert desk.review.pending == 4
    assert sorted(len(listing.problems) for listing in worklist(workspace)) == [0, 1]
    with open_desk(workspace, other) as desk:
        assert rounded(desk.review.arousals) == [600]
