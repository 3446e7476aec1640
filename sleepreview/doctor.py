"""The facts that support asks for. Nights and reviews are counted, never named."""

import platform
import shutil
import sqlite3
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

from sleepreview.about import VERSION
from sleepreview.detection import ScoreCache, list_models
from sleepreview.detection.model import model_problems
from sleepreview.detection.selftest import device_report
from sleepreview.domain import FileError, SleepReviewError
from sleepreview.domain.errors import describe_os_error
from sleepreview.signals import choose_leads
from sleepreview.workspace.detecting import lab_model
from sleepreview.workspace.workspace import Workspace

_PACKAGES = (
    *("torch", "numpy", "scipy", "PySide6-Essentials", "pyqtgraph", "wfdb", "mne"),
    *("psgscoring", "safetensors", "matplotlib", "yasa", "sktime", "distributed"),
)


def diagnose(folder: Path | None, *, staging: bool = False) -> dict[str, Any]:
    problems: list[str] = []
    try:
        workspace = Workspace(folder)
    except SleepReviewError as error:
        workspace = None
        problems.append(str(error))
    return {
        "sleepreview": VERSION,
        "system": platform.platform(),
        "bundle": bool(getattr(sys, "frozen", False)),
        "versions": {
            "python": platform.python_version(),
            "sqlite": sqlite3.sqlite_version,
            **{name: _version(name) for name in _PACKAGES},
        },
        "device": device_report(problems),
        "models": _models(workspace.models_folder if workspace else None, problems),
        "staging": _try_staging(problems) if staging else "not tried",
        "workspace": _workspace(workspace, problems) if workspace else None,
        "problems": problems,
    }


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _models(folder: Path | None, problems: list[str]) -> dict[str, Any]:
    problems += model_problems(folder)
    models = {}
    for model in list_models(folder):
        intact = True
        try:
            model.verified_weights()
        except SleepReviewError as error:
            intact = False
            problems.append(str(error))
        models[model.name] = {
            "architecture": model.card.architecture,
            "weights": model.weights_hash[:12],
            "intact": intact,
            "simulated": model.card.simulated,
        }
    return models


def _try_staging(problems: list[str]) -> str:
    from sleepreview.formats import open_recording
    from sleepreview.signals.staging import SLOTS, stage_automatically
    from sleepreview.simulation import simulate_night

    try:
        # Windows cannot remove a file that is still open.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            simulate_night(path := Path(folder) / "simulated.edf", hours=0.1)
            night = open_recording(path)
            stage_automatically(night, choose_leads(night, SLOTS))
    except Exception as error:  # noqa: BLE001 - a broken library can raise anything
        problems.append(f"Automatic staging does not work: {error}")
        return "broken"
    return "works"


def _workspace(workspace: Workspace, problems: list[str]) -> dict[str, Any]:
    nearest = next(p for p in (workspace.folder, *workspace.folder.parents) if p.exists())
    facts: dict[str, Any] = {"folder": str(workspace.folder), "exists": nearest == workspace.folder}
    try:
        facts["free_gb"] = round(shutil.disk_usage(nearest).free / 1e9, 1)
        with tempfile.TemporaryFile(dir=nearest):
            facts["writable"] = True
    except OSError as error:
        facts["writable"] = False
        problems.append(f"The workspace cannot be written: {describe_os_error(error)}.")
    damaged: list[FileError] = []
    try:
        facts["nights"] = len(workspace.night_folders())
        facts["reviews"] = sum(1 for _ in workspace.reviews(on_damage=damaged.append))
        facts["cache_mb"] = round(ScoreCache(workspace.cache_folder).size / 1e6)
        facts["model"] = lab_model(workspace).name
    except SleepReviewError as error:
        problems.append(str(error))
    if damaged:
        problems.append(f"Reviews that cannot be read: {len(damaged)}.")
    return facts
