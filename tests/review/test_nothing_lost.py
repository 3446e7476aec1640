import contextlib
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from sleepreview.domain import FileError
from sleepreview.review import ReviewSession, read_review
from sleepreview.review.history import readable_entries
from sleepreview.storage.documents import DamagedError
from sleepreview.workspace import Workspace
from tests.review.helpers import NIGHT, at, states

ROOT = Path(__file__).parents[2]


def test_a_full_disk_refuses_the_decision_and_takes_it_later(session, monkeypatch):
    connect = sqlite3.connect

    def on_a_full_disk(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute("PRAGMA max_page_count = 1")
        return db

    monkeypatch.setattr(sqlite3, "connect", on_a_full_disk)
    session._log._db.execute("PRAGMA max_page_count = 1")
    with pytest.raises(FileError, match="the disk is full"):
        session.reject(at(session, 100), "x" * 20_000)
    assert states(session.review)[100] == "pending"
    session._log._db.execute("PRAGMA max_page_count = 100000")
    session.accept(at(session, 100))
    assert states(read_review(session.state.path))[100] == "accepted"


@contextlib.contextmanager
def read_only(folder):
    """Permissions do not bind root, so root becomes nobody for the while."""
    paths, root = [folder, *folder.rglob("*")], os.geteuid() == 0
    for path in paths:
        path.chmod(0o555)
    if root:
        os.seteuid(65534)
    try:
        yield
    finally:
        if root:
            os.seteuid(0)
        for path in paths:
            path.chmod(0o755)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_read_only_workspace_is_still_read_and_says_why_it_cannot_be_written():
    with tempfile.TemporaryDirectory() as name:
        workspace = Workspace(name)
        with workspace.start_review(NIGHT, "A") as session:
            session.add(10)
        with read_only(Path(name)):
            assert len(read_review(session.state.path).arousals) == 1
            with pytest.raises(FileError, match="permission was denied"):
                ReviewSession(session.state.path)
            with pytest.raises(FileError, match="permission was denied"):
                workspace.start_review(NIGHT, "B")


def test_one_review_cannot_be_opened_twice(session):
    with pytest.raises(FileError, match="already open in another window"):
        ReviewSession(session.state.path)
    session.close()
    ReviewSession(session.state.path).close()


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
def test_a_second_writer_past_the_lock_is_refused(session):
    session.state.path.with_suffix(".lock").unlink()
    with ReviewSession(session.state.path) as other:
        other.add(50)
        with pytest.raises(FileError, match="changed from another window"):
            session.add(60)
    assert [event.onset for event in read_review(session.state.path).arousals] == [50]


def test_the_lock_of_a_dead_program_holds_nobody_up(session):
    session.close()
    code = "import os, sys, pathlib, sleepreview.review as r; s = r.ReviewSession(pathlib.Path(sys.argv[1])); s.add(7); os._exit(9)"  # noqa: E501
    assert subprocess.run([sys.executable, "-c", code, session.state.path]).returncode == 9
    assert session.state.path.with_suffix(".holder").exists()
    with ReviewSession(session.state.path) as again:
        assert again.review.arousals[0].onset == 7


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
def test_a_review_deleted_while_open_takes_no_more_decisions(session):
    session.state.path.unlink()
    with pytest.raises(FileError, match="moved or deleted"):
        session.add(5)


def test_a_flipped_digit_is_damage_and_what_came_before_is_rescued(workspace, session):
    session.add(1111)
    session.add(2222)
    session.close()
    path = session.state.path
    path.write_bytes(damaged := path.read_bytes().replace(b"2222", b"2223"))
    with pytest.raises(DamagedError, match="damaged"):
        read_review(path)
    files = workspace.night_folder(NIGHT.fingerprint).reviews
    copy = files.rescue(readable_entries(path), "Scorer A")
    assert [event.onset for event in read_review(copy).arousals] == [1111]
    assert path.read_bytes() == damaged


def test_what_a_newer_version_wrote_is_refused_and_left_alone(workspace, session):
    session.close()
    path, settings = session.state.path, workspace.folder / "workspace.json"
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    settings.write_text(json.dumps({"format": 99}))
    before = path.read_bytes(), settings.read_bytes()
    for opening in (lambda: ReviewSession(path), lambda: Workspace(workspace.folder)):
        with pytest.raises(FileError, match="newer SleepReview"):
            opening()
    assert (path.read_bytes(), settings.read_bytes()) == before


@pytest.mark.skipif(sys.platform != "linux", reason="the script forks")
def test_killing_the_window_at_random_moments_loses_nothing():
    command = [sys.executable, ROOT / "scripts" / "kill_test.py", "--kills", "6"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["decisions_shown"] > 6
