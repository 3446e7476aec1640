"""`sleepreview events`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.reading import print_understood, understood, with_reading_flags
from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    print_json,
    print_table,
    warn,
)
from sleepreview.domain import Scoring
from sleepreview.formats.annotations.options import ReadOptions

_LONGEST_TABLE = 2000


@with_reading_flags
def run(
    flags: ReadOptions,
    file: Annotated[Path, typer.Argument(help="A scoring, or a recording with annotations.")],
    recording: Annotated[
        Path | None, typer.Option(help="The recording that clock times are aligned with.")
    ] = None,
    join: JoinFlag = False,
    as_json: JsonFlag = False,
    workspace: WorkspaceOption = None,
) -> None:
    """List the events and sleep stages in a scoring file."""
    from sleepreview.formats import open_recording, read_scoring
    from sleepreview.workspace import Workspace

    options = Workspace(workspace).read_options(flags)
    night = open_recording(recording or file, join=join) if recording or join else None
    scoring = read_scoring(file, night, options)
    warnings = [*(night.warnings if night else ()), *scoring.warnings]
    warn(warnings)
    if as_json:
        print_json(_as_json(scoring) | understood(scoring, night) | {"warnings": warnings})
    else:
        _print(scoring)
        print_understood(scoring, night)


def _as_json(scoring: Scoring) -> dict[str, object]:
    hypnogram = scoring.hypnogram
    return {
        "events": [
            {
                "onset": event.onset,
                "duration": event.duration,
                "kind": event.kind,
                "label": event.label,
                "cause": event.cause,
                "note": event.note,
            }
            for event in scoring.events
        ],
        "stages": [
            {"onset": run.onset, "duration": run.duration, "stage": run.stage}
            for run in (hypnogram.runs if hypnogram else ())
        ],
        "automatic_stages": bool(hypnogram and hypnogram.automatic),
    }


def _print(scoring: Scoring) -> None:
    if scoring.events:
        print_table(
            ("Onset (s)", "Duration (s)", "Kind", "Label"),
            (
                (
                    f"{e.onset:.3f}",
                    None if e.duration is None else f"{e.duration:g}",
                    e.kind,
                    e.label,
                )
                for e in scoring.events[:_LONGEST_TABLE]
            ),
        )
    if len(scoring.events) > _LONGEST_TABLE:
        print(f"These are the first {_LONGEST_TABLE:,} events; --json gives them all.")
    kinds = Counter(event.kind for event in scoring.events)
    print("Events:", ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()) or "none")
    if hypnogram := scoring.hypnogram:
        minutes = (f"{stage} {length:g}" for stage, length in hypnogram.minutes.items())
        print(
            f"Stages in minutes{' (automatic)' if hypnogram.automatic else ''}:", ", ".join(minutes)
        )
    else:
        print("Stages: none")
