"""Time the agreement report on simulated reviews. Target: 1,000 nights and 10 clinicians in 30 s.

By default every clinician reviews every 8-hour night, which is the dearest case: half the nights
blind with durations, half assisted. To build that quickly, 20 different nights are stored again
and again; the report reads and compares each copy. A quarter of the nights shows the growth.

The peer gives only F1 and kappa, and only between pairs, the textbook way: it reads the same
reviews, and uses SciPy's assignment solver and scikit-learn. It runs on 20 nights, scaled up.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import cohen_kappa_score

from sleepreview.demo.reviewers import SCORERS, Habits, simulate_review
from sleepreview.domain import EPOCH, Candidate, Event, Hypnogram, Kind, Scoring, Stage, StageRun
from sleepreview.review import Night, Proposal
from sleepreview.workspace import Workspace

DIFFERENT_NIGHTS = 20
SECONDS = 8 * 3600
TARGET_SECONDS = 30


def made_up_night(random: np.random.Generator) -> tuple[Scoring, Proposal]:
    """200 arousals, 120 runs of stages, and 260 candidates of which 180 are arousals."""
    times = np.sort(random.choice(SECONDS // 25 - 2, 280, replace=False)) * 25 + 10.0
    times = random.permutation(times + random.uniform(0, 8, len(times))).tolist()
    events = tuple(Event(onset, random.uniform(3, 14)) for onset in sorted(times[:200]))
    names = random.choice(["W", "N1", "N2", "N2", "N2", "N3", "N3", "R", "R"], 120)
    runs = tuple(StageRun(240.0 * n, 240.0, Stage(name)) for n, name in enumerate(names))
    onsets = sorted(round(onset, 2) for onset in times[20:])
    found = tuple(
        Candidate(t, t, round(t + 6, 2), random.random(), round(t + 2, 2)) for t in onsets
    )
    proposal = Proposal("made-up", "0" * 64, {Kind.AROUSAL: 0.15}, candidates=found)
    return Scoring(events, Hypnogram(runs)), proposal


def build(workspace: Workspace, clinicians: int, each_night: int) -> None:
    random = np.random.default_rng(0)
    workspace.mark_simulated()
    for number in range(DIFFERENT_NIGHTS):
        truth, proposal = made_up_night(random)
        night = Night(f"{number:032x}", f"simulated-{number}", SECONDS, simulated=True)
        at = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=18 * number)
        for turn in range(each_night):
            who = (number + turn) % clinicians
            like = SCORERS[who % len(SCORERS)]
            habits = Habits(f"Simulated scorer {who + 1}", like.noticed, like.invented, like.aim)
            shown = proposal if number % 2 else None
            simulate_review(workspace, night, truth, habits, shown, at, random)


def grow(workspace: Workspace, nights: int) -> None:
    folders = workspace.night_folders()
    for number in range(len(folders), nights):
        source, target = (
            folders[number % DIFFERENT_NIGHTS],
            workspace.night_folder(f"{number:032x}"),
        )
        shutil.copytree(source.folder, target.folder, ignore=shutil.ignore_patterns("*.lock"))


def peer_seconds(workspace: Workspace) -> float:
    start, epochs = time.process_time(), np.arange(SECONDS // EPOCH)
    for folder in workspace.night_folders()[:DIFFERENT_NIGHTS]:
        onsets = [np.array([e.onset for e in r.arousals]) for r in workspace.reviews(folder)]
        for a, b in combinations(onsets, 2):
            linear_sum_assignment(np.minimum(abs(a[:, None] - b), 15))
            cohen_kappa_score(np.isin(epochs, a // EPOCH), np.isin(epochs, b // EPOCH))
    return (time.process_time() - start) / DIFFERENT_NIGHTS


def report_seconds(workspace: Workspace, suffix: str) -> tuple[float, float]:
    """Of the whole command: wall time, and the processor time of all its processes."""
    target = workspace.folder / f"report.{suffix}"
    command = [sys.executable, "-m", "sleepreview", "report", "--out", str(target)]
    wall, cpu = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([*command, "--workspace", workspace.folder], check=True, stdout=subprocess.PIPE)
    return time.perf_counter() - wall, sum(os.times()[2:4]) - cpu


def measure(nights: int, clinicians: int, each_night: int, suffix: str) -> dict[str, object]:
    nights = max(nights, 4 * DIFFERENT_NIGHTS)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SLEEPREVIEW_HOME"] = folder
        workspace = Workspace(Path(folder, "workspace"))
        build(workspace, clinicians, each_night)
        grow(workspace, nights // 4)
        quarter, _ = report_seconds(workspace, suffix)
        grow(workspace, nights)
        wall, cpu = report_seconds(workspace, suffix)
        peer = peer_seconds(workspace) * nights
    return {
        "simulated": True,
        "nights": nights,
        "clinicians": clinicians,
        "reviews": nights * each_night,
        "format": suffix,
        "seconds": round(wall, 1),
        "cpu_seconds": round(cpu, 1),
        "target_seconds": TARGET_SECONDS * nights / 1000,
        "seconds_for_a_quarter": round(quarter, 1),
        "growth_for_four_times_the_nights": round(wall / quarter, 2),
        "peer_cpu_seconds": round(peer, 1),
        "cpu_ratio_to_peer": round(cpu / peer, 2),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=1000)
    parser.add_argument("--clinicians", type=int, default=10)
    parser.add_argument("--each-night", type=int, help="reviews of a night; default: everyone's")
    parser.add_argument("--format", default="pdf", choices=("pdf", "html", "csv", "json"))
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    each = max(2, min(given.each_night or given.clinicians, given.clinicians))
    result = measure(given.nights, given.clinicians, each, given.format)
    lines = "\n".join(f"{name}: {value}" for name, value in result.items())
    print(json.dumps(result) if given.json else lines)
