"""`sleepreview export`."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_json, progress_bar, warn


def run(
    recording: Annotated[Path, typer.Argument(help="The night that was reviewed.")],
    reviewer: Annotated[str, typer.Option(metavar="NAME", help="Whose review leaves.")],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="The ending sets the format: .edf, .bdf, .csv, .tsv (BIDS), .xml (NSRR), "
            ".arousal (WFDB).",
        ),
    ],
    signals: Annotated[
        bool, typer.Option("--signals", help="EDF+ or BDF+ with a copy of the signals.")
    ] = False,
    stages: Annotated[bool, typer.Option("--stages", help="Include the sleep stages.")] = False,
    deidentify: Annotated[
        bool, typer.Option("--deidentify", help="Leave out patient details, dates and notes.")
    ] = False,
    workspace_folder: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the arousals that a clinician accepted or added."""
    from sleepreview.formats import open_recording
    from sleepreview.workspace import Workspace, export_review
    from sleepreview.workspace.transfer import export_warnings

    workspace, night = Workspace(workspace_folder), open_recording(recording)
    review = workspace.review_of(night, reviewer)
    with progress_bar() as progress:
        notes = export_review(
            workspace,
            review,
            night,
            out,
            signals=signals,
            stages=stages,
            deidentify=deidentify,
            progress=progress,
        )
    warnings = [*export_warnings(workspace, review), *notes]
    warn(warnings)
    counts = {
        "arousals": len(review.arousals),
        "events": len(review.events),
        "pending": review.pending,
    }
    if as_json:
        print_json({"out": str(out), "reviewer": review.clinician, **counts, "warnings": warnings})
    else:
        print(f"Arousals written to {out}: {len(review.arousals)}.")
