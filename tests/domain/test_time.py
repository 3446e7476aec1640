import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepreview.domain import EpochGrid, Hypnogram, Spans, Stage, StageRun, prevailing

pairs = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


def seconds(spans):
    return {t for start, end in spans for t in range(int(start), int(end))}


@given(pairs, pairs)
def test_spans_behave_like_sets_of_seconds(first, second):
    a, b = Spans(first), Spans(second)
    assert seconds(a | b) == seconds(first) | seconds(second)
    assert seconds(a & b) == seconds(first) & seconds(second)
    assert seconds(a - b) == seconds(first) - seconds(second)
    assert seconds(a.within(10, 25)) == seconds(first) & set(range(10, 25))
    assert a.seconds == len(seconds(first))
    inside = [t in seconds(first) for t in range(42)]
    assert [t in a for t in range(42)] == inside == a.holds(np.arange(42.0)).tolist()


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 10), st.sampled_from(Stage))))
def test_a_new_run_replaces_exactly_what_it_covers(runs):
    hypnogram, plain = Hypnogram(()), [Stage.UNKNOWN] * 45
    for onset, length, stage in runs:
        hypnogram = hypnogram.with_run(StageRun(onset, length, stage))
        plain[onset : onset + length] = [stage] * length
    assert [hypnogram.stage_at(t + 0.5) for t in range(45)] == plain


def test_epochs_follow_stages_that_start_off_the_grid():
    grid = EpochGrid.of(Hypnogram((StageRun(40.01, 60, Stage.N2),)))
    assert [grid.number(time) for time in (0, 10.0, 10.01, 40.01, 70.0)] == [1, 1, 2, 3, 3]
    assert grid.stretch(1, 2) == pytest.approx((0, 40.01))
    assert grid.count(70.01) == 3 and grid.count(70.02) == 4


def test_scored_stages_prevail_over_automatic_ones_and_then_the_first():
    scored, other = (Hypnogram((StageRun(0, 30, stage),)) for stage in (Stage.N2, Stage.R))
    automatic = Hypnogram(scored.runs, automatic=True)
    assert prevailing(None, automatic, scored, other) is scored
    assert prevailing(None, automatic) is automatic and prevailing() is None
