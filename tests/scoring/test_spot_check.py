import numpy as np
import pytest

from scripts.simulate_spot_check import PLACES, checked_nights, covers
from sleepreview.scoring.counts import Counts
from sleepreview.scoring.index import Index
from sleepreview.scoring.spot_check import Missed, draw_pages, page_probabilities, pooled_recall


def test_pages_are_drawn_as_often_as_their_stated_probability():
    rng = np.random.default_rng(1)
    scores = np.r_[np.zeros(20), np.linspace(0, 0.001, 19), 1.0]
    chances, times = page_probabilities(scores, 10), np.zeros(40)
    for _ in range(3000):
        sample = draw_pages(scores, rng, 10)
        assert len(sample.pages) == 10 and sample.least == chances.min()
        times[list(sample.pages)] += 1
    assert times / 3000 == pytest.approx(chances, abs=0.03)
    assert chances.min() > 0 and chances[-1] == 1 and (np.diff(chances) >= 0).all()


@pytest.mark.parametrize("pages", [0, 45])
def test_with_few_pages_all_are_drawn_and_nothing_is_left_to_estimate(pages):
    sample = draw_pages(np.zeros(pages), np.random.default_rng(0))
    count = Missed.of([1] * pages, sample.probabilities, sample.least).count
    assert len(sample.pages) == pages and (count.value, count.low, count.high) == (0, 0, 0)


@pytest.mark.parametrize("place", PLACES)
def test_the_interval_covers_the_truth_on_simulated_nights(place):
    nights = [night for missed in (4, 16, 40) for night in checked_nights(300, 350, missed, place)]
    assert np.mean([covers(*night) for night in nights]) >= 0.95
    estimated, true = np.mean([(estimate.total, truth) for estimate, truth in nights], axis=0)
    assert estimated == pytest.approx(true, rel=0.08)


def test_pooled_nights_give_a_narrower_interval_that_still_covers():
    nights = list(checked_nights(2000, 350, 15, "where there is no score"))
    found, held = Counts(tp=85), []
    for first in range(0, len(nights), 10):
        group = nights[first : first + 10]
        recall = pooled_recall((found, estimate) for estimate, _ in group)
        held.append(recall.low <= 850 / (850 + sum(truth for _, truth in group)) <= recall.high)
    single = nights[0][0].recall(found)
    assert np.mean(held) >= 0.95 and recall.nights == 10
    assert recall.high - recall.low < (single.high - single.low) / 2


def test_a_check_that_finds_nothing_does_not_claim_that_nothing_is_missed():
    missed = Missed.of([0] * 60, [0.1] * 60, 0.1)
    # 35 arousals all escape a draw of one in ten with a chance of 2.5%.
    assert (missed.count.value, missed.count.high) == (0, 35)
    assert missed.recall(Counts(tp=65)).low == 0.65
    assert missed.index(Index(65, 5.0, True)).high == 20
    assert missed.less(5).count.high == 30
