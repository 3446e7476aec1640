"""`sleepreview export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    NightArgument,
    WorkspaceOption,
    print_result,
    progress_bar,
    warn,
)
from sleepreview.domain import SleepReviewError
from sleepreview.review.changes import changes

if TYPE_CHECKING:
    from sleepreview.workspace.exporting import ExportPlan


def run(
    recording: NightArgument,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="The ending sets the format: .edf, .bdf, .csv, .tsv (BIDS), .xml (NSRR), "
            ".arousal (WFDB).",
        ),
    ],
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose review leaves.")
    ] = None,
    whole: Annotated[
        bool,
        typer.Option("--whole", help="The night's whole scoring: stages and other events too."),
    ] = False,
    keep_unjudged: Annotated[
        bool,
        typer.Option("--keep-unjudged", help="Keep the source's arousals that were never judged."),
    ] = False,
    propose_durations: Annotated[
        bool, typer.Option("--propose-durations", help="Give the model's to arousals without one.")
    ] = False,
    without_arousals: Annotated[
        bool,
        typer.Option("--without-arousals", help="A copy with signals for an outside scorer."),
    ] = False,
    join: JoinFlag = False,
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
    from sleepreview.workspace import Workspace, exporting
    from sleepreview.workspace.counting import review_of
    from sleepreview.workspace.finding import named_night

    if reviewer is None and not without_arousals:
        raise SleepReviewError("Say whose review leaves, with --reviewer NAME.")
    workspace = Workspace(workspace_folder)
    choices = exporting.ExportChoices(
        signals=signals,
        stages=stages,
        whole=whole,
        deidentify=deidentify,
        keep_unjudged=keep_unjudged,
        propose_durations=propose_durations,
    )
    with named_night(workspace, recording, join) as night, progress_bar() as progress:
        if without_arousals or reviewer is None:
            copied = night.recording or workspace.nights.open(night.folder)
            warnings = exporting.export_unscored(
                workspace, copied, out, deidentify=deidentify, progress=progress
            )
            result = {"reviewer": None, "arousals": 0, "events": 0, "pending": 0}
        else:
            review = review_of(workspace, night.folder, reviewer, recording)
            plan = exporting.plan_export(workspace, night, review, choices)
            notes = exporting.export_review(workspace, night, plan, out, progress=progress)
            warnings = [*plan.warnings(workspace), *notes]
            result = _counts(plan)
    warn(warnings)
    text = f"Arousals written to {out}: {result['arousals']}."
    print_result(as_json, {"out": str(out), **result, "warnings": warnings}, text)


def _counts(plan: "ExportPlan") -> dict[str, Any]:
    review, changed = plan.review, changes(plan.review)
    return {
        "reviewer": review.clinician,
        "arousals": len(review.arousals),
        "events": len(review.events),
        "pending": review.pending,
        "without_duration": plan.lacking,
        "replaced": len(plan.replaced),
        "holds": plan.lines(),
        "changes": changed and vars(changed),
    }
