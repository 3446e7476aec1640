"""`sleepreview summary`: one clinician's review of one night, on one page."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_json, warn
from sleepreview.domain.words import counted


def run(
    recording: Annotated[Path, typer.Argument(help="The night that was reviewed.")],
    reviewer: Annotated[
        str,
        typer.Option("--reviewer", "--clinician", help="Whose review."),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .pdf or .html file.")] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Sum up a review: the arousal count and index, by stage and by cause."""
    from sleepreview.formats import open_recording
    from sleepreview.reports import write_night_summary
    from sleepreview.reports.metrics_text import number
    from sleepreview.reports.night_summary import SIMULATED, summarise
    from sleepreview.workspace import Workspace

    review = Workspace(workspace).review_of(open_recording(recording), reviewer)
    figures = summarise(review)
    if out:
        write_night_summary(review, out)
    warn([SIMULATED] * review.night.simulated + figures["warnings"])
    if as_json:
        print_json(figures)
        return
    index = f"{number(figures['index'], 1)} {figures['index_unit']}"
    print(f"{counted(figures['arousals'], 'arousal')}; {index}." + f" Wrote {out}." * bool(out))
