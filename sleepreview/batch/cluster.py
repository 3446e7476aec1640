"""Runs the archive's job on a Dask cluster, whose workers see the same paths."""

import queue
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from sleepreview.batch.run import BatchJob, DetectedNight, Task, failure
from sleepreview.domain import Progress, SleepReviewError

_CONNECT_SECONDS = 10


def run_on_cluster(
    address: str, job: BatchJob, tasks: Sequence[Task], progress: Progress
) -> Iterator[DetectedNight]:
    """Outcomes as they finish. The scheduler gives a lost worker's nights to another."""
    with _connect(address) as client:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting = {}
        for task in tasks:
            # A random key, because keys show in the cluster's logs and paths can name patients.
            future = client.submit(job.run, task, key=f"night-{uuid.uuid4().hex}")
            future.add_done_callback(finished.put)
            waiting[future.key] = task, future
        while waiting:
            done = len(tasks) - len(waiting)
            progress(done / len(tasks), f"{done} of {len(tasks)} nights done on the cluster")
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                if client.status != "running":
                    raise _lost(address) from None
                continue
            yield _outcome(address, waiting.pop(future.key)[0], future)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise SleepReviewError(
            "--scheduler needs Dask. Install SleepReview with its extra: sleepreview[cluster]."
        ) from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SleepReviewError(f"{address}: no Dask scheduler answers there ({error}).") from error


def _outcome(address: str, task: Task, future: Any) -> DetectedNight:
    from distributed import KilledWorker

    try:
        outcome: DetectedNight = future.result()
    except KilledWorker:
        return failure(task.path, SleepReviewError("every worker that took this night died"))
    except Exception as error:  # Whatever a worker raises arrives here, such as a failed import.
        if future.cancelled():
            raise _lost(address) from error
        return failure(task.path, error)
    return outcome


def _lost(address: str) -> SleepReviewError:
    return SleepReviewError(
        f"{address}: the connection to the scheduler was lost. "
        "Finished nights are kept; run the same command again for the rest."
    )
