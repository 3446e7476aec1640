"""`sleepreview audit`: assign the quarter's audit, and write its record."""

import re
from pathlib import Path
from typing import Annotated

import typer

from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from sleepreview.domain import SleepReviewError
from sleepreview.domain.words import told


def run(
    reference: Annotated[str, typer.Option(metavar="NAME", help="The reference scorer.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .pdf, .html, .csv or .json file.")
    ] = None,
    quarter: Annotated[
        str | None, typer.Option(help="Such as 2026-Q4. Default: the last that was assigned.")
    ] = None,
    assign: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RECORDING[@EPOCH]",
            help="First assign 200 epochs of this night, from sleep onset or EPOCH. Repeat it.",
        ),
    ] = None,
    scorer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="With --assign. Default: everyone.")
    ] = None,
    join: JoinFlag = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the audit's record: each scorer against the reference, blind, for arousals."""
    from sleepreview.reports import audit
    from sleepreview.reports.agreement.wording import SIMULATED
    from sleepreview.reports.render.output import check_target
    from sleepreview.workspace import Workspace
    from sleepreview.workspace.audits import Audits
    from sleepreview.workspace.finding import night_to_assign
    from sleepreview.workspace.history import Correction

    if quarter and not re.fullmatch(r"\d{4}-Q[1-4]", quarter):
        raise SleepReviewError(f"--quarter is written as 2026-Q4, not {quarter!r}.")
    if out:
        check_target(out)
    opened = Workspace(workspace)
    if assign:
        named = map(_study, assign)
        studies = [(night_to_assign(opened, path, join), first) for path, first in named]
        Audits(opened).assign(studies, reference, scorer or opened.settings.people, Correction())
    with progress_bar() as progress:
        record = audit.audit(opened, reference, quarter, progress)
    if out:
        audit.write_audit(record, out)
    warn(record.warnings)
    if as_json:
        print_json({"out": out and str(out), **record.as_json()})
        return
    print_table(audit.HEADER, map(audit.cells, record.rows))
    wrote = told({SIMULATED: record.simulated, f"Wrote {out}.": out})
    print("\n".join([*record.findings(), audit.COVERS, *wrote]))


def _study(text: str) -> tuple[Path, int | None]:
    path, _, epoch = text.rpartition("@")
    return (Path(path), int(epoch)) if path and epoch.isdecimal() else (Path(text), None)
