"""`sleepreview doctor`: what support needs to know, and nothing about any patient."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_json


def run(
    staging: Annotated[
        bool, typer.Option("--staging", help="Also try automatic staging, which takes longer.")
    ] = False,
    workspace: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Report versions, device, models and workspace. Exits with 1 if something is broken."""
    from sleepreview.doctor import diagnose

    report = diagnose(workspace, staging=staging)
    if as_json:
        print_json(report)
    else:
        print("\n".join(_lines(report, "")))
    if report["problems"]:
        raise typer.Exit(1)


def _lines(facts: Mapping[str, object], indent: str) -> Iterator[str]:
    for key, value in facts.items():
        name = f"{indent}{key}:"
        if isinstance(value, dict) and value:
            yield name
            yield from _lines(value, f"{indent}  ")
        elif isinstance(value, list) and value:
            yield name
            yield from (f"{indent}  {item}" for item in value)
        elif isinstance(value, bool):
            yield f"{name} {'yes' if value else 'no'}"
        else:
            yield f"{name} {'none' if value in (None, [], {}) else value}"
