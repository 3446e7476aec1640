"""`sleepreview train`: fine-tune the default model, or train one by a recipe."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepreview.cli.reading import with_reading_flags
from sleepreview.cli.shared import (
    JoinFlag,
    JsonFlag,
    WorkspaceOption,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from sleepreview.domain import Progress
from sleepreview.formats.annotations.options import ReadOptions

if TYPE_CHECKING:
    from sleepreview.training.comparison import ModelComparison
    from sleepreview.training.request import TrainingResult


@with_reading_flags
def run(
    flags: ReadOptions,
    data: Annotated[
        Path | None,
        typer.Argument(help="A folder of scored recordings. Default: the workspace's reviews."),
    ] = None,
    recipe: Annotated[
        str, typer.Option(help="A recipe's name (`sleepreview models` lists them) or file.")
    ] = "fine-tune",
    variant: Annotated[
        str | None, typer.Option(help="Train one model of this variant, not the whole table.")
    ] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", help="Change the recipe: schedule.epochs=5.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The new model's name.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for the result. Default: the workspace's models.")
    ] = None,
    scoring: Annotated[
        str | None, typer.Option(help="Which scoring to believe where several differ: '*.xml'.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="Fixes the split and the run.")] = 0,
    device: Annotated[str, typer.Option(help="auto, cpu, cuda, cuda:N or mps.")] = "auto",
    join: JoinFlag = False,
    workspace_folder: WorkspaceOption = None,
    json: JsonFlag = False,
) -> None:
    """Fine-tune the default model on the lab's reviews, or train a model by a recipe.

    After an interruption, the same command goes on from the last finished epoch.
    """
    from sleepreview.training.experiment import train
    from sleepreview.training.recipe import one_variant, read_recipes
    from sleepreview.training.request import Request
    from sleepreview.workspace import Workspace

    workspace, recipes = Workspace(workspace_folder), read_recipes(recipe, changes or ())
    if variant is not None:
        recipes = [one_variant(recipes, variant)]
    options = workspace.read_options(flags)
    request = Request(
        workspace.folder, recipes, data, out, name, seed, device, options, scoring, join
    )
    try:
        with progress_bar() as progress:
            outcome = train(request, progress if sys.stderr.isatty() else _log_rounds())
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        raise
    warn(outcome.warnings)
    if json:
        print_json(outcome.as_json())
    else:
        _print(outcome, added=out is None)


def _log_rounds() -> Progress:
    """A line for each epoch, for a training that runs for hours with its output in a file."""
    from sleepreview.training.loop import TRAINING

    last = ""

    def log(share: float, doing: str) -> None:
        nonlocal last
        if doing != last and TRAINING in doing:
            print(last := doing, file=sys.stderr, flush=True)

    return log


def _print(outcome: "TrainingResult", *, added: bool) -> None:
    from sleepreview.reports.metrics_text import estimate

    sizes = ", ".join(f"{len(names)} {part}" for part, names in outcome.nights.items())
    print(f"{'Simulated nights' if outcome.simulated else 'Nights'}: {sizes}.")
    first = outcome.results[0]
    compared = first.comparison if len(outcome.results) == 1 else None
    if compared:
        _print_comparison(compared)
    if not compared or any(metric.baseline for metric in first.metrics):
        rows = [
            (r, f.kind, f.protocol, f.measure, estimate(f.estimate, 3)) for r, f in outcome.table
        ]
        print_table(("", "Events", "Protocol", "Measure", "Test nights (95% interval)"), rows)
    for result in outcome.results:
        print(f"Saved {result.model.name} in {result.model.folder}")
    if outcome.simulated:
        print("Trained on simulated data: not for patients.")
    elif added and first.comparison and first.comparison.wins:
        print(f'To review with it: sleepreview models use "{first.model.name}"')


def _print_comparison(comparison: "ModelComparison") -> None:
    print_table(comparison.HEADER, comparison.rows)
    print("\n".join([comparison.verdict, *comparison.details]))
