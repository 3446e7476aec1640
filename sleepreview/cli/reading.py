"""The flags that settle what a scoring file leaves open, for every command that reads one."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sleepreview.cli.shared import print_table
from sleepreview.domain import Recording, Scoring
from sleepreview.formats.annotations.options import FLAGS, ReadOptions, flag_name
from sleepreview.formats.annotations.understood import hours, hours_text

Command = Callable[..., None]
_MOST_LABELS = 100


def with_reading_flags(command: Command) -> Command:
    """Offer the flags in place of the command's parameter `flags`, which receives them all."""
    signature = inspect.signature(command)
    own = [it for it in signature.parameters.values() if it.name != "flags"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, typer.Option(flag_name(name), **about)],
        )
        for name, about in FLAGS.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in FLAGS}
        command(flags=ReadOptions(**given), **arguments)

    run.__signature__ = signature.replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {it.name: it.annotation for it in (*own, *flags)}
    return run


def understood(scoring: Scoring, recording: Recording | None) -> dict[str, object]:
    """What was made of a scoring, for JSON."""
    staged, recorded = hours(scoring, recording) if recording else (None, None)
    labels = list(map(dataclasses.asdict, scoring.labels))
    return {"labels": labels, "hours_staged": staged, "hours_recorded": recorded}


def print_understood(scoring: Scoring, recording: Recording | None) -> None:
    rows = [(row.label, row.count, row.meaning or "UNKNOWN") for row in scoring.labels]
    if rows:
        print_table(("Label", "Count", "Taken for"), rows[:_MOST_LABELS])
    if any(row.meaning is None for row in scoring.labels):
        print("To say what a label means: sleepreview labels teach LABEL MEANING")
    if recording:
        print(hours_text(scoring, recording))
