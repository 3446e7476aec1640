import csv
import json
import os
import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import torch

from sleepreview.domain import CancelledError, FileError, SleepReviewError
from sleepreview.training import loop
from sleepreview.training.experiment import train
from sleepreview.training.recipe import read_recipes
from sleepreview.training.request import Request
from tests.training.helpers import TINY, settings

UNET = ("--recipe", "unet", *settings(*TINY))


def request_for(workspace, nights, *changes, **fields):
    return Request(workspace.folder, read_recipes("unet", [*TINY, *changes]), nights, **fields)


def weights(request):
    return train(request).results[0].model.weights_hash


def interrupt(request, at):
    def progress(share, doing):
        if at in doing:
            raise CancelledError

    with pytest.raises(CancelledError):
        train(request, progress)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_trained_model_is_whole_and_can_be_run(cli, nights, workspace):
    done = cli("train", nights, *UNET, "--json")
    folder = workspace.models_folder / "unet-1"
    assert done.json["simulated"] and "Simulated data" in done.err and "round 2" in done.err
    assert sorted(map(len, done.json["nights"].values())) == [1, 1, 4]
    assert [path.name for path in workspace.models_folder.iterdir()] == ["unet-1"]
    assert [row["epoch"] for row in rows_of(folder / "learning-curves.csv")] == ["1", "2"]
    assert (folder / "learning-curves.png").read_bytes().startswith(b"\x89PNG")
    assert not any(b"night-" in path.read_bytes() for path in folder.iterdir())
    found = cli("detect", nights / "night-0.edf", "--model", "unet-1", "--json").json
    assert found["threshold"] == done.json["models"][0]["thresholds"]["arousal"]
    refused = cli("models", "use", "unet-1")
    assert refused.status == 2 and "simulated data" in refused.err


