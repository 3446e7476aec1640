"""`sleepreview info`."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    print_json,
    print_table,
    warn,
)


def run(
    recording: Annotated[Path, typer.Argument(help="The recording.")],
    join: JoinFlag = False,
    as_json: JsonFlag = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Show a recording's start, length, gaps and channels, and the scorings beside it."""
    from sleepreview.formats import find_scorings, open_recording
    from sleepreview.signals import channel_roles

    night = open_recording(recording, join=join)
    roles = channel_roles(night)
    channels = [
        {"label": c.label, "rate": c.rate, "unit": c.unit, "role": roles[c.label].value}
        for c in night.channels
    ]
    scorings = [str(path) for path in find_scorings(night)]
    warn(night.warnings)
    if as_json:
        print_json(
            {
                "start": night.start and night.start.isoformat(),
                "clock": None if night.clock is None else night.clock.isoformat(),
                "duration": night.duration,
                "gaps": list(night.gaps),
                "channels": channels,
                "simulated": night.simulated,
                "files": list(map(str, night.files)),
                "scorings": scorings,
                "warnings": night.warnings,
            }
        )
        return
    undated = "unknown" if night.clock is None else f"{night.clock}, date unknown"
    print(f"Start     {night.start or undated}")
    print(f"Duration  {timedelta(seconds=round(night.duration))} ({night.duration:.10g} s)")
    for start, end in night.gaps:
        print(f"Gap       {start:.10g} s to {end:.10g} s")
    for path in scorings:
        print(f"Scoring   {path}")
    print("This night is simulated.\n" if night.simulated else "")
    print_table(
        ("Channel", "Rate (Hz)", "Unit", "Role"),
        ((c.label, f"{c.rate:g}", c.unit or None, roles[c.label].value) for c in night.channels),
    )
