from itertools import pairwise

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from sleepreview.domain import Cause, FileError, Stage
from sleepreview.domain.events import Source
from sleepreview.gui.commands import COMMANDS
from sleepreview.review.queue import Show
from sleepreview.review.values import Mode


def verdicts(review):
    return [str(mark.verdict) for mark in review.marks]


def test_one_key_decides_stores_and_shows_the_next(reviewing):
    user, onsets = reviewing, [row.onset for row in reviewing.queue.rows]
    assert user.queue.current.onset == onsets[0]
    user.press("A", "R", "U", "3")
    assert verdicts(user.stored) == ["accepted", "rejected", "unsure", "accepted"]
    assert [mark.onset for mark in user.stored.marks] == onsets[:4]
    assert user.stored.marks[3].cause is Cause.RERA
    assert user.view.start < user.queue.current.onset == onsets[4] < user.view.end
    user.qtbot.waitUntil(lambda: "2 right, 1 false" in user.page.sidebar.figures.text)
    assert "Recall ≤ 1.00" in user.page.sidebar.figures.text


def test_undo_goes_back_to_where_the_decision_was(reviewing):
    user, first = reviewing, reviewing.queue.current
    user.press("A", "End", "Ctrl+Z")
    assert (user.queue.current, user.stored.marks) == (first, ())
    user.press("Ctrl+Y")
    assert verdicts(user.stored) == ["accepted"]


def test_a_key_never_decides_what_is_out_of_sight(reviewing):
    reviewing.press("Home")
    assert reviewing.queue.current is None
    reviewing.press("A")
    assert reviewing.stored.marks == ()
    assert "Nothing is selected" in reviewing.window.status.text


def test_dragging_moves_the_onset_and_a_slip_does_not(reviewing):
    user, onset = reviewing, reviewing.queue.current.onset
    user.drag(onset, onset + 0.05)
    assert user.stored.marks == ()
    user.drag(onset, onset - 2)
    assert user.stored.arousals[0].onset == pytest.approx(onset - 2, abs=0.05)
    user.press("]", "]")
    assert user.stored.arousals[0].onset == pytest.approx(onset - 1.5, abs=0.05)


def test_arousals_are_added_by_mouse_ruler_and_keyboard(reviewing):
    user = reviewing
    user.press("Home")
    user.double_click(5)
    user.drag(11, 15, Qt.KeyboardModifier.ShiftModifier)
    assert len(user.stored.arousals) == 1
    user.press("N")
    assert "less than 10 s" in user.window.status.text
    user.press("Right", ".", ".", "N")
    added = [(event.onset, event.duration) for event in user.stored.arousals]
    close = lambda value: pytest.approx(value, abs=0.06)  # noqa: E731
    assert added == [(close(5), 3), (close(11), close(4)), (close(45.5), 3)]
    user.press("Del")
    assert len(user.stored.arousals) == 2


def test_a_mark_right_beside_a_candidate_accepts_it(reviewing):
    reviewing.double_click(reviewing.queue.current.onset + 1)
    assert verdicts(reviewing.stored) == ["accepted"]


def test_finishing_names_arousals_that_are_too_close(reviewing):
    for onset in (700.0, 704.0):
        reviewing.page.desk.marking.add(onset)
    reviewing.decline()
    reviewing.press("Ctrl+Return")
    assert "Under 10 s from another: 2" in reviewing.messages[0]


def test_details_keep_markup_as_text(reviewing):
    def fill(dialog):
        dialog.verdict.setCurrentText("Rejected")
        dialog.reason.setCurrentText("Artefact")
        dialog.note.setText("<b>=1+1</b>")

    reviewing.expect(fill)
    reviewing.press("E")
    (mark,) = reviewing.stored.marks
    assert (mark.verdict, mark.reason, mark.note) == ("rejected", "Artefact", "<b>=1+1</b>")
    assert "<b>=1+1</b>" in reviewing.page.sidebar.heading.text


