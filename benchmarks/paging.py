"""Times paging beside mne-qt-browser, each in its own process on one virtual 1920×1080 screen.

A step is timed from the moment its key is due until the X server has the new picture, so work
left over from the step before counts too. Keys come a quarter of a second apart, except in the
`held` case. The first page is timed from the start of the process.
"""

import argparse
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from sleepreview.domain import Event, Kind, Scoring
from sleepreview.formats import open_recording
from sleepreview.review import Mark, Verdict, codec
from sleepreview.review.log import Action
from sleepreview.simulation import simulate_night
from sleepreview.workspace import Workspace, detect_night
from sleepreview.workspace.scored_elsewhere import add_to_night, night_context

EVENTS = 10_000
_ROUNDS = 3
_EDITS = ("add", "move", "undo")


@contextlib.contextmanager
def virtual_screen() -> Iterator[str]:
    if not shutil.which("Xvfb"):
        sys.exit("This needs Xvfb: sudo apt-get install xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{server.stdout.readline().decode().strip()}"
        finally:
            server.terminate()


def crowd(workspace: Workspace, night_file: Path, count: int = EVENTS) -> Workspace:
    """A review with as many marks as the night has other events."""
    recording = open_recording(night_file)
    night = workspace.add_night(recording)
    onsets = np.sort(np.random.default_rng(0).uniform(0, night.duration - 5, (2, count)))
    events = tuple(Event(onset, 1.5, Kind.LIMB, "Limb movement") for onset in onsets[0].tolist())
    night_context(workspace, recording, night)
    add_to_night(workspace.night_folder(night.fingerprint), Scoring(events), "Benchmark")
    # In the second half, so that the candidates of the first stay unanswered.
    halved = ((night.duration + onsets[1]) / 2).tolist()
    marks = (Mark(n, Verdict.ADDED, onset) for n, onset in enumerate(halved, 1))
    steps = [(Action.MARK, {"mark": codec.dump_mark(mark)}) for mark in marks]
    steps.append((Action.VIEW, {"seen": [], "position": 600.0}))
    workspace.start_review(night, "Benchmark", steps=steps).close()
    return workspace


class Bench:
    def __init__(self, folder: Path, display: str) -> None:
        self._folder = folder
        self._environment = {**os.environ, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        self._count = 0

    def workspace(self, night: Path | None = None) -> Workspace:
        """A new one, with the scores of `night` cached."""
        self._count += 1
        workspace = Workspace(self._folder / f"workspace-{self._count}")
        if night:
            shared = Workspace(self._folder / "detected")
            detect_night(shared, open_recording(night))
            shutil.copytree(shared.cache_folder, workspace.cache_folder)
        return workspace

    def run(self, who: str, night: Path, workspace: Workspace, *cases: str) -> dict[str, Any]:
        print(f"{who}: {', '.join(cases) or 'first page'}", file=sys.stderr)
        home = str(workspace.folder / "home")
        places = {"SLEEPREVIEW_HOME": home, "SLEEPREVIEW_WORKSPACE": str(workspace.folder)}
        subject = Path(__file__).with_name("paging_subjects.py")
        command = [sys.executable, subject, who, night, str(time.time()), *cases]
        done = subprocess.run(
            command, env=self._environment | places, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(done.stderr)
        return json.loads(next(line for line in done.stdout.splitlines() if line.startswith("{")))


def in_turn(*sides: Callable[[], dict[str, Any]]) -> list[dict[str, Any]]:
    """Each side's medians over a few rounds, so that a slow minute falls on both alike."""
    rounds = [[run() for run in sides] for _ in range(_ROUNDS)]
    return [_medians(results) for results in zip(*rounds, strict=True)]


def _medians(results: Sequence[Any]) -> Any:
    if isinstance(results[0], dict):
        return {key: _medians([result[key] for result in results]) for key in results[0]}
    return median(results)


def measure(bench: Bench, folder: Path, long: bool) -> dict[str, Any]:
    night = folder / "night.edf"
    simulate_night(night, hours=8)
    # Ours starts on a night that it has never seen, so it must also fingerprint the file.
    ours_first, peer_first = (
        side["first_page_s"]
        for side in in_turn(
            lambda: bench.run("ours", night, bench.workspace()),
            lambda: bench.run("peer", night, bench.workspace()),
        )
    )
    peer, ours = in_turn(
        lambda: bench.run("peer", night, bench.workspace(), "page", "held", "page_5min"),
        lambda: bench.run(
            "ours", night, bench.workspace(night), "page", "jump", "held", "page_5min"
        ),
    )
    crowded = crowd(bench.workspace(night), night)
    few, many = in_turn(
        lambda: bench.run("ours", night, crowd(bench.workspace(night), night, 200), *_EDITS),
        lambda: bench.run("ours", night, crowd(bench.workspace(night), night, 2000), *_EDITS),
    )
    others = {
        "with_200_marks": few,
        "with_2000_marks": many,
        "with_10000_events": bench.run("ours", night, crowded, "page", "jump"),
        "during_inference": bench.run("ours", night, bench.workspace(), "busy"),
    }
    if long:
        simulate_night(days := folder / "days.edf", hours=72)
        others["with_72_hours"] = bench.run("ours", days, bench.workspace(days), "page", "jump")
    turn = peer["page"]["median_ms"]
    return {
        "page_ratio": turn / ours["page"]["median_ms"],
        "jump_ratio": turn / ours["jump"]["median_ms"],
        "first_page_ratio": peer_first / ours_first,
        "held_ratio": peer["held"]["median_ms"] / ours["held"]["median_ms"],
        "page_5min_ratio": peer["page_5min"]["median_ms"] / ours["page_5min"]["median_ms"],
        **{f"{it}_2000_over_200": many[it]["median_ms"] / few[it]["median_ms"] for it in _EDITS},
        "ours": {**ours, "cached_first_page_s": ours["first_page_s"], "first_page_s": ours_first},
        "peer": {**peer, "first_page_s": peer_first},
        **others,
        "night": "simulated: 8 h, 13 channels, 200 Hz",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--long", action="store_true", help="also a 72 h recording (1.4 GB)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, virtual_screen() as display:
        result = measure(Bench(Path(folder), display), Path(folder), options.long)
    if options.json:
        print(json.dumps(result))
    else:
        for name, value in result.items():
            print(f"{name:20}{value:.2f}" if isinstance(value, float) else f"{name:20}{value}")


if __name__ == "__main__":
    main()
