"""The flags that settle what a scoring file leaves open, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sleepreview.formats.annotations.options import FLAGS, ReadOptions, flag_name

Command = Callable[..., None]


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
