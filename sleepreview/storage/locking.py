"""One writer for each file. The system frees a dead holder's lock, so none goes stale."""

import contextlib
import platform
from pathlib import Path
from typing import Self

from sleepreview.domain import FileError, naming
from sleepreview.storage.permissions import make_folder, share


class InUseError(FileError):
    """Another window has this file open."""


class WriteLock:
    def __init__(self, target: Path, wait: float = 0.0) -> None:
        from filelock import FileLock, Timeout

        self._note = target.with_suffix(".holder")
        self._lock = FileLock(target.with_suffix(".lock"), thread_local=False)
        try:
            with naming(target):
                make_folder(target.parent)
                self._lock.acquire(timeout=wait, poll_interval=0.01)
                share(Path(self._lock.lock_file))
        except FileError as error:
            if isinstance(error.__cause__, Timeout):
                cause = f"already open in another window{self._holder()}. Close it there first."
                raise InUseError(target, cause) from error
            raise
        with contextlib.suppress(OSError):
            self._note.write_text(platform.node(), encoding="utf-8")
            share(self._note)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def _holder(self) -> str:
        try:
            return f" on {self._note.read_text(encoding='utf-8', errors='replace')}"
        except OSError:
            return ""

    def release(self) -> None:
        if self._lock.is_locked:
            with contextlib.suppress(OSError):
                self._note.unlink()
            self._lock.release()
