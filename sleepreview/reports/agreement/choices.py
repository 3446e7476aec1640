"""The scorers and nights that a report can be about."""

import contextlib
from collections.abc import Sequence

from sleepreview.domain import FileError
from sleepreview.reports.selection import names_night
from sleepreview.storage.documents import read_document, update_document
from sleepreview.workspace import Workspace
from sleepreview.workspace.adjudication import consensus_name
from sleepreview.workspace.nights import NightFolder, tidy_name

_SETTINGS = "report.json"


def usual_reference(workspace: Workspace) -> str:
    """The scorer that the lab last chose as its reference; empty if none."""
    with contextlib.suppress(FileError):
        name = read_document(workspace.folder / _SETTINGS).get("reference")
        if name in workspace.clinicians:
            return str(name)
    return ""


def set_usual_reference(workspace: Workspace, name: str) -> None:
    update_document(workspace.folder / _SETTINGS, reference=name)


def night_names(workspace: Workspace) -> dict[NightFolder, str]:
    """The nights that have a review. A name that cannot be read is empty."""
    names = {}
    for folder in filter(NightFolder.review_files, workspace.night_folders()):
        try:
            names[folder] = folder.night.name
        except FileError:
            first = next(workspace.reviews(folder, lambda _: None), None)
            names[folder] = first.night.name if first else ""
    return names


def clinician_names(workspace: Workspace) -> list[str]:
    """An adjudicated consensus has a name too, but is nobody's own work."""
    return [name for name in workspace.clinicians if not name.startswith(consensus_name(""))]


def known_name(workspace: Workspace, name: str) -> str:
    """As the workspace spells it."""
    wanted, known = tidy_name(name).casefold(), workspace.clinicians
    for other in known:
        if other.casefold() == wanted:
            return other
    # Two workstations that enrol someone at once can lose a name from the list.
    if any(folder.review_files(name) for folder in workspace.night_folders()):
        return tidy_name(name)
    listed = f" It knows: {', '.join(known)}." if known else ""
    raise FileError(workspace.folder, f"this workspace has no scorer named {name!r}.{listed}")


def chosen_nights(workspace: Workspace, patterns: Sequence[str]) -> list[NightFolder]:
    if not patterns:
        return workspace.night_folders()
    names, chosen = night_names(workspace), set()
    for pattern in patterns:
        if not (found := {folder for folder, name in names.items() if names_night(pattern, name)}):
            raise FileError(workspace.folder, f"no reviewed night is named {pattern!r}")
        chosen |= found
    return [folder for folder in names if folder in chosen]
