"""`sleepreview import`."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.reading import with_reading_flags
from sleepreview.cli.shared import JoinFlag, JsonFlag, WorkspaceOption, print_json, warn
from sleepreview.formats.annotations.options import ReadOptions


@with_reading_flags
def run(
    flags: ReadOptions,
    recording: Annotated[Path, typer.Argument(help="The night that was scored.")],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Its scoring, and perhaps its stages.")
    ],
    reviewer: Annotated[str, typer.Option(metavar="NAME", help="Who scored it.")],
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a scoring from elsewhere that clinician's finished review."""
    from sleepreview.formats import merge_scorings, open_recording, read_together
    from sleepreview.workspace import Workspace, import_review

    options = Workspace(workspace).read_options(flags)
    night = open_recording(recording, join=join)
    scoring = merge_scorings(read_together(files, night, options))
    review, warnings = import_review(Workspace(workspace), night, scoring, reviewer, files[0])
    warn(warnings)
    count, staged = len(review.arousals), review.hypnogram is not None
    if as_json:
        print_json(
            {
                "reviewer": review.clinician,
                "arousals": count,
                "staged": staged,
                "warnings": warnings,
            }
        )
    else:
        stages = "with" if staged else "without"
        print(f"Finished review by {review.clinician}, {stages} stages. Arousals: {count}.")
