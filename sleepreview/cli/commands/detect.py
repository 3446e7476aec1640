"""`sleepreview detect`: candidates for one night, or for folders of them."""

import sys
from collections import Counter
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    expand_wildcards,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from sleepreview.domain import SleepReviewError
from sleepreview.domain.words import counted

if TYPE_CHECKING:
    from sleepreview.batch.output import NightRow
    from sleepreview.batch.run import DetectedNight


def run(
    recordings: Annotated[list[Path], typer.Argument(help="Recordings, or folders of them.")],
    model: Annotated[
        str | None, typer.Option(help="A model's name or folder. Default: the lab's.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="From 0 to 1. Default: the lab's, or the model's.")
    ] = None,
    device: Annotated[str, typer.Option(help="auto, cpu, cuda, cuda:N or mps.")] = "auto",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each night's candidates, and a summary, as CSV."),
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INPUT=LABEL",
            help="Correct one model input, such as eeg=C3-M2 or emg=none. May be repeated.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    join: JoinFlag = False,
    workspace_folder: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find candidate arousals. Finished nights are skipped, and a bad file stops no others."""
    from sleepreview.batch.channels import parse_channels
    from sleepreview.batch.cluster import run_on_cluster
    from sleepreview.batch.run import BatchJob, detect_archive, detect_one, run_here
    from sleepreview.detection.devices import check_device
    from sleepreview.formats.folders import find_nights
    from sleepreview.workspace import Workspace, lab_model

    if threshold is not None and not 0 <= threshold <= 1:
        raise SleepReviewError(f"--threshold must lie between 0 and 1, not {threshold:g}.")
    workspace = Workspace(workspace_folder)
    chosen = lab_model(workspace, model)
    channels = parse_channels(channel or (), chosen)
    job = BatchJob(workspace.folder, chosen, threshold, check_device(device), channels, join)
    runner = run_here if scheduler is None else partial(run_on_cluster, scheduler)
    recordings = expand_wildcards(recordings)
    if len(recordings) == 1 and not recordings[0].is_dir():
        with progress_bar() as progress:
            outcome = detect_one(job, recordings[0], out, runner=runner, progress=progress)
        _show_night(outcome, as_json)
        return
    with progress_bar() as progress:
        rows = detect_archive(
            job,
            find_nights(recordings, join=join),
            out,
            runner=runner,
            progress=progress,
            on_night=_tell,
        )
    _show_archive(rows, as_json)
    if any(row.error for row in rows):
        raise typer.Exit(2)


def _show_night(outcome: "DetectedNight", as_json: bool) -> None:
    row, candidates = outcome.row, outcome.candidates or ()
    warn(row.warnings)
    if as_json:
        print_json({**row.cells, "candidates": [asdict(c) for c in candidates]})
        return
    if candidates and row.output is None:
        times = [[f"{time:.2f}" for time in (c.onset, c.start, c.end)] for c in candidates]
        print_table(
            ("Onset (s)", "From (s)", "To (s)", "Score", "Kind"),
            (
                (*cells, f"{c.score:.2f}", c.kind)
                for cells, c in zip(times, candidates, strict=True)
            ),
        )
    night = " on a simulated night" if row.simulated else ""
    print(
        f"{counted(len(candidates), 'candidate')} from {row.model}{night}, "
        f"at threshold {row.threshold:g} ({row.threshold_origin}). Channels: {row.channel_text}."
    )
    if row.output is not None:
        print(f"Written to the output folder as {row.output}")


def _tell(row: "NightRow") -> None:
    if row.error:
        print(f"Error: {row.error}", file=sys.stderr)
        return
    print(f"{row.recording}: {row.status}, {row.candidates} candidates", file=sys.stderr)
    warn(f"{row.recording}: {warning}" for warning in row.warnings)


def _show_archive(rows: "list[NightRow]", as_json: bool) -> None:
    counts = Counter(row.status.value for row in rows)
    totals = {status: counts[status] for status in ("done", "skipped", "failed")}
    if as_json:
        print_json({"nights": [row.cells for row in rows], **totals})
        return
    names = [f"{row.recording} (simulated)" if row.simulated else row.recording for row in rows]
    print_table(
        ("Recording", "Status", "Hours", "Candidates", "Threshold", "Warnings"),
        (
            (name, row.status, row.hours, row.candidates, row.threshold, len(row.warnings))
            for name, row in zip(names, rows, strict=True)
        ),
    )
    print(", ".join(f"{count} {status}" for status, count in totals.items()) + ".")
