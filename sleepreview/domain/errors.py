"""Errors whose text is meant for the user."""

import contextlib
import errno
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sleepreview.domain.patient import Patient


class SleepReviewError(Exception):
    """Something the user can understand and act on. Shown as it is, never as a traceback."""


class FileError(SleepReviewError):
    """A file cannot be read or written."""

    def __init__(self, path: Path | str, cause: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.path = Path(path)
        self.cause = cause

    def __reduce__(self) -> tuple[Any, ...]:
        # Crosses process boundaries, where subclasses' extra arguments would break unpickling.
        return FileError, (self.path, self.cause)


class AmbiguousError(FileError):
    """A file can be read in more than one way, and only the user can say which."""

    def __init__(
        self,
        path: Path | str,
        question: str,
        *,
        option: str,
        hint: str,
        choices: Mapping[str, str],
        preview: Sequence[Sequence[str]] = (),
    ) -> None:
        super().__init__(path, f"{question} {hint}")
        self.question = question
        self.option = option
        self.choices = choices
        self.preview = preview


class OtherPatientError(FileError):
    """Two headers name different patients, and only the user can say whether they are one.

    The text names nobody, since it may end up in a log. `patients` are for the screen.
    """

    def __init__(
        self, path: Path, question: str, hint: str, patients: tuple[Patient, Patient]
    ) -> None:
        super().__init__(path, f"{question} {hint}")
        self.question = question
        self.patients = patients


class CancelledError(SleepReviewError):
    """Raised from a progress callback to stop the work."""

    def __init__(self, message: str = "Cancelled.") -> None:
        super().__init__(message)


_CAUSES = {
    errno.ENOENT: "the file or its folder does not exist",
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EROFS: "the drive is read-only",
    errno.EACCES: "permission was denied",
    errno.EPERM: "permission was denied",
    errno.EISDIR: "this is a folder, not a file",
    errno.EBUSY: "another program has it open, such as Excel, a virus scanner or another "
    "workstation. Close it there, and try again",
}
_WINDOWS_SHARING_ERRORS = (32, 33)


def describe_os_error(error: OSError) -> str:
    in_use = getattr(error, "winerror", None) in _WINDOWS_SHARING_ERRORS
    return _CAUSES.get(errno.EBUSY if in_use else error.errno or 0) or error.strerror or str(error)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn an operating-system error into one that names `path` and the cause."""
    try:
        yield
    except OSError as error:
        raise FileError(path, describe_os_error(error)) from error
