"""The bundle's stand-in for numba, against the compiled function that it replaces."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sleepreview.simulation import simulate_night

STAND_IN = Path(__file__).parents[1] / "packaging" / "without_numba.py"
STAGE = """
import sys
if len(sys.argv) > 2:
    sys.path.insert(0, sys.argv[2])
    sys.modules["numba"] = __import__("without_numba")
import sleepreview
from sleepreview.signals import Lead, Role
from sleepreview.signals.staging import stage_automatically
leads = {"eeg": Lead.of(Role.EEG, "C4-M1"), "emg": Lead.of(Role.EMG, "Chin")}
stages = stage_automatically(sleepreview.open_recording(sys.argv[1]), leads)
print("llvmlite" in sys.modules, *(stages.stage_at(time) for time in range(15, 1800, 30)))
"""


def test_the_fractal_dimension_is_antropys():
    antropy = pytest.importorskip("antropy")
    stand_in = runpy.run_path(str(STAND_IN))
    ours = stand_in["jit"](nopython=True)(antropy.fractal._higuchi_fd.py_func)
    assert ours is stand_in["higuchi_dimension"]
    noise = np.random.default_rng(0).standard_normal(3000)
    for epoch in (noise, noise.cumsum()[:2999], np.sin(np.arange(3000) / 9), np.zeros(3000)):
        assert ours(epoch, 10) == pytest.approx(antropy.higuchi_fd(epoch), abs=1e-8, nan_ok=True)


def test_a_night_is_staged_alike_without_numba(tmp_path):
    pytest.importorskip("yasa")
    simulate_night(tmp_path / "night.edf", hours=0.5)
    command = [sys.executable, "-c", STAGE, tmp_path / "night.edf"]
    (compiled, *theirs), (also_compiled, *ours) = (
        subprocess.check_output([*command, *more], text=True).split()
        for more in ([], [STAND_IN.parent])
    )
    assert (compiled, also_compiled) == ("True", "False")
    assert ours == theirs and len(set(ours)) > 2
