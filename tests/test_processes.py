import pytest

from sleepreview.domain import SleepReviewError
from sleepreview.processes import run_in_process


def test_a_child_that_dies_while_starting_is_noticed(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(1)", encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    polls = iter(range(600))
    with pytest.raises(SleepReviewError, match="stopped unexpectedly"):
        run_in_process(print, bytes(5_000_000), progress=lambda *_: next(polls))
