"""Options and output that the commands share."""

import contextlib
import glob
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from sleepreview.domain import Progress, no_progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
JoinFlag = Annotated[
    bool, typer.Option("--join", help="Take a study that comes in several EDF files as one night.")
]
ReasonOption = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Why, for the history.")
]
ByOption = Annotated[
    str, typer.Option("--by", metavar="NAME", help="Who, for the history. Default: the account.")
]
NightArgument = Annotated[
    Path, typer.Argument(metavar="RECORDING", help="The night's file, even if gone, or its id.")
]
WorkspaceOption = Annotated[
    Path | None,
    typer.Option("--workspace", help="Workspace folder. Also: SLEEPREVIEW_WORKSPACE."),
]


def expand_wildcards(paths: Iterable[Path]) -> list[Path]:
    """Replace `*` and `?` by the files that they match, which Windows' shells leave to us."""
    files: list[Path] = []
    for path in paths:
        # Brackets stay letters: Alice names its files night[001].edf.
        pattern = str(path).replace("[", "[[]")
        matches = [] if path.exists() else sorted(glob.glob(pattern))  # noqa: PTH207
        files += map(Path, matches) if matches else [path]
    return files


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_result(as_json: bool, result: Mapping[str, object], text: str) -> None:
    if as_json:
        print_json(result)
    else:
        print(text)


def print_rows(
    as_json: bool, key: str, rows: Sequence[Mapping[str, object]], **more: object
) -> None:
    """A list of like things: as a table, or under `key` in a JSON object."""
    if as_json:
        print_json({key: rows, **more})
    elif rows:
        titles = [name.replace("_", " ").capitalize() for name in rows[0]]
        print_table(titles, (list(row.values()) for row in rows))
    else:
        print(f"No {key}.")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    # Text() keeps a label such as "[bold]" from being read as markup.
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(Text(title), overflow="fold")
    for row in rows:
        table.add_row(*(Text("–" if cell is None else str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error, where that is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share, doing: bar.update(task, completed=share, description=doing)
