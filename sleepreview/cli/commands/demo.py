"""`sleepreview demo`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_json, progress_bar
from sleepreview.domain import naming

if TYPE_CHECKING:
    from sleepreview.demo.setting import Demo


def run(
    hours: Annotated[float, typer.Option(min=0.1, max=24, help="The night's length.")] = 8.0,
    no_window: Annotated[
        bool, typer.Option("--no-window", help="Detect and export, even with a display.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where files go when there is no window.")
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Open a simulated night. Its reviews are kept apart, in the workspace's `demo` folder."""
    from sleepreview.demo.setting import DEMO_USER, demo_folder, prepare_demo
    from sleepreview.gui.display import why_no_window
    from sleepreview.processes import run_in_process
    from sleepreview.workspace import Workspace

    folder = demo_folder(Workspace(workspace))
    reason = why_no_window()
    if reason:
        print(f"{reason} The demo detects and exports instead.", file=sys.stderr)
    if reason or no_window or as_json:
        with progress_bar() as progress:
            demo = prepare_demo(folder, hours, progress)
        _without_window(demo, out or folder, as_json)
        return
    with progress_bar() as progress:
        demo = run_in_process(prepare_demo, folder, hours, progress=progress)
    from sleepreview.gui.app import Request, run_window

    raise typer.Exit(run_window(folder, Request(demo.night, DEMO_USER)))


def _without_window(demo: "Demo", out: Path, as_json: bool) -> None:
    from sleepreview.demo.unattended import run_unattended
    from sleepreview.reports import write_report
    from sleepreview.workspace import Workspace

    with naming(out):
        out.mkdir(parents=True, exist_ok=True)
    with progress_bar() as progress:
        outcome = run_unattended(demo, out, progress)
    report = out / "simulated-agreement-report.html"
    write_report(Workspace(demo.folder), report)
    found, accepted = len(outcome.review.candidates), len(outcome.review.arousals)
    files = {
        "recording": demo.night,
        "export": outcome.export,
        "report": report,
        "workspace": demo.folder,
    }
    if as_json:
        counts = {"planted": outcome.planted, "candidates": found, "accepted": accepted}
        print_json({"simulated": True, **counts, **{key: str(p) for key, p in files.items()}})
        return
    print(
        f"A simulated night with {outcome.planted} planted arousals: the model proposed {found} "
        f"candidates, and a script that knows the answers accepted {accepted}.\n"
        "These figures are from simulated data, and say nothing of accuracy on patients."
    )
    for name, path in files.items():
        print(f"{name.capitalize() + ':':11}{path}")
