"""One writer for each review. The system frees a dead holder's lock, so none goes stale."""

import contextlib
import platform
from pathlib import Path

from sleepreview.domain import FileError, naming


class InUseError(FileError):
    """Another window has this review open."""


class WriteLock:
    def __init__(self, target: Path, wait: float = 0.0) -> None:
        from filelock import FileLock, Timeout

        self._note = target.with_suffix(".holder")
        self._lock = FileLock(target.with_suffix(".lock"), thread_local=False)
        try:
            with naming(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                self._lock.acquire(timeout=wait)
        except FileError as error:
            if isinstance(error.__cause__, Timeout):
                cause = f"already open in another window{self._holder()}. Close it there first."
                raise InUseError(target, cause) from error
            raise
        with contextlib.suppress(OSError):
            self._note.write_text(platform.node(), encoding="utf-8")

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
