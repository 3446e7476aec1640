"""`sleepreview labels`: what the lab's labels mean, and those under which arousals leave."""

from dataclasses import asdict, replace
from typing import Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_result, print_rows
from sleepreview.formats.annotations.vocabulary import MEANINGS, load_vocabulary
from sleepreview.formats.export.wording import CAUSE_KEYS, NO_CAUSE, Style
from sleepreview.workspace import Workspace

app = typer.Typer(help="Teach labels, and choose those for exports.", rich_markup_mode=None)
LabelArgument = Annotated[str, typer.Argument(help="As it stands in the lab's files.")]


@app.command("list")
def list_(workspace: WorkspaceOption = None, as_json: JsonFlag = False) -> None:
    """List the labels that the workspace has been taught."""
    taught = Workspace(workspace).settings.meanings.items()
    print_rows(as_json, "labels", [{"label": label, "meaning": it} for label, it in taught])


@app.command()
def teach(
    label: LabelArgument,
    meaning: Annotated[str, typer.Argument(help=f"One of: {', '.join(MEANINGS)}.")],
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what a label means, for every file that is read from now on."""
    Workspace(workspace).settings.teach(label, meaning)
    print_result(
        as_json, {"label": label, "meaning": meaning}, f"{label}: {MEANINGS[meaning].text}."
    )


@app.command()
def forget(
    label: LabelArgument, workspace: WorkspaceOption = None, as_json: JsonFlag = False
) -> None:
    """Forget what a label was said to mean."""
    Workspace(workspace).settings.teach(label, None)
    print_result(as_json, {"label": label, "meaning": None}, f"{label} is forgotten.")


@app.command()
def export(
    style: Annotated[Style | None, typer.Argument(help="Without it, nothing changes.")] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="CAUSE=TEXT", help=f"For own. The causes: {', '.join(CAUSE_KEYS)}."),
    ] = None,
    channel: Annotated[
        bool | None, typer.Option("--channel/--no-channel", help="Add @@ and the EEG's label.")
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Choose the labels under which arousals leave in EDF+."""
    settings = Workspace(workspace).settings
    old = settings.wording
    pairs = (text.partition("=") for text in label or ())
    own = {**old.own, **{cause.strip().lower(): text.strip() for cause, _, text in pairs}}
    style = style or (Style.OWN if label else old.style)
    wording = replace(
        old, style=style, own=own, channel=old.channel if channel is None else channel
    )
    if wording != old:
        settings.set_wording(wording)
    found = wording.labels((), load_vocabulary(settings.read_options()))
    labels = {cause or NO_CAUSE: text for cause, text in found.items()}
    lines = [wording.style.text, *(f"  {cause}: {text}" for cause, text in labels.items())]
    print_result(as_json, asdict(wording) | {"labels": labels}, "\n".join(lines))
