import pytest

from sleepreview.domain import Event, SleepReviewError
from sleepreview.review.queue import Queue
from sleepreview.workspace import store_scoring
from sleepreview.workspace.adjudication import start_consensus
from tests.review.helpers import NIGHT, states


def test_a_consensus_accepts_what_all_marked_and_queues_the_rest(workspace):
    scorings = {"A": (100, 500), "B": (102, 900), "C": (101, 903)}
    reviews = [store_scoring(workspace, NIGHT, n, map(Event, ts)) for n, ts in scorings.items()]
    with start_consensus(workspace, reviews, "A") as session:
        assert states(session.review) == {101: "accepted", 500: "pending", 900: "pending"}
        assert [row.onset for row in Queue(session.review, list).rows] == [500, 900]
    assert workspace.settings.people == ["A", "B", "C"]
    with pytest.raises(SleepReviewError, match="at least two"):
        start_consensus(workspace, reviews[:1], "A")
