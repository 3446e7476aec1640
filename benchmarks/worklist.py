"""Time the worklist of a large lab, with no cache. Target: its first rows within a second.

    python benchmarks/worklist.py [--json] [--nights 5000]

Each night has one finished review of 8 simulated hours; 20 different nights are stored again and
again. The clock starts in a fresh process, after its imports. The files are in the system's
cache, so a network share will be slower. The window's drawing is not included.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

from sleepreview.workspace import Workspace
from sleepreview.workspace.worklist import Worklist

FIRST_ROWS = 40
"""About a screenful."""
TARGET_SECONDS = 1.0


def read(folder: Path) -> dict[str, float]:
    started, cpu = time.perf_counter(), time.process_time()
    listings = Worklist(Workspace(folder)).listings()
    rows = list(islice(listings, FIRST_ROWS))
    first = time.perf_counter() - started
    rows += listings
    if not all(row.standings for row in rows):
        raise SystemExit("A night is listed without its review.")
    return {
        "rows": len(rows),
        "first_rows_seconds": round(first, 3),
        "all_rows_seconds": round(time.perf_counter() - started, 2),
        "all_rows_cpu_seconds": round(time.process_time() - cpu, 2),
    }


def measure(folder: Path, nights: int) -> dict[str, object]:
    from report import build, grow

    workspace = Workspace(folder)
    build(workspace, clinicians=10, each_night=1)
    grow(workspace, nights)
    command = [sys.executable, __file__, "--read", str(folder)]
    no_cache, cached = (json.loads(subprocess.check_output(command)) for _ in range(2))
    return {
        "simulated": True,
        "first_rows": FIRST_ROWS,
        "target_seconds": TARGET_SECONDS,
        "no_cache": no_cache,
        "cached": cached,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=5000)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.read:
        print(json.dumps(read(options.read)))
        return
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SLEEPREVIEW_HOME"] = folder
        result = measure(Path(folder, "workspace"), options.nights)
    lines = (f"{key.replace('_', ' ')}: {value}" for key, value in result.items())
    print(json.dumps(result) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
