"""Kills the window at random moments while it decides and exports, and checks what is left.

After each command the window reports the marks that it shows. After each kill the review must
hold exactly those, or those and the one change in flight, and every file that has an export's
name must be whole to pyedflib.
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import closing
from itertools import count, pairwise
from pathlib import Path
from typing import TextIO

import pyedflib

from sleepreview.gui.app import application
from sleepreview.gui.main_window import MainWindow
from sleepreview.gui.preferences import Preferences
from sleepreview.review import Mode, read_review
from sleepreview.review.log import Entry, Log
from sleepreview.review.state import ReviewState
from sleepreview.simulation import simulate_night
from sleepreview.workspace import Workspace
from sleepreview.workspace.counting import review_of
from sleepreview.workspace.exporting import ExportChoices, export_review, plan_export

COMMANDS = ("accept", "reject", "unsure", "cause_rera", "onset_later", "undo", "redo", "next_row")
SECONDS = 1200


def entries_of(review_file: Path) -> list[Entry]:
    with closing(Log(review_file)) as log:
        return list(log.entries())


def work(night: Path, seed: int, screen: TextIO) -> None:
    app, rng = application(), random.Random(seed)
    window = MainWindow(Workspace(), Preferences(), "Scorer A")
    window.show()
    window.open_night(night, Mode.ASSISTED)
    if (page := window.page) is None:
        sys.exit("The night did not open.")
    desk = page.desk
    # The window ignores a key that comes sooner than anyone could have seen the candidate.
    desk.route.clock = count(time.monotonic()).__next__
    for step in count():
        if step and rng.random() < 0.08:
            target = night.with_name(f"export-{seed}-{step}.edf")
            plan = plan_export(desk.workspace, desk.named, desk.review, ExportChoices(signals=True))
            export_review(desk.workspace, desk.named, plan, target)
        elif rng.random() < 0.1:
            page.deciding.add(rng.uniform(0, SECONDS - 10))
        else:
            window.run(rng.choice(COMMANDS))
        app.processEvents()
        shown = sorted([item.onset, item.state] for item in desk.queue.items if item.mark)
        print(json.dumps([len(entries_of(desk.review_file)), shown]), file=screen, flush=True)


def run_and_kill(night: Path, seed: int) -> list[str]:
    """The lines that the window got out before it died."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            work(night, seed, os.fdopen(writing, "w"))
        finally:
            traceback.print_exc()
            os._exit(1)
    os.close(writing)
    with os.fdopen(reading) as screen:
        rng = random.Random(-seed)
        lines = [screen.readline() for _ in range(rng.randint(1, 15))]
        time.sleep(rng.uniform(0, 0.15))
        os.kill(child, signal.SIGKILL)
        if os.waitpid(child, 0)[1] != signal.SIGKILL:
            sys.exit("The window ended by itself.")
        return [line for line in (*lines, *screen) if line.endswith("\n")]


def check_review(path: Path, last: str) -> None:
    length, shown = json.loads(last)
    read_review(path)
    entries = entries_of(path)
    marks = ReviewState(path, entries[:length]).marks.values()
    if len(entries) < length or sorted([mark.onset, mark.verdict] for mark in marks) != shown:
        sys.exit("A decision that was shown as made is lost.")


def check_exports(folder: Path, tally: Counter[str]) -> None:
    for export in folder.glob("export-*"):
        with pyedflib.EdfReader(str(export)) as reader:
            if reader.file_duration != SECONDS:
                sys.exit(f"{export.name} is cut short.")
        tally["exports_whole"] += 1
        export.unlink()
    for scratch in folder.glob(".*.part"):
        tally["kills_during_an_export"] += 1
        scratch.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    kills, tally = parser.parse_args().kills, Counter[str]()
    with tempfile.TemporaryDirectory() as name:
        os.environ.update(
            QT_QPA_PLATFORM="offscreen",
            QT_LOGGING_RULES="default.warning=false",
            SLEEPREVIEW_HOME=name,
            SLEEPREVIEW_WORKSPACE=f"{name}/workspace",
        )
        simulate_night(night := Path(name) / "night.edf", hours=SECONDS / 3600)
        # In a process of its own: its threads would not survive the forks.
        subprocess.run(
            [sys.executable, "-m", "sleepreview", "detect", night], check=True, capture_output=True
        )
        for seed in range(kills):
            lines = run_and_kill(night, seed)
            (folder,) = (workspace := Workspace()).night_folders()
            check_review(review_of(workspace, folder, "Scorer A", night).path, lines[-1])
            check_exports(night.parent, tally)
            marks = [json.loads(line)[1] for line in lines]
            tally["decisions_shown"] += sum(a != b for a, b in pairwise(marks))
    print(json.dumps({"kills": kills, **tally}))


if __name__ == "__main__":
    main()
