import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from sleepreview.domain import Event
from sleepreview.formats import open_recording
from sleepreview.review import Mode
from sleepreview.simulation import Lab, simulate_night
from sleepreview.workspace import Workspace, detect_night, store_scoring
from tests.reports import helpers

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(autouse=True)
def private_workspace(tmp_path_factory, monkeypatch):
    """No test touches the real workspace or the real preferences."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("SLEEPREVIEW_WORKSPACE", str(home / "workspace"))
    monkeypatch.setenv("SLEEPREVIEW_HOME", str(home))
    return home / "workspace"


@pytest.fixture(scope="session")
def real_data():
    if not SHARED.is_dir():
        pytest.skip("the public sample files are not beside this checkout")
    return SHARED


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""
    from sleepreview.cli.app import run

    def invoke(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return invoke


@dataclass
class DetectedNight:
    path: Path
    truth: object
    cache: Path


@pytest.fixture(scope="session")
def detected_night(tmp_path_factory):
    """Half an hour, simulated, with the default model's scores in a cache."""

    folder = tmp_path_factory.mktemp("detected")
    lab = Lab(full_montage=True, arousals_per_hour=36)
    truth = simulate_night(folder / "night.edf", seed=3, hours=0.5, lab=lab)
    workspace = Workspace(folder / "workspace")
    detect_night(workspace, open_recording(folder / "night.edf"))
    return DetectedNight(folder / "night.edf", truth, workspace.cache_folder)


@pytest.fixture
def night_file(detected_night, private_workspace, tmp_path):
    """A copy of that night, already detected in this test's workspace."""
    shutil.copytree(detected_night.cache, private_workspace / "cache")
    return Path(shutil.copy(detected_night.path, tmp_path))


@pytest.fixture(scope="session")
def nights(tmp_path_factory):
    """A folder of six short nights that hold their own truth. Tests must not change it."""
    folder, lab = tmp_path_factory.mktemp("nights"), Lab(full_montage=True, arousals_per_hour=40)
    for seed in range(6):
        simulate_night(folder / f"night-{seed}.edf", seed=seed, hours=1 / 6, lab=lab, annotate=True)
    return folder


@pytest.fixture
def workspace(private_workspace):
    return Workspace(private_workspace)


@pytest.fixture
def lab(private_workspace):
    return helpers.Lab(private_workspace)


@pytest.fixture
def scored_lab(lab, tmp_path):
    """Five nights. Arousals score 0.8 or 0.1, and nothing else more than 0.05."""
    for number in range(5):
        recording = helpers.write_recording(tmp_path / f"night-{number}.edf", number)
        peaks = {50: 0.8, 150: 0.8, 250: 0.105, 350: 0.055, 450: 0.055}
        helpers.plant_scores(lab.workspace, recording, peaks)
        night = lab.workspace.add_night(recording)
        store_scoring(
            lab.workspace, night, "Scorer A", map(Event, (50, 150, 250)), None, Mode.BLIND
        )
    return lab
