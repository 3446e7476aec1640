"""`sleepreview score`: one scoring file judged against another."""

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
    warn,
)
from sleepreview.domain import EPOCH, Kind, SleepReviewError
from sleepreview.evaluation.protocols import Classes, Protocol
from sleepreview.formats.annotations.options import ReadOptions

if TYPE_CHECKING:
    from sleepreview.evaluation.two_files import FileScore


@with_reading_flags
def run(
    flags: ReadOptions,
    reference: Annotated[Path, typer.Argument(help="The scoring that is taken as right.")],
    hypothesis: Annotated[Path, typer.Argument(help="The scoring or candidates to judge.")],
    protocol: Annotated[
        Protocol, typer.Option(help="alpec: reference onsets against hypothesis intervals.")
    ] = Protocol.ALPEC,
    recording: Annotated[
        Path | None, typer.Option(help="The recording that clock times are aligned with.")
    ] = None,
    kind: Annotated[
        list[Kind] | None, typer.Option(help="The kinds of event that count. Default: arousal.")
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(help="Events with this label count. May be repeated.")
    ] = None,
    classes: Annotated[
        Classes, typer.Option(help="What two events must share to be a hit.")
    ] = Classes.KIND,
    buffer_before: alpec_options.BufferBefore = None,
    buffer_after: alpec_options.BufferAfter = None,
    max_duration: alpec_options.MaxDuration = None,
    reference_as: alpec_options.ReferenceAs = None,
    onset_length: alpec_options.OnsetLength = None,
    merge_distance: Annotated[
        float, typer.Option(help="Join hypothesis intervals less than this many seconds apart.")
    ] = 0.0,
    dice: Annotated[
        float | None, typer.Option(help="What presence-duration must exceed. Default: 2/3.")
    ] = None,
    window: Annotated[float, typer.Option(help="Seconds, for the window protocol.")] = EPOCH,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Count the hits, false alarms and misses of one scoring against another."""
    from sleepreview.evaluation.two_files import Rules, score_files
    from sleepreview.formats import open_recording
    from sleepreview.scoring.alpec import AlpecSettings
    from sleepreview.scoring.overlap import DICE
    from sleepreview.workspace import Workspace

    if dice is not None and not 0 <= dice <= 1:
        raise SleepReviewError(f"--dice must lie between 0 and 1, not {dice:g}.")
    if not 0.1 <= window <= 86_400:
        raise SleepReviewError(f"--window must lie between 0.1 s and a day, not {window:g} s.")
    changes = alpec_options.given(
        buffer_before=buffer_before,
        buffer_after=buffer_after,
        max_duration=max_duration,
        reference=reference_as,
        onset_length=onset_length,
    )
    settings = AlpecSettings(merge_distance=merge_distance, **changes)
    least = DICE if dice is None else dice
    rules = Rules(protocol, kind or (), label or (), classes, settings, least, window)
    options = Workspace(workspace).read_options(flags)
    night = open_recording(recording, join=join) if recording else None
    result = score_files(reference, hypothesis, rules, night, options)
    warn(result.warnings)
    if as_json:
        print_json({"protocol": protocol, **result.as_json()})
    else:
        _print(protocol, result)


def _print(protocol: Protocol, result: "FileScore") -> None:
    from sleepreview.reports.metrics_text import mean_and_sd, number

    unit = {Protocol.DURATION: "seconds", Protocol.WINDOW: "windows"}.get(protocol, "events")
    rows = [*result.classes.items()] if len(result.classes) > 1 else []
    print(f"Protocol: {protocol}, counting {unit}.")
    print_table(
        ("Class", "Hits", "False alarms", "Misses", "Precision", "Recall", "F1", "F2"),
        (
            [
                name,
                *(f"{count:.10g}" for count in (c.tp, c.fp, c.fn)),
                *(number(ratio, 3) for ratio in (c.precision, c.recall, c.f1, c.f2)),
            ]
            for name, c in [*rows, ("all", result.counts)]
        ),
    )
    if outcomes := result.outcomes:
        print(f"Confusions: {outcomes.confusions:g}. Error rate: {number(outcomes.error_rate, 3)}.")
    for name, found in result.differences.items():
        if found.pairs:
            figures = mean_and_sd(found.mean, found.sd)
            print(f"{name.capitalize()}, hypothesis minus reference: {figures}.")
