"""`sleepreview import`."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.reading import print_understood, understood, with_reading_flags
from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    expand_wildcards,
    print_json,
    warn,
)
from sleepreview.formats.annotations.options import ReadOptions


@with_reading_flags
def run(
    flags: ReadOptions,
    recording: Annotated[Path, typer.Argument(help="The night that was scored.")],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Its scoring, and perhaps its stages.")
    ],
    reviewer: Annotated[str, typer.Option(metavar="NAME", help="Who scored it.")],
    no_arousals: Annotated[
        bool, typer.Option("--no-arousals", help="The scorer looked for arousals, and found none.")
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="It is this night's, though it names another patient.")
    ] = False,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a scoring from elsewhere that clinician's finished review."""
    from sleepreview.formats import merge_scorings, open_recording, read_together
    from sleepreview.workspace import Workspace, import_review

    opened, night = Workspace(workspace), open_recording(recording, join=join)
    scoring = merge_scorings(
        read_together(expand_wildcards(files), night, opened.read_options(flags))
    )
    review, warnings = import_review(
        opened, night, scoring, reviewer, no_arousals=no_arousals, same_patient=yes
    )
    warnings = [*night.warnings, *warnings]
    warn(warnings)
    staged = (review or scoring).hypnogram is not None
    if as_json:
        result = {
            "reviewer": review.clinician if review else reviewer,
            "review": review and review.id,
            "arousals": len(review.arousals) if review else 0,
            "staged": staged,
            "warnings": warnings,
        }
        print_json(result | understood(scoring, night))
        return
    print_understood(scoring, night)
    if review:
        stages = "with" if staged else "without"
        print(
            f"Finished review by {review.clinician}, {stages} stages. "
            f"Arousals: {len(review.arousals)}."
        )
