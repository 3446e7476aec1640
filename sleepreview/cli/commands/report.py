"""`sleepreview report`: how well the lab's clinicians agree."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_json, progress_bar, warn
from sleepreview.domain import SleepReviewError
from sleepreview.domain.words import told


def run(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .html, .pdf, .csv or .json file.")
    ] = None,
    clinician: Annotated[
        list[str] | None,
        typer.Option("--clinician", "--reviewer", help="Only this person. May be repeated."),
    ] = None,
    night: Annotated[
        list[str] | None,
        typer.Option(help="Only this night, or a pattern such as 'qa-*'. May be repeated."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option("--since", "--from", metavar="DAY", help="Finished on or after YYYY-MM-DD."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option("--until", "--to", metavar="DAY", help="Finished on or before YYYY-MM-DD."),
    ] = None,
    epochs: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Only these epochs, such as 101-300.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(help="The reference scorer. Default: the one last chosen in the window."),
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the agreement report: each clinician against colleagues, a reference and the model."""
    from sleepreview.reports import Selection
    from sleepreview.reports.agreement import wording, writing
    from sleepreview.reports.agreement.measuring import measure_agreement
    from sleepreview.reports.render.output import check_target
    from sleepreview.workspace import Workspace

    if out:
        check_target(out)
    elif not as_json:
        raise SleepReviewError("Say where the report goes, as in --out report.pdf.")
    days = _day("--since", since), _day("--until", until)
    selection = Selection(clinician or (), night or (), *days, _epochs(epochs), reference)
    with progress_bar() as progress:
        report = measure_agreement(Workspace(workspace), selection, progress, parallel=True)
    if out:
        writing.write_agreement(report, out)
    warn([*report.warnings, *wording.missing(report)])
    if as_json:
        print_json({"out": out and str(out), **writing.as_json(report)})
    else:
        said = told({wording.SIMULATED: report.simulated}) + wording.findings(report)
        print("\n".join([*said, f"Wrote {out}."]))


def _day(flag: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise SleepReviewError(f"{flag} takes a day as YYYY-MM-DD, not {text!r}.") from None


def _epochs(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,7})\s*[-–]\s*(\d{1,7})\s*", text)):
        raise SleepReviewError(f"--epochs takes a first and a last, as in 101-300, not {text!r}.")
    return int(found[1]), int(found[2])
