"""`sleepreview evaluate`: a model, and baselines, on a folder of scored nights."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepreview.cli import alpec_options
from sleepreview.cli.reading import with_reading_flags
from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from sleepreview.domain import FileError, Progress, SleepReviewError
from sleepreview.domain.words import told
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.scoring.alpec import Merge

if TYPE_CHECKING:
    from sleepreview.detection import Model
    from sleepreview.evaluation.scored_nights import ScoredFolder
    from sleepreview.training.baselines import Baselines
    from sleepreview.workspace import Workspace


@with_reading_flags
def run(
    flags: ReadOptions,
    folder: Annotated[Path, typer.Argument(help="Recordings, with scorings in or beside them.")],
    model: Annotated[
        str | None, typer.Option(help="A model's name or folder. Default: the lab's.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="From 0 to 1. Default: the lab's, or the model's.")
    ] = None,
    device: Annotated[str, typer.Option(help="auto, cpu, cuda, cuda:N or mps.")] = "auto",
    scoring: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="The reference files, such as '*.xml'.")
    ] = None,
    baselines: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Add baselines, trained on other patients' nights."),
    ] = None,
    baseline: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this baseline; a dummy needs no training nights."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Also write it as .html, .pdf, .csv or .json.")
    ] = None,
    buffer_before: alpec_options.BufferBefore = None,
    buffer_after: alpec_options.BufferAfter = None,
    max_duration: alpec_options.MaxDuration = None,
    reference_as: alpec_options.ReferenceAs = None,
    onset_length: alpec_options.OnsetLength = None,
    smoothing: Annotated[float | None, typer.Option(help="Seconds. Default: the card's.")] = None,
    merge_distance: Annotated[
        float | None, typer.Option(help="Seconds. Default: the card's.")
    ] = None,
    merge: Annotated[
        Merge | None, typer.Option(help="Merge by the distance of peaks (default), or by the gap.")
    ] = None,
    threshold_step: Annotated[
        float | None, typer.Option(help="Of the search for the best one. Default: 0.01.")
    ] = None,
    join: JoinFlag = False,
    workspace_folder: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge a model against a lab's own scored nights, by night and overall."""
    from sleepreview.detection.devices import check_device
    from sleepreview.evaluation.predictors import evaluate
    from sleepreview.evaluation.scored_nights import find_scored_nights
    from sleepreview.reports.evaluation_pages import evaluation_document, write_evaluation
    from sleepreview.reports.render.document import Table
    from sleepreview.reports.render.output import check_target
    from sleepreview.workspace import Workspace, lab_model

    if threshold is not None and not 0 <= threshold <= 1:
        raise SleepReviewError(f"--threshold must lie between 0 and 1, not {threshold:g}.")
    if out:
        check_target(out)
    workspace = Workspace(workspace_folder)
    chosen, device = lab_model(workspace, model), check_device(device)
    options = workspace.read_options(flags)
    settings = alpec_options.given(
        buffer_before=buffer_before,
        buffer_after=buffer_after,
        max_duration=max_duration,
        reference=reference_as,
        onset_length=onset_length,
        smoothing=smoothing,
        merge_distance=merge_distance,
        merge=merge,
        threshold_step=threshold_step,
    )
    with progress_bar() as progress:
        kinds = chosen.card.kinds
        find = partial(
            find_scored_nights, options=options, pattern=scoring, join=join, progress=progress
        )
        found = find(folder, kinds=kinds, aided=False)
        training = None
        if baselines:
            training = find(baselines)
        rivals = (
            _fit(workspace, found, training, baseline, progress) if training or baseline else None
        )
        evaluation = evaluate(
            workspace,
            found.nights,
            chosen,
            threshold=threshold,
            settings=settings,
            predictors=rivals.predictors if rivals else None,
            device=device,
            progress=progress,
        )
    more = (
        *_learnt(workspace, chosen, found),
        *found.warnings,
        *(rivals.warnings if rivals else ()),
    )
    evaluation = replace(evaluation, warnings=(*evaluation.warnings, *more))
    warn(evaluation.warnings)
    if out:
        write_evaluation(evaluation, out)
    if as_json:
        print_json(evaluation.as_json())
        return
    document = evaluation_document(evaluation)
    print("\n".join(filter(None, (document.title, document.subtitle, document.banner))))
    for table in (block for block in document.blocks if isinstance(block, Table)):
        print(f"\n{table.title}")
        print_table(table.header, table.rows)


def _learnt(workspace: "Workspace", model: "Model", tested: "ScoredFolder") -> list[str]:
    from sleepreview.workspace.models import learnt_from

    known = learnt_from(model)
    names = [n.name for n in tested.nights if known and workspace.fingerprint(n.open()) in known]
    return told({f"{model.name} learnt from {', '.join(names)}, which flatters it here.": names})


def _fit(
    workspace: "Workspace",
    tested: "ScoredFolder",
    training: "ScoredFolder | None",
    names: list[str] | None,
    progress: Progress,
) -> "Baselines":
    from sleepreview.training.baselines import CLASSIFIERS, DUMMIES, fit_baselines

    nights = training.nights if training else ()
    known = {workspace.fingerprint(night.open()) for night in tested.nights} if nights else set()
    # A recording's name stands in for an unlisted patient, and may recur in another folder.
    patients = {night.patient for night in tested.nights if night.patient != night.name}
    for night in nights:
        if night.patient in patients or workspace.fingerprint(night.open()) in known:
            cause = "this night or its patient is among those to evaluate, so it cannot train"
            raise FileError(night.path, f"{cause} the baselines.")
    fitted = fit_baselines(nights, names=names or (*CLASSIFIERS, *DUMMIES), progress=progress)
    return replace(fitted, warnings=(*(training.warnings if training else ()), *fitted.warnings))
