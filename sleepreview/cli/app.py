"""The entry point: picks the command, and turns errors into one message."""

import importlib
import io
import multiprocessing
import os
import pkgutil
import sys
from collections.abc import Sequence

import typer

from sleepreview.about import INTENDED_USE, VERSION
from sleepreview.cli import commands
from sleepreview.domain import SleepReviewError
from sleepreview.domain.errors import describe_os_error

_HELP = (
    "Review sleep arousals. `sleepreview RECORDING` opens the window on a night, "
    f"and `sleepreview` alone opens the worklist. {INTENDED_USE}"
)
_MODULES = {m.name.rstrip("_"): m.name for m in pkgutil.iter_modules(commands.__path__)}


def _build(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(help=_HELP)(lambda: None)
    for name in names:
        module = importlib.import_module(f"{commands.__name__}.{_MODULES[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.run)
    return app


def _take_workspace(arguments: list[str]) -> list[str]:
    """Let `--workspace` stand before the command as well as after it."""
    if len(arguments) > 1 and arguments[0] == "--workspace":
        os.environ["SLEEPREVIEW_WORKSPACE"] = arguments[1]
        return arguments[2:]
    if arguments and arguments[0].startswith("--workspace="):
        os.environ["SLEEPREVIEW_WORKSPACE"] = arguments[0].partition("=")[2]
        return arguments[1:]
    return arguments


def run(argv: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    arguments = _take_workspace(list(argv))
    first = arguments[0] if arguments else ""
    if first == "--version":
        print(f"SleepReview {VERSION}")
        return 0
    if first in ("--help", "-h"):
        arguments, names = ["--help"], sorted(_MODULES)
    elif first in _MODULES:
        names = [first]
    else:
        arguments, names = ["open", *arguments], ["open"]
    try:
        _build(names)(arguments, prog_name="sleepreview")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else int(done.code is not None)
    except SleepReviewError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"Error: {error.filename or 'output'}: {describe_os_error(error)}", file=sys.stderr)
        return 2
    return 0


def _write_any_letter() -> None:
    """Redirected output would be in Windows' code page, which lacks letters of many names."""
    chosen = "PYTHONIOENCODING" in os.environ
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if chosen or stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    multiprocessing.freeze_support()
    _write_any_letter()
    sys.exit(run(sys.argv[1:]))
