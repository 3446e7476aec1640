"""What a script can rely on."""

import inspect

import pytest

import sleepreview
from sleepreview import Candidate, Event, SleepReviewError
from sleepreview.domain import Kind
from sleepreview.scoring.counts import Counts
from tests.reports.helpers import write_events
from tests.workspace.helpers import detected, write_night

NAN = float("nan")
BAD_CALLS = {
    "cause": lambda it, night: it.accept(it.pending[0], cause="coffee"),
    "cause of an added one": lambda it, night: it.add(700, cause=3),
    "onset": lambda it, night: it.accept(it.pending[0], onset="soon"),
    "duration": lambda it, night: it.accept(it.pending[0], duration=0),
    "negative duration": lambda it, night: it.add(700, -1),
    "not a number": lambda it, night: it.add(NAN),
    "after the night": lambda it, night: it.add(9e9),
    "no candidate": lambda it, night: it.reject(None),
    "foreign candidate": lambda it, night: it.unsure(Candidate(1, 1, 2, 0.5, 1)),
    "threshold": lambda it, night: it.detect(threshold="high"),
    "model": lambda it, night: it.detect(model=7),
    "seen": lambda it, night: it.mark_seen(50, 10),
    "scoring": lambda it, night: it.load("stages.csv"),
    "target": lambda it, night: it.export(None),
    "ending": lambda it, night: it.export(night.path.with_suffix(".doc")),
    "path": lambda it, night: sleepreview.open_recording(3),
    "recording": lambda it, night: sleepreview.detect(night.path),
    "reviewer": lambda it, night: sleepreview.Review(night, None),
    "option": lambda it, night: sleepreview.read_scoring(night.path, colour="red"),
    "value of an option": lambda it, night: sleepreview.read_scoring(night.path, dates="any"),
    "reference": lambda it, night: sleepreview.score(None, []),
    "event": lambda it, night: sleepreview.score([Event(NAN)], []),
    "imported duration": lambda it, night: sleepreview.import_scoring(
        night, sleepreview.Scoring((Event(5, NAN),)), "B"
    ),
}


def test_bad_input_raises_our_error_and_stores_nothing(workspace, tmp_path):
    recording, others = detected(workspace, write_night(tmp_path / "night.edf")), {}
    with sleepreview.Review(recording, "A") as review:
        review.detect()
        for name, call in BAD_CALLS.items():
            with pytest.raises(Exception) as raised:
                call(review, recording)
            if not isinstance(raised.value, SleepReviewError):
                others[name] = raised.value
    assert others == {}
    assert [review.marks for review in workspace.reviews()] == [()]


def test_only_arousals_are_scored():
    events = [Event(100), Event(200, 10, Kind.RESPIRATORY, "Apnea")]
    found = [Candidate(100, 100, 105, 0.9, 102), Candidate(400, 400, 402, 0.9, 401, Kind.LIMB)]
    assert sleepreview.score(events, found) == Counts(1, 0, 0)


def test_a_scoring_is_read_with_the_workspaces_vocabulary(cli, tmp_path):
    path, lab = write_events(tmp_path / "lab.csv", [(10, 5, "WR")]), tmp_path / "lab"
    cli("labels", "teach", "WR", "arousal-limb", "--workspace", lab)
    assert sleepreview.read_scoring(path).arousals == ()
    assert sleepreview.read_scoring(path, workspace=lab).arousals[0].cause == "limb"


def test_every_public_name_has_a_docstring():
    public = [getattr(sleepreview, name) for name in sleepreview.__all__ if name[0] != "_"]
    public += [it for name, it in vars(sleepreview.Review).items() if name[0] != "_"]
    assert [it for it in public if not inspect.getdoc(it)] == []
