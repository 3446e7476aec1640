"""Through the night by one key: the pass, automatic paging and the spot check."""

from sleepreview.review import Mode
from sleepreview.workspace.route import Way


def test_one_pass_stops_at_every_candidate_in_order_and_shows_all_sleep(reviewing):
    user, stops, pages = reviewing, [], set()
    pending = [row.onset for row in user.queue.rows]
    user.press("Space")
    while "Nothing is left" not in user.window.status.text and len(stops) + len(pages) < 300:
        pages.add(user.view.start)
        if (item := user.queue.current) and item.waiting:
            stops.append(item.onset)
            assert user.view.start + 9.99 <= item.onset <= user.view.end - 4.99
            user.press("A")
        else:
            user.press("Space")
    review = user.page.desk.review
    assert (stops, review.covered) == (pending, True)
    assert len(pages) <= 1.25 * review.to_see.seconds / 30


def test_a_held_key_does_not_run_past_a_candidate(reviewing):
    user, first = reviewing, reviewing.queue.current
    user.press("Space")
    user.page.desk.route.clock = lambda: 1e9
    for _ in range(60):
        user.window.run("go_on")
    assert user.queue.current == first


def test_automatic_paging_stops_at_a_candidate_and_goes_on_after_the_decision(reviewing):
    user, first = reviewing, reviewing.queue.current
    user.window.preferences.pace = 0.4
    user.press("Home", "P")
    user.qtbot.waitUntil(lambda: not user.page.paging.running, timeout=30_000)
    assert user.queue.current == first
    while user.queue.current and user.queue.current.waiting:
        user.press("A")
    assert user.page.paging.running


def test_the_key_that_stops_automatic_paging_does_nothing_else(user, night_file):
    user.open(night_file, Mode.BLIND)
    user.window.preferences.pace = 10
    user.press("P")
    view = user.view
    assert user.page.paging.running
    user.press("End")
    assert (user.page.paging.running, user.view) == (False, view)


def test_a_spot_check_ends_in_estimates_and_is_drawn_once(reviewing):
    user, desk = reviewing, reviewing.page.desk
    for item in list(user.queue.rows):
        desk.marking.accept(item)
    user.press("S")
    drawn = user.stored.spot_check
    for _ in drawn.pages:
        assert desk.route.way is Way.SPOT_CHECK
        user.press("Space")
    assert desk.route.spot_check_progress == (len(drawn.pages), len(drawn.pages))
    assert "Ctrl+Enter finishes" in user.window.status.text
    user.press("S")
    assert user.stored.spot_check == drawn


def test_a_review_begun_by_the_question_starts_in_the_pass(user, night_file):
    user.expect()
    user.open(night_file, None)
    first_sleep = next(iter(user.stored.hypnogram.sleep))[0]
    assert user.page.desk.route.way is Way.ONE_PASS
    assert user.view.start <= first_sleep
