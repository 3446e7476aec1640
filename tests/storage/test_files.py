import errno
import os
import stat
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sleepreview.domain import FileError, naming
from sleepreview.storage import files
from sleepreview.storage.documents import read_document, update_document, write_document
from sleepreview.storage.files import put_in_place, scratch_folder, write_atomically
from sleepreview.storage.locking import WriteLock

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows' sharing rules")


@pytest.fixture
def strict_umask():
    before = os.umask(0o077)
    yield
    os.umask(before)


def modes(folder):
    return {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in folder.rglob("*")}


@posix
def test_what_is_made_in_a_shared_folder_takes_its_permissions(tmp_path, strict_umask):
    tmp_path.chmod(0o2770)
    update_document(tmp_path / "nights" / "one" / "night.json", name="a")
    with scratch_folder(tmp_path / "models") as scratch:
        write_atomically(scratch / "card.toml", "")
        put_in_place(scratch, tmp_path / "models" / "new")
    with WriteLock(tmp_path / "review.sqlite"):
        assert modes(tmp_path) == {(True, 0o2770), (False, 0o660)}


@posix
@pytest.mark.parametrize("mode", [0o755, 0o1777])
def test_a_folder_that_is_not_shared_opens_nothing_up(tmp_path, strict_umask, mode):
    tmp_path.chmod(mode)
    write_document(tmp_path / "below" / "a.json", {})
    assert modes(tmp_path) == {(True, 0o700), (False, 0o600)}


def test_concurrent_changes_lose_no_setting(tmp_path):
    path, wanted = tmp_path / "settings.json", {f"key {n}": n for n in range(45)}
    with ThreadPoolExecutor(5) as pool:
        list(pool.map(lambda key: update_document(path, **{key: wanted[key]}), wanted))
    assert read_document(path) == wanted


@pytest.mark.parametrize("refusals", [3, 100])
def test_a_file_in_use_is_tried_again_and_then_named(tmp_path, monkeypatch, refusals):
    left, replace, target = [refusals], Path.replace, tmp_path / "out.csv"

    def busy(scratch, to):
        left[0] -= 1
        if left[0] >= 0:
            raise OSError(errno.EBUSY, "busy")
        return replace(scratch, to)

    target.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    if refusals == 3:
        write_atomically(target, "new")
    else:
        with pytest.raises(FileError, match=r"out\.csv: another program has it"), naming(target):
            write_atomically(target, "new")
    assert target.read_bytes() == (b"new" if refusals == 3 else b"old")
    assert list(tmp_path.iterdir()) == [target]


@windows
def test_a_file_that_is_really_held_open(tmp_path):
    (target := tmp_path / "out.csv").write_bytes(b"old")
    with target.open() as held:
        with pytest.raises(FileError, match="another program has it open"), naming(target):
            write_atomically(target, "new")
        threading.Timer(0.2, held.close).start()
        write_atomically(target, "new")
    assert target.read_bytes() == b"new"
