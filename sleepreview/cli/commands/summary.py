"""`sleepreview summary`: one clinician's review of one night, on one page."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    NightArgument,
    WorkspaceOption,
    print_result,
    warn,
)
from sleepreview.domain.words import counted, told


def run(
    recording: NightArgument,
    reviewer: Annotated[
        str,
        typer.Option("--reviewer", "--clinician", help="Whose review."),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .pdf or .html file.")] = None,
    hide_patient: Annotated[
        bool, typer.Option("--hide-patient", help="Leave the patient's details off the page.")
    ] = False,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Sum up a review: the arousal count and index, by stage and by cause."""
    from sleepreview.reports import write_night_summary
    from sleepreview.reports.metrics_text import number
    from sleepreview.reports.night_figures import summarise
    from sleepreview.reports.night_summary import SIMULATED
    from sleepreview.workspace import Workspace
    from sleepreview.workspace.counting import review_of
    from sleepreview.workspace.finding import named_night

    opened = Workspace(workspace)
    with named_night(opened, recording, join) as night:
        review = review_of(opened, night.folder, reviewer, recording)
    figures = summarise(opened, review)
    if out:
        write_night_summary(opened, review, out, with_patient=not hide_patient)
    warn(told({SIMULATED: review.night.simulated}) + figures["warnings"])
    index = f"{number(figures['index'], 1)} {figures['index_unit']}"
    wrote = f" Wrote {out}." if out else ""
    print_result(as_json, figures, f"{counted(figures['arousals'], 'arousal')}; {index}.{wrote}")