def test_the_seed_decides_the_weights(nights, workspace):
    first, again, other = (weights(request_for(workspace, nights, seed=s)) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("precision", [None, torch.float16])
def test_a_resumed_training_ends_as_an_unbroken_one(nights, workspace, monkeypatch, precision):
    """Half precision takes the path of a GPU, with its loss scaler."""
    monkeypatch.setattr(loop, "reduced_precision", lambda *_: precision)
    request = request_for(workspace, nights, "schedule.epochs=3", "schedule.examples=2")
    unbroken = weights(request)
    interrupt(request, "round 3")
    assert [path.name for path in workspace.models_folder.glob("[!.]*")] == ["unet-1"]
    steps = []
    outcome = train(request, lambda share, doing: steps.append(doing))
    assert {step for step in steps if "round" in step} == {"Training: round 3 of at most 3"}
    assert outcome.results[0].model.weights_hash == unbroken
    assert any("went on from" in warning for warning in outcome.warnings)


_DIES_IN_ROUND_2 = """
import os
from sleepreview.cli.app import main
from sleepreview.cli.commands import train
train._log_rounds = lambda: lambda share, doing: "round 2" in doing and os._exit(9)
main()
"""


def test_a_killed_training_goes_on_in_another_process(cli, nights):
    arguments = ["train", str(nights), *UNET]
    environment = os.environ | {"PYTHONHASHSEED": "1", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _DIES_IN_ROUND_2, *arguments]
    killed = subprocess.run(command, env=environment, capture_output=True, check=False)
    assert killed.returncode == 9, killed.stderr
    done = cli(*arguments, "--json")
    assert done.json["models"][0]["epochs"] == [2]
    assert "round 1 " not in done.err and "went on from" in done.err


def test_other_settings_start_afresh_and_a_damaged_checkpoint_is_named(nights, workspace):
    request = request_for(workspace, nights)
    interrupt(request, "round 2")
    (checkpoint,) = workspace.models_folder.glob(".*/*.checkpoint")
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    with pytest.raises(FileError, match="checkpoint is damaged"):
        train(request)
    assert not any("went on" in warning for warning in train(replace(request, seed=1)).warnings)


def test_one_model_is_not_trained_twice_at_once(nights, workspace):
    request = request_for(workspace, nights)

    def start_another(share, doing):
        if "round" in doing:
            train(request)

    with pytest.raises(FileError, match="already being trained"):
        train(request, start_another)


def test_training_stops_early_and_keeps_the_best_weights(nights, workspace, monkeypatch):
    def trained(*changes):
        losses = iter([3.0, 1.0, 2.0, 2.0, 0.0])
        monkeypatch.setattr(loop.Loop, "_validate", lambda *_: next(losses))
        return train(request_for(workspace, nights, *changes)).results[0]

    stopped, two = trained("schedule.epochs=9", "schedule.patience=2"), trained()
    assert stopped.epochs == [4]
    assert stopped.model.weights_hash == two.model.weights_hash


def test_a_training_that_breaks_down_says_so(nights, workspace):
    with pytest.raises(SleepReviewError, match="Lower the learning rate"):
        train(request_for(workspace, nights, "schedule.learning_rate=1e30"))
    assert not list(workspace.models_folder.glob("[!.]*"))


def test_memory_does_not_grow_with_the_number_of_nights(nights, workspace, tmp_path):
    def held_while_training(data):
        held = []

        def progress(share, doing):
            if "round 2" in doing:
                arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
                traces = tracemalloc.take_snapshot().filter_traces([arrays]).traces
                held.append(sum(trace.size for trace in traces))
                raise CancelledError

        tracemalloc.start()
        try:
            with pytest.raises(CancelledError):
                train(request_for(workspace, data, "schedule.examples=2"), progress)
        finally:
            tracemalloc.stop()
        return held[0]

    for path in sorted(nights.iterdir())[:3]:
        shutil.copy(path, tmp_path)
    one_night = 3 * 600 * 50 * 2
    assert held_while_training(nights) < held_while_training(tmp_path) + one_night


def test_a_recipe_with_variants_makes_a_table_and_keeps_finished_models(cli, nights, tmp_path):
    recipe, out = tmp_path / "paper.toml", tmp_path / "out"
    recipe.write_text(
        'format = 1\narchitecture = "unet"\nrepeats = 2\nprotocols = ["alpec", "pointwise"]\n'
        'variants.whole.baselines = ["Constant 0"]\nvariants.onset.target = "interval"'
    )
    arguments = ("train", nights, "--recipe", recipe, *settings(*TINY, "schedule.epochs=1"))
    assert "--out" in cli(*arguments).err
    first = cli(*arguments, "--out", out, "--json").json
    names = [f"paper-{variant}-{n}" for variant in ("onset", "whole") for n in (1, 2)]
    assert sorted(path.name for path in out.iterdir()) == [*names, "table.csv"]
    rows = [
        r for r in rows_of(out / "table.csv") if (r["protocol"], r["measure"]) == ("alpec", "f2")
    ]
    assert [r["row"] for r in rows] == ["whole", "Constant 0", "onset"]
    assert (rows[1]["value"], rows[1]["data"]) == ("0.0", "simulated")
    assert 'onset = "peak"' in (out / names[0] / "card.toml").read_text()
    shutil.rmtree(out / names[0])
    second = cli(*arguments, "--out", out, "--json")
    assert second.json["table"] == first["table"]
    assert second.err.count("round 1") == 1
    assert "another training" in cli(*arguments, "--out", out, "--seed", 5).err


def test_an_ensemble_of_folds_is_ranked_and_tabled(cli, nights, tmp_path):
    changes = ("card.options.members=2", "card.options.units=4", "schedule.epochs=1")
    arguments = ("train", nights, "--recipe", "bilstm", "--variant", "eog", *settings(*changes))
    assert cli(*arguments, "--out", tmp_path, "--json").json["models"][0]["epochs"] == [1, 1]
    assert [row["nights"] for row in rows_of(tmp_path / "folds.csv")] == ["2", "2"]
    scores = [float(row["score"]) for row in rows_of(tmp_path / "feature-ranking.csv")]
    assert len(scores) == 7 and scores == sorted(scores, reverse=True)
    assert json.loads((tmp_path / "training.json").read_text())["recipe"]["variant"] == "eog"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--recipe", "nothing"], "no such recipe or file"),
        (["--recipe", "msed", "--variant", "x"], "It has: joint, arousal"),
        (["--set", "schedule"], "setting=value"),
        (["--set", "start=nothing"], "no such model"),
        (["--set", "learner.scales=true"], "'scales' is not a setting"),
        (["--name", "../up"], "cannot name a model"),
        (["--name", "UNET_V2"], "already a model"),
        (["--device", "gpu"], "not a device"),
        (["--set", "split.fewest_training=9"], "at least 12 patients"),
        ([*UNET, "--set", "architecture=x"], "is not one of"),
        ([*UNET, "--set", "card.kinds=['snore']"], "no snore scoring"),
        ([*UNET, "--set", "card.slots=['snore']"], "no channel was found"),
        ([*UNET, "--set", "baselines=['Rocket']"], "no baseline 'Rocket'"),
        (["--recipe", "msed-lab", "--set", "target=point"], "MSED learns whole events"),
        (["--recipe", "msed-lab", "--set", "card.options.stream=[1]"], "not an option of MSED"),
    ],
)
def test_a_wrong_request_is_refused_before_any_training(cli, nights, arguments, message):
    done = cli("train", nights, *arguments)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("Error: ") and message in done.err


def test_nothing_is_overwritten(cli, nights):
    done = cli("train", nights, *UNET, "--out", nights)
    assert done.status == 2 and "never overwritten" in done.err
