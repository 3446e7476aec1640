"""`sleepreview [RECORDING]`: the window."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.reading import with_reading_flags
from sleepreview.cli.shared import JoinFlag, WorkspaceOption
from sleepreview.domain import FileError, SleepReviewError
from sleepreview.formats.annotations.options import ReadOptions


class ModeName(StrEnum):
    ASSISTED = "assisted"
    SECOND_LOOK = "second-look"
    BLIND = "blind"
    CHECK = "check"


@with_reading_flags
def run(
    flags: ReadOptions,
    recording: Annotated[Path | None, typer.Argument(help="Without one: the worklist.")] = None,
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The clinician. Default: the window asks.")
    ] = None,
    mode: Annotated[ModeName | None, typer.Option(help="How a new review is made.")] = None,
    scoring: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Stages or events to load, or to check. May be repeated."
        ),
    ] = None,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Open the window. The word `open` may be left out."""
    from sleepreview.formats import open_recording
    from sleepreview.gui.display import why_no_window
    from sleepreview.review import Mode
    from sleepreview.workspace.names import tidy_name

    if recording and not recording.exists():
        raise FileError(recording, "there is no such file or command. See sleepreview --help")
    if (mode or scoring) and not recording:
        raise SleepReviewError("--mode and --scoring need a recording.")
    clinician = "" if reviewer is None else tidy_name(reviewer)
    if reason := why_no_window():
        if recording and not recording.is_dir():
            open_recording(recording)
        raise SleepReviewError(f"{reason} sleepreview --help lists what works without a window.")
    from sleepreview.gui.app import Request, run_window

    request = Request(
        recording, clinician, Mode(mode) if mode else None, scoring or (), join or None, flags
    )
    raise typer.Exit(run_window(workspace, request))