def test_a_decision_that_cannot_be_stored_is_not_shown_as_made(reviewing, monkeypatch):
    def refuse(entries):
        raise FileError("review", "the disk is full")

    user, first = reviewing, reviewing.queue.current
    with monkeypatch.context() as patch:
        patch.setattr(user.page.desk._session._log, "append", refuse)
        user.expect()
        user.press("A")
    assert "the disk is full" in user.messages[0]
    assert user.queue.current == first
    user.press("A")
    assert [mark.onset for mark in user.stored.marks] == [first.onset]


def test_reopening_resumes_at_the_next_candidate(reviewing, night_file):
    reviewing.press("A", "R")
    following = reviewing.queue.current
    reviewing.press("Ctrl+W")
    reviewing.open(night_file)
    assert reviewing.queue.current == following


def test_the_slider_previews_the_count_and_keeps_decisions(reviewing):
    user, panel = reviewing, reviewing.page.sidebar.threshold
    user.press("A")
    before = user.stored.candidates
    panel.slider.setSliderDown(True)
    panel.slider.setSliderPosition(97)
    assert "0.97, set by hand" in panel.facts.text
    assert user.stored.candidates == before
    panel.slider.setSliderDown(False)
    assert len(user.stored.candidates) < len(before)
    assert len(user.stored.arousals) == 1
    user.press("Shift+Q")
    assert user.queue.show is Show.NEAR_MISSES
    assert user.queue.rows and all(row.candidate.score < 0.97 for row in user.queue.rows)
    user.press("A")
    assert len(user.stored.arousals) == 2
    user.press("Ctrl+T")
    assert user.stored.candidates == before
    user.press("Ctrl+Z")
    assert (user.stored.proposal.threshold, len(user.stored.arousals)) == (0.97, 2)
    user.press("Ctrl+Z", "Ctrl+Z")
    assert (user.stored.candidates, len(user.stored.arousals)) == (before, 1)


def test_only_pages_that_stayed_and_could_be_read_count_as_seen(reviewing):
    user, session = reviewing, reviewing.page.desk
    user.page.moving.to_time(900)
    user.page.moving.to_time(1200)
    user.qtbot.waitUntil(lambda: 1210 in session.review.seen)
    assert 910 not in session.review.seen
    user.page.moving.set_lengths(300, 300)
    user.qtbot.wait(400)
    assert 1290 not in session.review.seen
    user.press("G")
    assert user.view.upper == (1380, 1410)


def test_a_stage_key_corrects_the_epoch_and_turns_the_page(reviewing):
    reviewing.press("Home", "Ctrl+5", "Ctrl+2")
    assert [reviewing.stored.hypnogram.stage_at(t) for t in (15, 45)] == [Stage.R, Stage.N2]
    assert reviewing.view.start == 60


def test_a_finished_review_takes_no_keys_until_it_is_reopened(reviewing):
    user = reviewing
    user.expect()
    user.press("Ctrl+Return", "A")
    assert "Still pending" in user.messages[0]
    assert (user.stored.finished, user.stored.marks) == (True, ())
    user.press("Alt+P")
    user.qtbot.waitUntil(lambda: not user.stored.finished)
    user.press("A")
    assert len(user.stored.marks) == 1


def test_no_key_has_two_meanings_and_no_decision_repeats(reviewing):
    keys = [QKeySequence(key).toString() for c in COMMANDS.values() for key in c.keys]
    assert "" not in keys
    assert len(keys) == len(set(keys))
    assert not any(reviewing.window.menus.actions[i].autoRepeat() for i in ("accept", "reject"))
    assert set(reviewing.page.handlers()) <= set(COMMANDS)


def test_a_accepts_the_span_that_is_drawn_and_either_end_can_be_moved(reviewing):
    user, item = reviewing, reviewing.queue.current
    user.press("A", "Up")
    (mark,) = user.stored.marks
    assert (mark.onset, mark.event.end) == pytest.approx((item.onset, item.end))
    assert (mark.duration >= 3, mark.duration_source) == (True, Source.PROPOSED)
    user.drag(item.end, item.end + 2)
    user.press("}", "}", "{")
    (mark,) = user.stored.marks
    assert (mark.onset, mark.event.end) == pytest.approx((item.onset, item.end + 2.25), abs=0.06)
    assert mark.duration_source is Source.SET


