"""The flags that settle what a scoring file leaves open, for every command that reads one."""

from pathlib import Path
from typing import Annotated

import typer

from sleepreview.formats import ReadOptions

ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns", help="Which column is what, such as onset=Begin,duration=3,label=Type."
    ),
]
StageCodesOption = Annotated[
    str | None,
    typer.Option(
        "--stage-codes", help="What numbered stages mean, such as 0=W,1=N1,2=N2,3=N3,4=R."
    ),
]
DatesOption = Annotated[
    str | None, typer.Option("--dates", help="How to read dates: day-first, month-first or ignore.")
]
TimeUnitOption = Annotated[
    str | None,
    typer.Option(
        "--time-unit",
        help="What onsets are: s, ms, min, h, days, clock, elapsed, or samples at a rate (256Hz).",
    ),
]
DecimalOption = Annotated[
    str | None, typer.Option("--decimal", help="The decimal mark: point or comma.")
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The code page of a text file, such as cp1251.")
]


def read_options(
    workspace: Path | None,
    columns: str | None,
    stage_codes: str | None,
    dates: str | None,
    time_unit: str | None,
    decimal: str | None,
    encoding: str | None,
) -> ReadOptions:
    """The flags, and the vocabulary of the lab's workspace."""
    from sleepreview.workspace import Workspace

    return ReadOptions(
        columns=columns,
        stage_codes=stage_codes,
        dates=dates,
        time_unit=time_unit,
        decimal=decimal,
        encoding=encoding,
        vocabulary=Workspace(workspace).vocabulary_file,
    )
