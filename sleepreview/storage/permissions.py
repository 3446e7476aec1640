"""What is made in a folder that several accounts may write is theirs to write too.

Windows hands a folder's rights down by itself. Elsewhere the maker's umask would lock others out.
"""

import contextlib
import os
import stat
import sys
from pathlib import Path

_READ_WRITE = 0o666
_WITNESSES: dict[Path, Path] = {}


def share(path: Path) -> None:
    """Give a file or folder that was just made the permissions and group of its folder."""
    if sys.platform == "win32":
        return
    # Some network drives set permissions themselves, and refuse to have them changed.
    with contextlib.suppress(OSError):
        folder, own = path.parent.stat(), path.stat()
        # A sticky folder, such as /tmp, is open to all so that each can keep their own files in it.
        if folder.st_mode & stat.S_ISVTX or not folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            return
        if own.st_gid != folder.st_gid:
            with contextlib.suppress(OSError):
                os.chown(path, -1, folder.st_gid)
        mode = stat.S_IMODE(folder.st_mode)
        path.chmod(mode if stat.S_ISDIR(own.st_mode) else mode & _READ_WRITE)


def set_witness(folder: Path, witness: Path | None) -> None:
    """Make nothing in `folder` while `witness` is missing. None lifts that.

    In place of a drive that has dropped, a second workspace would grow on the local disk.
    """
    if witness is None:
        _WITNESSES.pop(folder, None)
    else:
        _WITNESSES[folder] = witness


def make_folder(folder: Path) -> None:
    """Make a folder and those above it, each with the permissions of the one that holds it."""
    witness = next(filter(None, map(_WITNESSES.get, (folder, *folder.parents))), None)
    if witness and not witness.exists():
        raise OSError(None, "the workspace cannot be reached. Connect its drive")
    if folder.is_dir():
        return
    if folder.parent != folder:
        make_folder(folder.parent)
    folder.mkdir(exist_ok=True)
    share(folder)
