"""The facts that support asks for. Nights and reviews are counted, never named."""

import json
import os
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
from sleepreview.domain import FileError, Progress, SleepReviewError
from sleepreview.domain.errors import describe_os_error
from sleepreview.processes import run_in_process
from sleepreview.signals import choose_leads
from sleepreview.storage.files import patiently, try_writing
from sleepreview.workspace.detecting import lab_model
from sleepreview.workspace.workspace import Workspace

_PACKAGES = (
    *("torch", "numpy", "scipy", "PySide6-Essentials", "pyqtgraph", "wfdb", "mne"),
    *("psgscoring", "safetensors", "matplotlib", "yasa", "sktime", "distributed"),
)
# Room for a few nights' scores and reviews.
_LEAST_FREE = 100e6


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
    # In a process of its own: on macOS, torch's and LightGBM's OpenMP crash when they share one.
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            run_in_process(_stage_simulated_night, Path(folder) / "simulated.edf")
    except (SleepReviewError, OSError) as error:
        problems.append(f"Automatic staging does not work: {error}")
        return "broken"
    return "works"


def _stage_simulated_night(path: Path, progress: Progress) -> None:
    from sleepreview.formats import open_recording
    from sleepreview.signals.staging import SLOTS, stage_automatically
    from sleepreview.simulation import simulate_night

    simulate_night(path, hours=0.1)
    night = open_recording(path)
    stage_automatically(night, choose_leads(night, SLOTS))


def _workspace(workspace: Workspace, problems: list[str]) -> dict[str, Any]:
    facts = _drive(workspace.folder, problems)
    problems += _file_problems(workspace)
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


def _drive(folder: Path, problems: list[str]) -> dict[str, Any]:
    nearest = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    facts: dict[str, Any] = {"folder": str(folder), "exists": folder.exists(), "writable": False}
    try:
        free = shutil.disk_usage(nearest).free
        facts["free_gb"] = round(free / 1e9, 1)
        if free < _LEAST_FREE:
            problems.append(f"The workspace's disk is full: {free / 1e6:.0f} MB are left.")
        try_writing(nearest)
        facts["writable"] = True
    except OSError as error:
        problems.append(f"The workspace cannot be written: {describe_os_error(error)}.")
    return facts


def _file_problems(workspace: Workspace) -> list[str]:
    """Name the files that this account may not change, and the documents that are damaged."""
    locked, damaged = [], []
    for folder, subfolders, files in os.walk(workspace.folder):
        for path in (Path(folder, name) for name in (*subfolders, *files)):
            if not _may_change(path):
                locked.append(path)
            elif path.suffix == ".json" and not path.is_relative_to(workspace.cache_folder):
                damaged += [] if _is_json(path) else [path]
    told = {
        "Files or folders that this account may not read and write": locked,
        "Damaged files, to be restored from a backup": damaged,
    }
    return [
        f"{what}: {len(paths)}, such as {paths[0].relative_to(workspace.folder)}."
        for what, paths in told.items()
        if paths
    ]


def _may_change(path: Path) -> bool:
    # A file that has gone since it was listed was another workstation's scratch.
    effective = os.access in os.supports_effective_ids
    return os.access(path, os.R_OK | os.W_OK, effective_ids=effective) or not path.exists()


def _is_json(path: Path) -> bool:
    try:
        return isinstance(json.loads(patiently(path.read_bytes)), dict)
    except (OSError, ValueError):
        return False
