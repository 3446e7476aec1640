"""`sleepreview models`: list the models, add or remove one, or choose the lab's."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_json, print_table, warn

if TYPE_CHECKING:
    from sleepreview.detection import Model
    from sleepreview.workspace import Workspace

app = typer.Typer(rich_markup_mode=None)
_Name = Annotated[str, typer.Argument(help="A name from `sleepreview models`.")]


@app.callback(invoke_without_command=True)
def show(
    context: typer.Context, workspace_folder: WorkspaceOption = None, json: JsonFlag = False
) -> None:
    """List the models, architectures and training recipes; add a model; choose the lab's."""
    context.obj = (workspace_folder, json)
    if context.invoked_subcommand:
        return
    from sleepreview.detection import list_models
    from sleepreview.detection.architecture import architecture_class, parameter_count
    from sleepreview.detection.model import model_problems
    from sleepreview.detection.networks import architecture_names
    from sleepreview.training.recipe import read_recipes, recipe_names
    from sleepreview.workspace import Workspace
    from sleepreview.workspace.models import finds, status

    workspace = Workspace(workspace_folder)
    models, problems = list_models(workspace.models_folder), model_problems(workspace.models_folder)
    sizes = {n: parameter_count(architecture_class(n).example()) for n in architecture_names()}
    recipes = {name: read_recipes(name)[0].description for name in recipe_names()}
    warn(problems)
    if json:
        print_json(
            {
                "models": [_as_json(workspace, model) for model in models],
                "architectures": [{"name": n, "parameters": size} for n, size in sizes.items()],
                "recipes": [{"name": n, "description": text} for n, text in recipes.items()],
                "warnings": problems,
            }
        )
        return
    rows = [(m.name, m.card.architecture, finds(m), status(workspace, m)) for m in models]
    print_table(("Model", "Architecture", "Finds", ""), rows)
    print()
    print_table(("Architecture", "Parameters"), [(n, f"{size:,}") for n, size in sizes.items()])
    print()
    print_table(("Recipe", ""), recipes.items())


@app.command()
def add(
    context: typer.Context,
    path: Annotated[
        Path, typer.Argument(help="A model's folder, or published DeepSleep 2.0 or MSED weights.")
    ],
    name: Annotated[str | None, typer.Option(help="Another name than the card's.")] = None,
    workspace_folder: WorkspaceOption = None,
    json: JsonFlag = False,
) -> None:
    """Check a model and copy it into the workspace."""
    from sleepreview.detection.install import add_model

    workspace = _workspace(context, workspace_folder)
    model = add_model(path, workspace.models_folder, name)
    _report(
        workspace, model, f"Added {model.name}. {model.card.description}", json or context.obj[1]
    )


@app.command()
def use(
    context: typer.Context,
    name: _Name,
    workspace_folder: WorkspaceOption = None,
    json: JsonFlag = False,
) -> None:
    """Make a model the lab's: new reviews start with it."""
    from sleepreview.detection import find_model
    from sleepreview.workspace.models import use_model

    workspace = _workspace(context, workspace_folder)
    model = find_model(name, workspace.models_folder)
    use_model(workspace, model)
    _report(workspace, model, f"New reviews now use {model.name}.", json or context.obj[1])


@app.command()
def remove(
    context: typer.Context,
    name: _Name,
    workspace_folder: WorkspaceOption = None,
    json: JsonFlag = False,
) -> None:
    """Delete a model that is not in use and that no review has used."""
    from sleepreview.detection import find_model
    from sleepreview.workspace.models import remove_model

    workspace = _workspace(context, workspace_folder)
    model = find_model(name, workspace.models_folder)
    remove_model(workspace, model)
    _report(workspace, model, f"Removed {model.name}.", json or context.obj[1])


def _workspace(context: typer.Context, folder: Path | None) -> "Workspace":
    """The option may stand before the subcommand as well as after it."""
    from sleepreview.workspace import Workspace

    return Workspace(folder or context.obj[0])


def _report(workspace: "Workspace", model: "Model", text: str, json: bool) -> None:
    from sleepreview.workspace.models import SIMULATED_MODEL

    warn([SIMULATED_MODEL] * model.card.simulated)
    if json:
        print_json(_as_json(workspace, model))
    else:
        print(text)


def _as_json(workspace: "Workspace", model: "Model") -> dict[str, object]:
    from sleepreview.workspace.models import in_use

    card = model.card
    return {
        "name": model.name,
        "architecture": card.architecture,
        "in_use": in_use(workspace, model),
        "simulated": card.simulated,
        "slots": card.slots,
        "thresholds": card.thresholds,
        "description": card.description,
        "weights_sha256": model.weights_hash,
        "folder": model.folder and str(model.folder),
    }
