import pytest

from sleepreview.domain import Cause, Event, SleepReviewError, Source
from sleepreview.review.queue import Queue
from sleepreview.workspace import store_scoring
from sleepreview.workspace.adjudication import start_consensus
from tests.review.helpers import NIGHT, at, states


def test_a_consensus_accepts_what_all_marked_and_queues_the_rest(workspace):
    scorings = {"A": (100, 500), "B": (102, 900), "C": (101, 903)}
    reviews = [store_scoring(workspace, NIGHT, n, map(Event, ts)) for n, ts in scorings.items()]
    with start_consensus(workspace, reviews, "A") as session:
        assert states(session.review) == {101: "accepted", 500: "pending", 900: "pending"}
        assert [row.onset for row in Queue(session.review, list).rows] == [500, 900]
    assert workspace.settings.people == ["A", "B", "C"]
    with pytest.raises(SleepReviewError, match="at least two"):
        start_consensus(workspace, reviews[:1], "A")


def consensus(workspace, *scorings):
    reviews = [store_scoring(workspace, NIGHT, f"S{n}", it) for n, it in enumerate(scorings)]
    return start_consensus(workspace, reviews, "A")


def test_marks_that_share_no_time_are_a_disagreement(workspace):
    with consensus(workspace, [Event(100, 5)], [Event(111, 4)]) as session:
        assert states(session.review) == {100: "pending", 111: "pending"}
        session.accept(at(session, 111))
        assert session.review.arousals == (Event(111, 4),)


def test_what_is_agreed_is_one_scorers_own_mark(workspace):
    first = [Event(100, 14, cause=Cause.LIMB), Event(500, 5, cause=Cause.LIMB)]
    second = [Event(111, 4, cause=Cause.LIMB), Event(501, 9, cause=Cause.SNORE)]
    with consensus(workspace, first, second) as session:
        assert session.review.arousals == (first[0], Event(500, 5))
        assert {event.duration_source for event in session.review.arousals} == {Source.TAKEN}
