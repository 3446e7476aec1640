"""The pages and keys that a night takes, in one pass and with a spot check.

    python benchmarks/review_cost.py RECORDING STAGES [--json]

A script works at the same desk as the window, with a clock of its own. It accepts every candidate
and finds nothing else, so this counts the way through the night and not the clinician's work on
it. The opening page counts, and so does every move of the view, however short. Scoring by hand
takes one page for each epoch of sleep.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import numpy as np

from sleepreview.domain import EPOCH, Recording, Scoring
from sleepreview.formats import open_recording, read_scoring
from sleepreview.review.one_pass import Stop
from sleepreview.workspace import Workspace
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.opening import OpenNight
from sleepreview.workspace.route import Way

TARGETS = {"one_pass": 1.1, "spot_check": 0.45}
SECONDS_A_KEY = 1.0


class Clinician:
    """Looks at each page for a second, and then presses one key."""

    def __init__(self, workspace: Workspace, recording: Recording, name: str) -> None:
        self.pages, self.keys, self.decisions = 1, 0, 0
        self._now = 0.0
        review_file = OpenNight(workspace, recording, name).begin()
        self.desk = Desk(workspace, recording, review_file, lambda: self._now)

    def follow(self, stop: Stop | None) -> None:
        """From the key that led to `stop`, until the way ends."""
        route, queue = self.desk.route, self.desk.queue
        self.keys += 1
        while stop:
            self._show(stop)
            self.keys += 1
            if (item := queue.current) and item.waiting:
                stop = route.upcoming()
                self.desk.marking.accept(item)
                self.decisions += 1
            else:
                stop = route.take(route.way)

    def _show(self, stop: Stop) -> None:
        start = max(0.0, min(stop.start, self.desk.night.duration - EPOCH))
        page = (start, start + EPOCH)
        self.pages += int(page != self.desk.route.page)
        self.desk.queue.current = stop.item
        self.desk.route.show(page)
        self._now += SECONDS_A_KEY
        self.desk.route.note_seen(shows_eeg=True, position=start)

    def prepare(self, stages: Scoring) -> None:
        self.desk.load_scoring(stages)
        self.desk.detect_now(device="cpu")
        self._show(Stop(0.0))


def one_pass(clinician: Clinician) -> None:
    clinician.follow(clinician.desk.route.take(Way.ONE_PASS))
    if not clinician.desk.review.covered:
        raise SystemExit("The pass left some of the sleep unseen.")


def spot_check(clinician: Clinician) -> None:
    route = clinician.desk.route
    clinician.follow(route.take(Way.CANDIDATES))
    if clinician.desk.review.covered:
        return
    clinician.follow(route.begin_spot_check(np.random.default_rng(0)))
    seen, drawn = route.spot_check_progress or (0, 1)
    if seen < drawn:
        raise SystemExit("The spot check left some of its pages unseen.")


def measure(workspace: Workspace, recording: Recording, stages: Scoring) -> dict[str, float]:
    if stages.hypnogram is None or not (sleep := stages.hypnogram.sleep & recording.recorded):
        raise SystemExit("The stages hold no sleep within this recording.")
    epochs = round(sleep.seconds / EPOCH)
    result: dict[str, float] = {"sleep_epochs": epochs}
    for way in (one_pass, spot_check):
        name = way.__name__
        clinician = Clinician(workspace, recording, name)
        with clinician.desk as desk:
            clinician.prepare(stages)
            way(clinician)
            if desk.review.pending:
                raise SystemExit(f"{name}: {desk.review.pending} candidates were never shown.")
        result |= {
            "candidates": clinician.decisions,
            f"{name}_pages": clinician.pages,
            f"{name}_keys": clinician.keys,
            f"{name}_pages_per_epoch": round(clinician.pages / epochs, 3),
            f"{name}_target": TARGETS[name],
        }
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("stages", type=Path)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, open_recording(options.recording) as recording:
        os.environ["SLEEPREVIEW_HOME"] = folder
        stages = read_scoring(options.stages, recording)
        result = measure(Workspace(Path(folder, "workspace")), recording, stages)
    lines = (f"{key.replace('_', ' ')}: {value}" for key, value in result.items())
    print(json.dumps(result) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
