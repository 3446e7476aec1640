"""`sleepreview nights`: the worklist, and adding, removing, joining and erasing nights."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import (
    ByOption,
    JoinFlag,
    JsonFlag,
    NightArgument,
    ReasonOption,
    WorkspaceOption,
    expand_wildcards,
    print_result,
    print_rows,
    progress_bar,
    warn,
)
from sleepreview.domain import FileError, SleepReviewError
from sleepreview.domain.words import counted
from sleepreview.workspace import Workspace, corrections
from sleepreview.workspace.finding import named_night
from sleepreview.workspace.history import Correction
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.worklist import add_nights, worklist

app = typer.Typer(help="List nights, and add, remove, join or erase one.", rich_markup_mode=None)
YesFlag = Annotated[bool, typer.Option("--yes", help="Do it. It cannot be undone.")]


def _stored(workspace: Workspace, recording: Path, join: bool) -> NightFolder:
    with named_night(workspace, recording, join) as night:
        if not night.folder.exists:
            raise FileError(recording, f"this night is not in the workspace {workspace.folder}")
        return night.folder


@app.command("list")
def list_(workspace: WorkspaceOption = None, as_json: JsonFlag = False) -> None:
    """List every night, also those that were taken off the worklist."""
    listings = worklist(Workspace(workspace))
    rows = [
        {
            "id": it.folder.id,
            "night": it.night and it.night.name,
            "start": it.night.start.isoformat(" ") if it.night and it.night.start else None,
            "path": it.path and str(it.path),
            "on_worklist": not it.off_worklist,
            "reviews": "; ".join(f"{s.clinician}: {s.step.text}" for s in it.standings),
        }
        for it in listings
    ]
    warn(warnings := [problem for listing in listings for problem in listing.problems])
    print_rows(as_json, "nights", rows, warnings=warnings)


@app.command()
def add(
    recordings: Annotated[list[Path], typer.Argument(help="Recordings, or folders of them.")],
    same_patient: Annotated[
        bool | None,
        typer.Option(
            "--same-patient/--other-patient",
            help="Whether a stored night with the same signals but another name is this one.",
        ),
    ] = None,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Put nights on the worklist, or back on it."""
    opened, paths = Workspace(workspace), expand_wildcards(recordings)
    with progress_bar() as progress:
        added, problems = add_nights(opened, paths, progress, join=join, same_patient=same_patient)
    warn(problems)
    print_result(
        as_json, {"added": added, "warnings": problems}, f"Added {counted(added, 'night')}."
    )
    if problems:
        raise typer.Exit(2)


@app.command()
def remove(
    recording: NightArgument,
    reason: ReasonOption = "",
    by: ByOption = "",
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Take a night off the worklist. Its reviews stay, and still count."""
    folder = _stored(Workspace(workspace), recording, join)
    corrections.set_on_worklist(folder, False, Correction(by, reason))
    print_result(as_json, {"id": folder.id}, f"{folder.night.name} is off the worklist.")


@app.command("join")
def join_(
    recording: NightArgument,
    other: Annotated[Path, typer.Argument(help="The night to join to it: a file or an id.")],
    yes: YesFlag = False,
    reason: ReasonOption = "",
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make two stored nights one, where the workspace cannot see for itself that they are."""
    opened = Workspace(workspace)
    kept, second = (_stored(opened, path, join=False) for path in (recording, other))
    if not yes:
        raise SleepReviewError("Joining cannot be undone. If both are one recording, add --yes.")
    corrections.join_nights(opened, kept, second, Correction(by, reason))
    print_result(as_json, {"id": kept.id}, f"Both are now the night {kept.night.name}.")


@app.command()
def erase(
    recording: NightArgument,
    yes: YesFlag = False,
    reason: ReasonOption = "",
    by: ByOption = "",
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Erase all that the workspace holds of a night. The recording and exports are left alone."""
    opened = Workspace(workspace)
    with named_night(opened, recording, join) as night:
        folder = night.folder
        fingerprint = "" if folder.exists else opened.fingerprint(night.header)
    reviews = len(folder.reviews.every())
    if not yes:
        what = f"this would erase the night with {counted(reviews, 'review')}, for good"
        raise FileError(recording, f"{what}. To do that, add --yes")
    models = corrections.erase_night(opened, folder, Correction(by, reason), fingerprint)
    warn(warnings := [f"The model {name} learnt from this night, and is kept." for name in models])
    result = {"id": folder.id, "reviews": reviews, "models": models, "warnings": warnings}
    print_result(as_json, result, f"Erased the night with {counted(reviews, 'review')}.")
