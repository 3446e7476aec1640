import numpy as np
import pandas as pd
import pingouin
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import accuracy_score, cohen_kappa_score

from sleepreview.domain import Event
from sleepreview.scoring.agreement import EpochTable, bland_altman, correlation, icc
from sleepreview.scoring.thresholds import best_column, best_without, f2_table, sweep
from sleepreview.scoring.uncertainty import UNBOUNDED, ConfidenceInterval, mean_of

epochs = st.sets(st.integers(0, 39), min_size=1, max_size=30)


def indices(seed, nights):
    random = np.random.default_rng(seed)
    truth = random.uniform(5, 50, nights)
    return (truth + random.normal(0, 4, nights)).tolist(), (truth + 3).tolist()


@given(epochs, epochs)
def test_kappa_matches_scikit_learn(first, second):
    a, b = ([epoch in marked for epoch in range(40)] for marked in (first, second))
    table = EpochTable.of(np.array(a), np.array(b))
    assert table.kappa == pytest.approx(cohen_kappa_score(a, b), abs=1e-12)
    assert table.concordance == pytest.approx(accuracy_score(a, b))


def test_kappa_is_undefined_when_nobody_marked_anything():
    table = EpochTable.of(np.zeros(200, bool), np.zeros(200, bool))
    assert (table.concordance, table.kappa) == (1, None)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # Raised inside pingouin.
@pytest.mark.parametrize("nights", [4, 9, 60])
def test_icc_and_its_interval_match_pingouin(nights):
    first, second = indices(nights, nights)
    rows = [(n, s, v) for s, values in enumerate((first, second)) for n, v in enumerate(values)]
    frame = pd.DataFrame(rows, columns=["night", "scorer", "value"])
    absolute = pingouin.intraclass_corr(frame, "night", "scorer", "value").iloc[1]
    found = icc(first, second)
    assert found.value == pytest.approx(absolute["ICC"])
    interval = next(value for name, value in absolute.items() if name.startswith("CI95"))
    assert [found.low, found.high] == pytest.approx(list(interval), abs=0.0051)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=5))
def test_degenerate_indices_give_numbers_or_nothing(pairs):
    first, second = [a for a, _ in pairs], [b for _, b in pairs]
    for found in (icc(first, second), correlation(first, second)):
        assert all(v is None or np.isfinite(v) for v in (found.value, found.low, found.high))


def test_correlation_and_bias_match_scipy():
    first, second = indices(1, 12)
    expected, found = stats.pearsonr(first, second), correlation(first, second)
    assert found.value == pytest.approx(expected.statistic)
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval(), abs=1e-4)
    plot, differences = bland_altman(first, second), np.subtract(first, second)
    interval = stats.ttest_rel(first, second).confidence_interval()
    assert (plot.bias.low, plot.bias.high) == pytest.approx(interval)
    assert plot.upper - plot.lower == pytest.approx(3.92 * stats.tstd(differences))


def test_nights_without_a_figure_are_left_out_of_a_mean():
    assert mean_of([None, 0.5]) == ConfidenceInterval(0.5, None, None, 1)
    assert mean_of([None]) == ConfidenceInterval()
    assert mean_of([0.1, 0.9]) == ConfidenceInterval(0.5, 0, 1, 2)
    assert mean_of([0.1, 0.9], UNBOUNDED).low < 0


def test_the_best_threshold_is_the_lowest_of_the_best():
    track = np.zeros(600, np.float32)
    track[100:105], track[300:305] = 0.6, 0.2
    table = f2_table([sweep([Event(100)], track, 1.0), sweep([], np.zeros(600, np.float32), 1.0)])
    assert best_column(table) == 21
    assert np.isnan(table[1, 1:]).all()


def test_a_night_has_no_say_in_the_threshold_that_it_is_judged_at():
    table = np.random.default_rng(0).random((7, 20))
    groups = list("aabcdde")
    expected = [table[[g != own for g in groups]].mean(axis=0).argmax() for own in groups]
    assert best_without(table, groups) == expected
    assert best_without(table[:2], "aa") == [None, None]
