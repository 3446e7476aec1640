"""`sleepreview reviews`: list them, and withdraw or restore one."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import (
    ByOption,
    JoinFlag,
    JsonFlag,
    ReasonOption,
    WorkspaceOption,
    print_result,
    print_rows,
    warn,
)
from sleepreview.workspace import Workspace, corrections
from sleepreview.workspace.finding import named_night
from sleepreview.workspace.history import Correction

app = typer.Typer(help="List reviews, and withdraw or restore one.", rich_markup_mode=None)
IdArgument = Annotated[str, typer.Argument(metavar="ID", help="As `reviews list` gives it.")]


@app.command("list")
def list_(
    recording: Annotated[Path | None, typer.Argument(help="Only this night's.")] = None,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List every review, the withdrawn ones too."""
    opened, warnings = Workspace(workspace), list[str]()
    folders = opened.night_folders()
    if recording:
        with named_night(opened, recording, join) as night:
            folders = [night.folder]
    rows = [
        {
            "id": it.review.id,
            "night": it.review.night.name,
            "reviewer": it.review.clinician,
            "mode": it.review.mode,
            "finished": it.review.finished,
            "withdrawn": it.withdrawn,
            "arousals": len(it.review.arousals),
            "imported_from": ", ".join(it.review.imported.files) if it.review.imported else None,
            "imported_by": it.review.imported.account if it.review.imported else None,
        }
        for it in corrections.listed_reviews(opened, folders, lambda e: warnings.append(str(e)))
    ]
    warn(warnings)
    print_rows(as_json, "reviews", rows, warnings=warnings)


@app.command()
def withdraw(
    review_id: IdArgument,
    reason: ReasonOption,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Take a review or an import out of every figure, with the stages that it brought."""
    _set(Workspace(workspace), review_id, True, Correction(by, reason), as_json)


@app.command()
def restore(
    review_id: IdArgument,
    reason: ReasonOption = "",
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Let a withdrawn review count again."""
    _set(Workspace(workspace), review_id, False, Correction(by, reason), as_json)


def _set(
    workspace: Workspace, review_id: str, withdrawn: bool, why: Correction, as_json: bool
) -> None:
    listed = corrections.find_review(workspace, review_id)
    corrections.set_withdrawn(workspace, listed, withdrawn, why)
    review, state = listed.review, "withdrawn" if withdrawn else "restored"
    text = f"The review of {review.night.name} by {review.clinician} is {state}."
    print_result(as_json, {"id": review.id, "withdrawn": withdrawn}, text)
