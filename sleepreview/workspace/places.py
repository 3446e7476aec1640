"""Where a user's workspace is, and whether its drive is there."""

import contextlib
import os
from pathlib import Path

import platformdirs

from sleepreview.domain import FileError
from sleepreview.storage.documents import decoding, editing_document, read_document, write_document

_MOUNT_ROOTS = tuple(map(Path, ("/mnt", "/media", "/Volumes", "/net")))
_REMEMBERED = 50


class UnreachableError(FileError):
    """A workspace is not where it was. Making a new one there would split the lab's reviews."""

    def __init__(self, folder: Path) -> None:
        super().__init__(
            folder,
            "the workspace cannot be reached. Connect its drive, or name another with --workspace. "
            "To start a new, empty one in this place: sleepreview workspace create FOLDER",
        )


def user_folder() -> Path:
    """This user's own folder on this workstation: preferences, the log, the demo."""
    chosen = os.environ.get("SLEEPREVIEW_HOME")
    return Path(chosen) if chosen else platformdirs.user_data_path("SleepReview", appauthor=False)


def default_folder() -> Path:
    """The one last chosen in the window, so that the command line sees the same reviews."""
    path = user_folder() / "default-workspace.json"
    with decoding(path):
        chosen = read_document(path).get("folder")
        folder = Path(chosen) if chosen else user_folder() / "workspace"
    if chosen and not folder.is_dir():
        raise UnreachableError(folder)
    return folder


def make_default(folder: Path) -> None:
    write_document(user_folder() / "default-workspace.json", {"folder": str(folder)})


def _used() -> list[str]:
    with contextlib.suppress(FileError):
        return list(read_document(user_folder() / "workspaces.json").get("used", ()))
    return []


def remember(folder: Path) -> None:
    if str(folder) not in _used() and not folder.is_relative_to(user_folder()):
        with (
            contextlib.suppress(FileError),
            editing_document(user_folder() / "workspaces.json") as data,
        ):
            data["used"] = [*data.get("used", ()), str(folder)][-_REMEMBERED:]


def seems_unmounted(folder: Path) -> bool:
    """For a folder that holds no workspace: this user had one there, or it lies on no drive."""
    if not os.path.exists(folder.anchor):  # noqa: PTH110 - never raises
        return True
    if str(folder) in _used() and not _was_deleted(folder):
        return True
    present = next(place for place in (folder, *folder.parents) if os.path.exists(place))  # noqa: PTH110
    if present in _MOUNT_ROOTS:
        return True
    with contextlib.suppress(OSError):
        bare = present.parent in _MOUNT_ROOTS and not any(present.iterdir())
        return bare and present != folder and not present.is_mount()
    return False


def _was_deleted(folder: Path) -> bool:
    """It has gone, and its neighbours have not: a script has cleared away its own workspace."""
    with contextlib.suppress(OSError):
        among_drives = folder.parent.parent in _MOUNT_ROOTS and not folder.parent.is_mount()
        return not (among_drives or folder.exists()) and any(folder.parent.iterdir())
    return False
