"""What the tests run in child processes. Kept apart, so that the children start quickly."""

import os
import time

from sleepreview.processes import run_in_process


def fail(error, progress):
    raise error


def linger(progress):
    progress(0.5, str(os.getpid()))
    time.sleep(600)


def parent():
    run_in_process(linger, progress=lambda share, doing: doing and print(doing, flush=True))
