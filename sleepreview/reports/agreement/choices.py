"""The nights that a report can be about."""

import contextlib
from collections.abc import Sequence

from sleepreview.domain import FileError
from sleepreview.reports.selection import names_night
from sleepreview.workspace import Workspace
from sleepreview.workspace.nights import NightFolder


def night_names(workspace: Workspace) -> dict[NightFolder, str]:
    """The nights that have a review. A name that cannot be read is empty."""
    names = {}
    for folder in workspace.night_folders():
        with contextlib.suppress(FileError):
            if folder.reviews.every():
                named = folder.known or next(workspace.reviews(folder, lambda _: None), None)
                names[folder] = named.night.name if named else ""
    return names


def chosen_nights(workspace: Workspace, patterns: Sequence[str]) -> list[NightFolder]:
    if not patterns:
        return workspace.night_folders()
    names, chosen = night_names(workspace), set()
    for pattern in patterns:
        if not (found := {folder for folder, name in names.items() if names_night(pattern, name)}):
            raise FileError(workspace.folder, f"no reviewed night is named {pattern!r}")
        chosen |= found
    return [folder for folder in names if folder in chosen]
