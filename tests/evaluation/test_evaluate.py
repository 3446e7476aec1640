import csv
import shutil

import h5py
import numpy as np
import pytest

from sleepreview.evaluation.scored_nights import find_scored_nights
from tests.reports.helpers import plant_scores, write_events, write_recording


@pytest.fixture
def folder(lab, tmp_path):
    """The model finds both arousals of night a, and one of b's two with a false alarm."""
    folder = tmp_path / "scored"
    folder.mkdir()
    for seed, (name, peaks) in enumerate(
        {"a": {100: 0.9, 300: 0.9}, "b": {100: 0.9, 300: 0.1, 500: 0.5}}.items()
    ):
        plant_scores(lab.workspace, write_recording(folder / f"{name}.edf", seed), peaks)
        write_events(folder / f"{name}.csv", [(100, 6), (300, 7)])
    return folder


def test_by_night_and_overall(cli, folder):
    (row,) = cli("evaluate", folder, "--json").json["rows"]
    nights = [night["protocols"]["alpec"] for night in row["nights"]]
    assert [(n["tp"], n["fp"], n["fn"]) for n in nights] == [(2, 0, 0), (1, 1, 1)]
    overall = row["overall"]
    assert overall["protocols"]["alpec"]["f2"] == {"value": 0.75, "low": 0, "high": 1, "nights": 2}
    assert overall["protocols"]["presence"]["error_rate"]["value"] == 0.5
    assert overall["protocols"]["pointwise"]["pooled"]["tp"] == 3 * 6 * 50
    assert overall["best_threshold"]["threshold"] == 0.01
    lower = cli("evaluate", folder, "--threshold", 0.05, "--json").json
    assert lower["rows"][0]["overall"]["protocols"]["alpec"]["recall"]["value"] == 1
    strict = cli("evaluate", folder, "--max-duration", 2, "--json").json
    assert strict["rows"][0]["overall"]["protocols"]["alpec"]["f2"]["value"] == 0


def test_tables_and_files(cli, folder, tmp_path):
    for suffix in ("html", "pdf", "json", "csv"):
        outcome = cli("evaluate", folder, "--out", tmp_path / f"out.{suffix}")
        assert "0.75 (0.00 to 1.00)" in outcome.out and "not calibrated" in outcome.out
    assert "0.75" in (tmp_path / "out.html").read_text(encoding="utf-8")
    rows = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["f2"] for row in rows if row["protocol"] == "alpec"] == ["1.0", "0.5"]


def test_baselines_get_rows_and_never_train_on_the_nights_they_are_judged_on(cli, folder, tmp_path):
    dummies = ("--baseline", "Constant 1", "--baseline", "Constant 0")
    rows = cli("evaluate", folder, *dummies, "--json").json["rows"]
    f2 = {row["predictor"]: row["overall"]["protocols"]["alpec"]["f2"]["value"] for row in rows}
    assert f2 == {"unet_v2": 0.75, "Constant 1": 0, "Constant 0": 0}
    outcome = cli(
        "evaluate", folder, *dummies, "--baselines", shutil.copytree(folder, tmp_path / "c")
    )
    assert (outcome.status, "cannot train" in outcome.err) == (2, True)


def test_a_night_that_cannot_be_used_is_named_and_stops_nothing(cli, folder):
    write_recording(folder / "unscored.edf", 5, 60)
    write_events(folder / "b-arousals.csv", [(50, 5)])
    result = cli("evaluate", folder, "--json").json
    assert [night["night"] for night in result["rows"][0]["nights"]] == ["a"]
    assert "unscored.edf" in str(result["warnings"]) and "--scoring" in str(result["warnings"])
    chosen = find_scored_nights(folder, pattern="*-arousals.csv").nights[1]
    assert [event.onset for event in chosen.events()] == [50]
    assert cli("evaluate", folder / "nothing").status == 2


def test_reras_among_breathing_events_are_no_rival_scoring(folder):
    write_events(folder / "a-flow.csv", [(20, 15, "RERA"), (200, 20, "Hypopnea")])
    assert [event.onset for event in find_scored_nights(folder).nights[0].events()] == [100, 300]


def test_time_that_the_physionet_mask_leaves_out_is_not_judged(cli, folder):
    mask = np.zeros((600 * 200, 1))
    mask[98 * 200 : 116 * 200], mask[480 * 200 :] = 1, -1
    with h5py.File(folder / "b-arousal.mat", "w") as file:
        file["data/arousals"] = mask
    protocols = cli("evaluate", folder, "--json").json["rows"][0]["nights"][1]["protocols"]
    assert protocols["alpec"]["fp"] == 0
    assert protocols["pointwise"]["recall"] == pytest.approx(6 / 18)
