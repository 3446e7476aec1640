"""`sleepreview workspace`: the lab's settings, and making a workspace afresh."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_result
from sleepreview.workspace import Workspace

app = typer.Typer(help="Show or change the lab's settings.", rich_markup_mode=None)


@app.command()
def settings(
    lab: Annotated[str | None, typer.Option(help="The lab's name, for the audit.")] = None,
    pass_level: Annotated[
        float | None, typer.Option(help="The concordance that an audit asks for, such as 0.85.")
    ] = None,
    cause_window: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How long after a breathing event an arousal is its."),
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the settings, after changing those that are given."""
    opened = Workspace(workspace)
    stored = opened.settings
    if pass_level is not None:
        stored.set_pass_level(pass_level)
    if cause_window is not None:
        stored.set_cause_window(cause_window)
    if lab is not None:
        stored.set_lab_name(lab)
    result = {
        "folder": str(opened.folder),
        "lab": stored.lab_name,
        "pass_level": stored.pass_level,
        "cause_window": stored.cause_window,
    }
    lines = (f"{name.replace('_', ' ').capitalize()}: {it or '–'}" for name, it in result.items())
    print_result(as_json, result, "\n".join(lines))


@app.command()
def create(
    folder: Annotated[Path, typer.Argument(help="Where it goes.")], as_json: JsonFlag = False
) -> None:
    """Make an empty workspace, even where one seems to be missing with its drive."""
    made = Workspace(folder, afresh=True).folder
    print_result(as_json, {"folder": str(made)}, f"The workspace is {made}.")
