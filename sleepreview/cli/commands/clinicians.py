"""`sleepreview clinicians`: list them, and rename or merge."""

from typing import Annotated

import typer

from sleepreview.cli.shared import (
    ByOption,
    JsonFlag,
    ReasonOption,
    WorkspaceOption,
    print_result,
)
from sleepreview.domain.words import counted
from sleepreview.workspace import Workspace
from sleepreview.workspace.corrections import rename_clinician
from sleepreview.workspace.history import Correction

app = typer.Typer(help="List clinicians, and rename or merge them.", rich_markup_mode=None)


@app.command("list")
def list_(workspace: WorkspaceOption = None, as_json: JsonFlag = False) -> None:
    """List everyone who has a review or an audit in the workspace."""
    people = Workspace(workspace).settings.people
    print_result(as_json, {"clinicians": people}, "\n".join(people) or "No clinicians.")


@app.command()
def rename(
    old: Annotated[str, typer.Argument(help="The name to change.")],
    new: Annotated[str, typer.Argument(help="The right one. If it exists, the two are merged.")],
    reason: ReasonOption = "",
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Give a clinician's reviews another name."""
    moved = rename_clinician(Workspace(workspace), old, new, Correction(by, reason))
    text = f"{counted(moved, 'review')} of {old} are now by {new}."
    print_result(as_json, {"old": old, "new": new, "reviews": moved}, text)
