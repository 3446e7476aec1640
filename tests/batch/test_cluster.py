"""`--scheduler` on a Dask cluster of two worker processes on the loopback interface."""

import contextlib
import os
import socket
import subprocess
import sys
import time

import pytest

from sleepreview.batch.cluster import run_on_cluster
from sleepreview.batch.run import BatchJob, Task
from sleepreview.domain import SleepReviewError
from sleepreview.simulation import simulate_night
from tests.detection.helpers import MODEL

distributed = pytest.importorskip("distributed")

# A worker whose second night kills it, unless another worker has already died that way.
MORTAL = """
import os
from sleepreview.batch import run
from sleepreview.workspace import detect_night as run_night

started = []

def detect_night(*arguments, **options):
    started.append(1)
    if len(started) == 2:
        try:
            open(os.environ["GRAVE"], "x")
            os._exit(1)
        except FileExistsError:
            pass
    return run_night(*arguments, **options)

run.detect_night = detect_night
"""


@contextlib.contextmanager
def cluster(tmp_path, workers):
    """Yields the scheduler's address and its process."""
    (tmp_path / "mortal.py").write_text(MORTAL)
    file, local = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    environment = {**os.environ, "GRAVE": str(tmp_path / "grave"), "OMP_NUM_THREADS": "1"}
    worker = ("worker", "--no-nanny", "--nthreads", "1", "--preload", tmp_path / "mortal.py")
    processes = [
        subprocess.Popen(
            [
                *(sys.executable, "-m", f"distributed.cli.dask_{role}", *options, *local),
                *("--dashboard-address", "127.0.0.1:0", "--scheduler-file", file),
            ],
            env=environment,
            cwd=tmp_path,
        )
        for role, *options in (("scheduler", "--port", "0"), *[worker] * workers)
    ]
    try:
        deadline = time.monotonic() + 120
        while not file.exists():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        with distributed.Client(scheduler_file=str(file), set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=120)
            found = client.scheduler.address
        yield found, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_worker_lost_midway_loses_no_night(cli, tmp_path):
    nights = tmp_path / "nights"
    nights.mkdir()
    for seed in range(5):
        simulate_night(nights / f"{seed}.edf", seed=seed, hours=0.01)
    (nights / "bad.edf").write_bytes(b"no night")

    def run(name, *options):
        place = ("--out", tmp_path / name, "--workspace", tmp_path / f"{name}-workspace")
        outcome = cli("detect", nights, "--threshold", "0.02", *place, *options)
        assert outcome.out.endswith("5 done, 0 skipped, 1 failed.\n"), outcome.err
        return {path.name: path.read_text("utf-8") for path in (tmp_path / name).glob("*.csv")}

    with cluster(tmp_path, workers=2) as (address, _):
        there = run("cluster", "--scheduler", address)
    assert (tmp_path / "grave").exists()
    assert there == run("here")
    assert len(there) == 6 and "rousal" in "".join(there.values())


def test_a_lost_scheduler_ends_the_run_with_a_message(night_file, tmp_path, monkeypatch):
    monkeypatch.setattr("sleepreview.batch.cluster._CONNECT_SECONDS", 3)
    with cluster(tmp_path, workers=0) as (address, scheduler):
        outcomes = run_on_cluster(
            address, BatchJob(tmp_path, MODEL), [Task(night_file)], lambda *_: scheduler.kill()
        )
        with pytest.raises(SleepReviewError, match="connection to the scheduler was lost"):
            next(outcomes)


def test_no_scheduler_at_the_address(cli, night_file, monkeypatch):
    monkeypatch.setattr("sleepreview.batch.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = cli("detect", night_file, "--scheduler", address)
    assert outcome.status == 2 and f"{address}: no Dask scheduler answers" in outcome.err


def test_without_dask_the_extra_is_named(cli, night_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("detect", night_file, "--scheduler", "unused")
    assert outcome.status == 2 and "[cluster]" in outcome.err
