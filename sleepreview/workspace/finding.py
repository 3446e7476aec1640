"""From what a user names, a file or a night's id, to the stored night."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sleepreview.domain import FileError, Recording
from sleepreview.formats import open_recording
from sleepreview.formats.recordings import is_part, main_file
from sleepreview.workspace.nights import GONE, NightFolder
from sleepreview.workspace.scored_elsewhere import night_context
from sleepreview.workspace.workspace import Workspace

_SHORTEST_ID = 6


@dataclass(frozen=True)
class NamedNight:
    """`recording` is None where the file is gone."""

    folder: NightFolder
    recording: Recording | None

    @property
    def header(self) -> Recording:
        """The recording, or what the workspace remembers of it."""
        return self.recording or self.folder.record.stand_in()


@contextlib.contextmanager
def named_night(workspace: Workspace, path: Path, join: bool = False) -> Iterator[NamedNight]:
    """The night in that file. If there is no such file, the one that was there or has that id.

    The folder of a recording that was never added does not exist.
    """
    if main_file(path).exists():
        with open_recording(path, join=join) as recording:
            identity = workspace.nights.identify(recording)
            if identity.twin:
                # Raises the question.
                workspace.add_night(recording)
            folder = workspace.night_folder(identity.fingerprint)
            if not folder.exists and is_part(recording) and _is_stored_joined(workspace, path):
                raise FileError(
                    path, "this study is stored as one night of several files. Add --join"
                )
            known = folder.known
            # Format 1 kept no header, and so no patient; an old file name may be the patient's.
            if known and not (known.identified and any(map(os.path.exists, known.paths[:1]))):
                # A read-only workspace stays as it is.
                with contextlib.suppress(FileError):
                    folder = workspace.night_folder(workspace.add_night(recording).fingerprint)
            yield NamedNight(folder, recording)
        return
    folder = _remembered(workspace, path)
    with contextlib.ExitStack() as stack:
        found = None
        with contextlib.suppress(FileError):
            found = stack.enter_context(workspace.nights.open(folder))
        yield NamedNight(folder, found)


def night_to_assign(workspace: Workspace, path: Path, join: bool = False) -> NightFolder:
    """The night on the worklist, with its own stages read, since they number its epochs."""
    with named_night(workspace, path, join) as found:
        if found.recording is None:
            raise FileError(path, GONE)
        night = workspace.add_night(found.recording)
        night_context(workspace, found.recording, night)
    return workspace.night_folder(night.fingerprint)


def _is_stored_joined(workspace: Workspace, path: Path) -> bool:
    with open_recording(path, join=True) as study:
        return workspace.night_folder(workspace.fingerprint(study)).exists


def _remembered(workspace: Workspace, path: Path) -> NightFolder:
    records = [(f, known) for f in workspace.night_folders() if (known := f.known)]
    text = str(path)
    for found in (
        [f for f, record in records if path.absolute() in record.paths],
        [f for f, _ in records if len(text) >= _SHORTEST_ID and f.folder.name.startswith(text)],
        [
            f
            for f, record in records
            if text in (record.night.name, *(p.name for p in record.paths))
        ],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            ids = ", ".join(folder.id for folder in found[:8])
            raise FileError(path, f"several nights had this name. Name one by its id: {ids}")
    raise FileError(path, "the file does not exist, and the workspace knows no night of that name")
