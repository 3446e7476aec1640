"""One pass and the spot check, with a made-up clock in place of a person."""

from itertools import count

import numpy as np
import pytest

from sleepreview.domain import SleepReviewError
from sleepreview.reports.night_figures import summarise
from sleepreview.review.one_pass import needs
from sleepreview.workspace.calibration import advise
from sleepreview.workspace.route import Way
from tests.reports.helpers import MODEL
from tests.workspace.helpers import annotations, detected, export, near, open_desk, rounded

SLEEP_EPOCHS = 110
SECONDS = count()


def look(desk, stop, length=30.0):
    """Bring the page on screen, and stay on it for a second."""
    desk.route.clock = SECONDS.__next__
    desk.queue.current = stop.item
    desk.route.show((stop.start, stop.start + length))
    desk.route.note_seen(shows_eeg=True)


def one_pass(desk, length=30.0):
    """The pages shown, and the onsets of the candidates that the pass stopped at."""
    pages, asked = [], []
    desk.route.show((0, length))
    stop = desk.route.take(Way.ONE_PASS)
    while stop:
        look(desk, stop, length)
        pages.append(stop.start)
        item, stop = stop.item, desk.route.upcoming()
        if item:
            first, last = needs(item, length)
            assert desk.route.page[0] - 0.01 <= first and last <= desk.route.page[1] + 0.01
            asked.append(desk.marking.accept(item))
        assert len(pages) < 1000
    return pages, rounded(asked)


@pytest.mark.parametrize("length", [10.0, 30.0])
def test_one_pass_shows_all_sleep_and_stops_at_every_candidate(workspace, recording, length):
    onsets = [305, 328, 345, 359, 600, 629, 871, 1215, 2000, 2013, 3585]
    detected(workspace, recording.path, dict.fromkeys(onsets, 0.8))
    with open_desk(workspace, recording) as desk:
        candidates = rounded(desk.queue.rows)
        pages, asked = one_pass(desk, length)
        assert asked == candidates and len(asked) >= 9
        assert desk.review.covered and pages == sorted(pages)
        assert len(set(pages)) * length <= 1.1 * SLEEP_EPOCHS * 30


def test_a_pass_is_taken_up_where_it_was_left(workspace, recording):
    with open_desk(workspace, recording) as desk:
        stop = desk.route.take(Way.ONE_PASS)
        while not stop.item:
            look(desk, stop)
            stop = desk.route.upcoming()
        look(desk, stop)
        desk.marking.accept(stop.item)
    with open_desk(workspace, recording) as desk:
        assert desk.route.way is Way.ONE_PASS
        pages, asked = one_pass(desk)
        assert (pages[0] >= stop.start + 30, asked) == (True, [900, 1200, 1500])


@pytest.mark.parametrize(
    ("page", "eeg", "dwell", "seen"),
    [(30, True, 1, 30), (30, False, 1, 0), (120, True, 1, 0), (30, True, 0.05, 0)],
)
def test_a_page_is_seen_only_if_it_could_have_shown_an_arousal(desk, page, eeg, dwell, seen):
    desk.route.clock = iter([0, dwell]).__next__
    desk.route.show((600, 600 + page))
    desk.route.note_seen(shows_eeg=eeg)
    assert desk.review.seen.seconds == seen


def test_nobody_can_have_seen_a_candidate_that_has_just_appeared(desk):
    desk.route.clock = iter([0, 0.06, 0.5]).__next__
    desk.queue.current = near(desk, 600)
    desk.route.show((590, 620))
    assert [desk.route.just_appeared, desk.route.just_appeared] == [True, False]


def answer_candidates(desk):
    while stop := desk.route.take(Way.CANDIDATES):
        look(desk, stop)
        desk.marking.accept(stop.item)


def spot_check(desk, finds=0):
    pages, stop = [], desk.route.begin_spot_check(np.random.default_rng(0))
    while stop:
        look(desk, stop)
        pages.append(stop.start)
        if len(pages) % 3 == 0 and finds and stop.start > 1600:
            desk.marking.add(stop.start + 15)
            finds -= 1
        stop = desk.route.upcoming()
    return pages


def test_the_spot_check_comes_after_the_candidates_and_is_drawn_once(workspace, recording):
    with open_desk(workspace, recording) as desk:
        with pytest.raises(SleepReviewError, match="Answer all candidates"):
            desk.route.begin_spot_check()
        answer_candidates(desk)
        desk.route.begin_spot_check()
        drawn = desk.review.spot_check
        assert desk.feedback().missed is None
    with open_desk(workspace, recording) as desk:
        assert desk.route.way is Way.SPOT_CHECK
        desk.route.begin_spot_check()
        assert desk.review.spot_check == drawn
    assert 0 < drawn.least <= min(chance for *_, chance in drawn.pages)
    assert all(start >= 300 and end - start == 30 for start, end, _ in drawn.pages)


@pytest.mark.parametrize(("finds", "full_pass"), [(0, False), (4, True)])
def test_a_spot_check_estimates_and_marks_nothing_up(lab, desk, tmp_path, finds, full_pass):
    answer_candidates(desk)
    pages = spot_check(desk, finds)
    assert desk.route.spot_check_progress == (len(pages), len(pages))
    assert desk.feedback().needs_full_pass is full_pass
    desk.finish()
    figures = summarise(desk.workspace, desk.review)
    recall = figures["estimates"]["recall"]
    assert 0 < recall["low"] < recall["value"] <= recall["high"] <= 1
    export(desk, tmp_path / "out.edf")
    assert figures["arousals"] == len(annotations(tmp_path / "out.edf")) == 4 + finds
    assert lab.report().model_recall.value == pytest.approx(recall["value"])
    (night,) = advise(desk.workspace, MODEL)[0].nights
    assert night.covered
