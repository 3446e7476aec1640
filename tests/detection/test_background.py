"""Real child processes: results, errors, cancel, and death on either side."""

import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from sleepreview.detection import DetectionJob, Explainer, ScoreCache, find_candidates
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.explain import Silencer
from sleepreview.domain import CancelledError, FileError, SleepReviewError
from sleepreview.processes import run_in_process
from sleepreview.scoring.alpec import smooth
from tests.detection import children
from tests.detection.helpers import MODEL, leads_of, mirrored_scores, track


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finish(job):
    wait_for(lambda: (job.poll(), job.finished)[1])
    return job


@pytest.fixture
def job(night, tmp_path):
    job = DetectionJob(night, "night", MODEL, leads_of(night), tmp_path, first_at=700.0)
    yield job
    job.cancel()


def test_a_job_delivers_and_caches_the_nights_scores(job, night, night_scores, tmp_path):
    job.focus(10.0)
    assert (finish(job).error, job.progress) == (None, 1)
    for scores in (job.scores, ScoreCache(tmp_path).load("night", MODEL, leads_of(night))):
        np.testing.assert_allclose(track(scores), track(night_scores), atol=1e-4)
        assert scores.warnings == night_scores.warnings
        assert not scores.pending
    wait_for(lambda: gone(job._child.pid))


def test_cancel_ends_the_process_and_caches_nothing(job, tmp_path):
    wait_for(lambda: (job.poll(), job._child.doing)[1])
    job.cancel()
    assert (job.finished, job.error, job.poll()) == (True, None, False)
    wait_for(lambda: gone(job._child.pid))
    job.focus(10.0)
    assert not list(tmp_path.iterdir())


def test_a_dead_inference_process_is_reported(job):
    psutil.Process(job._child.pid).kill()
    assert "stopped unexpectedly" in finish(job).error


def test_a_night_that_has_gone_is_reported(night, tmp_path):
    gone = replace(night, path=tmp_path / "gone.edf")
    job = DetectionJob(gone, "night", MODEL, leads_of(night), tmp_path)
    assert "gone.edf: the file or its folder does not exist" in finish(job).error


def test_errors_cross_the_process_boundary():
    with pytest.raises(FileError, match=r"a\.edf: cause"):
        run_in_process(children.fail, FileError("a.edf", "cause"))
    with pytest.raises(SleepReviewError, match="Unexpected KeyError"):
        run_in_process(children.fail, KeyError("x"))


def test_cancel_from_the_progress_callback():
    pids = []

    def progress(share, doing):
        if doing:
            pids.append(int(doing))
            raise CancelledError

    with pytest.raises(CancelledError):
        run_in_process(children.linger, progress=progress)
    wait_for(lambda: gone(pids[0]))


def test_the_child_ends_when_its_parent_is_killed():
    script = "from tests.detection.children import parent; parent()"
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=root) as it:
        pid = int(it.stdout.readline())
        assert not gone(pid)
        it.kill()
    wait_for(lambda: gone(pid))


def test_an_explanation_is_the_score_with_one_input_silenced(night, night_scores):
    candidate = max(
        find_candidates(night_scores, MODEL, MODEL.card.thresholds), key=lambda c: c.score
    )
    peaks = Silencer(night, MODEL, leads_of(night)).peaks(candidate)
    inputs = architecture_of(MODEL.card).prepare(night, leads_of(night))
    inputs[0] = 0
    without_eeg = smooth(mirrored_scores(inputs), 50, 3)
    during = slice(round(candidate.start * 50), round(candidate.end * 50))
    assert peaks["eeg"] == pytest.approx(without_eeg[during].max(), abs=1e-4)

    explainer = Explainer(night, MODEL, leads_of(night))
    try:
        explainer.request(candidate)
        answers = wait_for(lambda: explainer.poll() or explainer.error)
    finally:
        explainer.close()
    assert answers == [(candidate, pytest.approx(peaks, abs=1e-4))]