@pytest.mark.parametrize("mode", [Mode.ASSISTED, Mode.BLIND])
def test_a_drag_and_a_cause_key_mark_a_new_arousal_and_leave_the_earlier(user, night_file, mode):
    user.open(night_file, mode)
    user.press("Home")
    user.drag(2, 6)
    user.press("3")
    user.drag(20, 25)
    user.press("1", apart=0)
    user.drag(12, 12.6)
    marked = [(round(e.onset), round(e.duration), e.cause) for e in user.stored.arousals]
    assert marked == [(2, 4, Cause.RERA), (20, 5, Cause.SPONTANEOUS)]


def test_a_drag_over_a_candidate_accepts_it_with_that_span(reviewing):
    onset = reviewing.queue.current.onset
    reviewing.drag(onset - 1, onset + 9)
    (mark,) = reviewing.stored.marks
    assert (mark.verdict, mark.duration) == ("accepted", pytest.approx(10, abs=0.06))


def test_a_second_press_decides_nothing_that_was_not_seen(reviewing):
    reviewing.look()
    reviewing.page.desk.route.clock = lambda: 1e9
    reviewing.window.run("accept")
    reviewing.page.desk.route.clock = lambda: 1e9 + 0.06
    reviewing.window.run("accept")
    assert verdicts(reviewing.stored) == ["accepted"]
    assert "still pending" in reviewing.window.status.text


def test_the_keys_beside_a_and_r_change_nothing(reviewing):
    before = reviewing.stored
    reviewing.press("T", "Shift+T", "S")
    after = reviewing.stored
    assert (after.proposal, after.marks, after.spot_check) == (before.proposal, (), None)


def test_the_right_click_menu_acts_on_the_place_that_was_clicked(reviewing):
    def choose(time, text):
        canvas, point = reviewing.point(time)
        QTest.mouseClick(canvas, Qt.MouseButton.RightButton, pos=point)
        menu = QApplication.activePopupWidget()
        menu.close()
        reviewing.look()
        next(action for action in menu.actions() if action.text().startswith(text)).trigger()

    reviewing.press("Home")
    choose(10, "Add an arousal")
    choose(17, "End it")
    choose(14, "Accept as limb")
    (event,) = reviewing.stored.arousals
    assert (round(event.onset), round(event.end), event.cause) == (10, 17, Cause.LIMB)


def test_the_cause_is_shown_before_the_key_and_never_when_blind(reviewing, night_file, tmp_path):
    user, onset = reviewing, reviewing.queue.current.onset
    (events := tmp_path / "e.csv").write_text(f"onset,duration,label\n{onset - 16},15,Hypopnea\n")
    user.page.scorings.load([events], named=True)
    assert "after a hypopnea" in user.page.sidebar.heading.text
    user.press("A")
    assert (user.stored.marks[0].cause, user.stored.marks[0].cause_source) == (
        "respiratory",
        "proposed",
    )
    user.window.clinician = "Scorer B"
    user.open(night_file, Mode.BLIND)
    user.page.deciding.add(onset)
    assert (user.stored.marks[0].cause, user.page.sidebar.evidence.text) == (None, "")


def test_changing_ones_mind_on_the_last_candidate_leaves_it_one_mark(reviewing):
    rows = list(reviewing.queue.rows)
    before, last = min(pairwise(rows), key=lambda pair: pair[1].onset - pair[0].onset)
    for item in rows:
        if item not in (before, last):
            reviewing.page.desk.marking.reject(item)
    reviewing.page.moving.to_item(before)
    reviewing.press("R", "A", "R")
    assert verdicts(reviewing.stored) == ["rejected"] * len(rows)
    reviewing.page.desk.marking.accept(last)
    assert (len(reviewing.stored.marks), len(reviewing.stored.arousals)) == (len(rows), 1)
