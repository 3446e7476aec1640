import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sleepreview.domain import Cause, SleepReviewError, Stage
from sleepreview.review import Mode, ReviewSession, read_review
from sleepreview.review.history import history
from sleepreview.review.items import too_close
from sleepreview.review.queue import Order, Queue, Show
from sleepreview.workspace import Workspace
from sleepreview.workspace.counting import current_file
from tests.review.helpers import NIGHT, at, candidate, proposal, stages, states


def test_a_decision_is_on_disk_before_the_call_returns(session):
    session.accept(at(session, 100), Cause.RERA)
    session.reject(at(session, 200), "Artefact")
    session.unsure(at(session, 300))
    session.add(555.125, 4.5)
    stored = read_review(session.state.path)
    assert list(states(stored).values()) == ["accepted", "rejected", "unsure", "pending", "added"]
    assert [(e.onset, e.duration, e.cause) for e in stored.arousals] == [
        (100, 8, Cause.RERA),
        (555.125, 4.5, None),
    ]


def test_another_threshold_or_model_drops_and_moves_no_decision(session):
    session.put(replace(session.accepted(at(session, 100)), onset=97.5))
    session.reject(at(session, 200))
    session.propose(proposal(300, threshold=0.6))
    assert states(session.review) == {97.5: "accepted", 200: "rejected", 300: "pending"}
    session.propose(replace(proposal(101, 199, 250), model="other"))
    assert states(session.review) == {97.5: "accepted", 200: "rejected", 250: "pending"}


NAMES = ("accept", "reject", "unsure", "add", "remove", "undo", "redo")
ACTIONS = st.lists(
    st.tuples(
        st.sampled_from(NAMES),
        st.integers(0, 3),
    ),
    max_size=25,
)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(ACTIONS)
def test_undo_and_redo_match_a_stack_of_copies_and_survive_reopening(tmp_path_factory, actions):
    with Workspace(tmp_path_factory.mktemp("w")).start_review(NIGHT, "A") as session:
        session.propose(proposal(100, 200, 300, 400))
        past, future = [states(session.review)], []
        for number, (name, index) in enumerate(actions):
            item = session.review.items[index]
            if name == "undo":
                future += [past.pop()] if len(past) > 1 else []
                session.undo()
            elif name == "redo":
                past += [future.pop()] if future else []
                session.redo()
            else:
                if name == "add":
                    session.add(1000.0 + number)
                elif name != "remove":
                    getattr(session, name)(item)
                elif item.mark:
                    session.remove(item.mark)
                if states(session.review) != past[-1]:
                    past, future = [*past, states(session.review)], []
            assert states(session.review) == past[-1]
    assert read_review(session.state.path) == session.review
    with ReviewSession(session.state.path) as again:
        for expected in reversed(past):
            assert states(again.review) == expected
            again.undo()


def test_the_log_cannot_be_rewritten_and_tells_who_did_what(session):
    session.accept(at(session, 100))
    session.undo()
    told = [(who, what) for _, who, what in history(session.entries())]
    assert told[-1] == ("Scorer A", "Undid: Accepted: arousal at +0:01:40 (8.0 s)")
    assert "threshold 0.15" in told[1][1]
    with closing(sqlite3.connect(session.state.path)) as db, pytest.raises(sqlite3.IntegrityError):
        db.execute("DELETE FROM log")


@pytest.mark.parametrize("mark", [(-1, None), (3600, None), (float("nan"), None), (5, -2.0)])
def test_an_impossible_mark_is_refused(session, mark):
    with pytest.raises(SleepReviewError):
        session.add(*mark)
    assert read_review(session.state.path).marks == ()


def test_a_finished_review_changes_only_after_reopening(session):
    session.finish()
    with pytest.raises(SleepReviewError, match="Reopen"):
        session.accept(at(session, 100))
    session.reopen()
    session.accept(at(session, 100))
    assert not read_review(session.state.path).finished


def test_wake_is_set_aside_but_its_edge_stays_in_the_queue(session):
    session.set_hypnogram(stages(wake_until=210))
    assert [item.aside for item in session.review.items] == [True, False, False, False]
    queue = Queue(session.review, list)
    queue.refresh(session.review, Show.ASIDE)
    assert [row.onset for row in queue.rows] == [100]
    session.set_stage(90, Stage.N1)
    assert session.review.pending == 4


def test_the_queue_sorts_wraps_and_keeps_its_table_in_step(session):
    found = tuple(candidate(100.0 * n, score) for n, score in enumerate((0.3, 0.9, 0.5), 1))
    session.propose(replace(proposal(), candidates=found))
    queue = Queue(session.review, list)
    queue.order = Order.HIGHEST
    queue.refresh(session.review)
    assert [row.onset for row in queue.rows] == [200, 300, 100]
    queue.current = queue.rows[2]
    assert queue.changed(None, session.accept(queue.rows[0]))
    assert queue.neighbour(1, 0, waiting=True).onset == 300
    assert queue.items == session.review.items
    assert queue.table.in_state(queue.rows[0].state).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("onset", "close"), [(1009, True), (1014, True), (1016, False), (989, False)]
)
def test_arousals_need_ten_seconds_between_them(session, onset, close):
    session.add(1000, 5)
    session.add(onset)
    assert bool(too_close(session.review.items, at(session, onset))) is close


def test_a_blind_review_never_holds_the_model(workspace):
    with workspace.start_review(NIGHT, "A", Mode.BLIND) as session:
        session.propose(proposal(100))
        session.reveal()
        session.propose(proposal(100))
    assert read_review(session.state.path).proposal is None


def test_a_second_look_shows_only_the_disagreements(workspace):
    with workspace.start_review(NIGHT, "A", Mode.SECOND_LOOK) as session:
        session.add(103)
        session.add(700)
        session.reveal()
        session.propose(proposal(100, 200))
        queue = Queue(session.review, list)
        assert [(row.onset, row.disputed) for row in queue.rows] == [(200, False), (700, True)]
        session.reject(queue.rows[1])
        assert [mark.onset for mark in session.review.first_pass if mark.stands] == [103, 700]


@pytest.mark.parametrize(
    "name", ["../../up", "<b>=1+1</b>", "Émile/Ü \\ *?", "名前", "'; DROP TABLE log"]
)
def test_any_name_stays_text_and_inside_the_workspace(workspace, name):
    workspace.start_review(NIGHT, name).close()
    path = current_file(workspace.night_folder(NIGHT.fingerprint), name.upper())
    assert path.parent == workspace.night_folder(NIGHT.fingerprint).folder / "reviews"
    assert read_review(path).clinician == name
