"""Writing files so that a crash leaves either the old one or the whole new one."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from sleepreview.domain import naming
from sleepreview.storage.permissions import make_folder, share

Result = TypeVar("Result")

# A virus scanner or another workstation lets go within moments; a spreadsheet program does not.
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)


def patiently(act: Callable[[], Result]) -> Result:
    """Do something to a file, trying again for two seconds while Windows says that it is in use."""
    for pause in _PAUSES:
        try:
            return act()
        except OSError as error:
            if not _may_be_in_use(error):
                raise
        time.sleep(pause)
    return act()


def _may_be_in_use(error: OSError) -> bool:
    refused = sys.platform == "win32" and isinstance(error, PermissionError)
    return refused or error.errno == errno.EBUSY


def put_in_place(scratch: Path, target: Path) -> None:
    """Give a finished file or folder its name."""
    try:
        patiently(lambda: scratch.replace(target))
    except OSError as error:
        # The scratch was written beside the target, so the folder's rights are not the cause.
        if _may_be_in_use(error) and not target.is_dir() and not _is_read_only(target):
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY), str(target)) from error
        raise
    _sync_folder(target.parent)


def _is_read_only(path: Path) -> bool:
    return path.exists() and not os.access(path, os.W_OK)


def _scratch_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(6)}.part"


@contextlib.contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` only if the block succeeds."""
    scratch = _scratch_in(target.parent)
    try:
        yield scratch
        with patiently(lambda: scratch.open("rb+")) as file:
            os.fsync(file.fileno())
        share(scratch)
        put_in_place(scratch, target)
    finally:
        with contextlib.suppress(OSError):
            patiently(scratch.unlink)


def write_atomically(target: Path, content: str | bytes) -> None:
    with atomic_path(target) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a hidden folder in `parent`, which is removed unless the block puts it in place.

    A folder from `tempfile` would keep its owner-only rights when renamed, and lock colleagues out.
    """
    scratch = _scratch_in(parent)
    make_folder(scratch)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def remove_folder(folder: Path) -> None:
    """Renamed first, so that nobody sees half of it."""
    hidden = _scratch_in(folder.parent)
    with naming(folder):
        patiently(lambda: folder.rename(hidden))
        patiently(lambda: shutil.rmtree(hidden))


def try_writing(folder: Path) -> None:
    """Raise `OSError` if no file can be made there. On Windows `tempfile` would try for ever."""
    scratch = _scratch_in(folder)
    try:
        with scratch.open("xb") as file:
            file.write(bytes(4096))
            file.flush()
            os.fsync(file.fileno())
    finally:
        with contextlib.suppress(OSError):
            patiently(scratch.unlink)


def _sync_folder(folder: Path) -> None:
    # Windows and some network drives cannot sync a folder; the rename is atomic regardless.
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
