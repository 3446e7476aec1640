from dataclasses import replace

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sleepreview.domain import Event, Kind, Spans
from sleepreview.review import Mark, Verdict, feedback
from sleepreview.scoring.alpec import count
from tests.review.helpers import NIGHT, at, candidate, proposal, stages


def test_pending_and_unsure_count_for_nothing(session):
    assert feedback(session.review).counts.precision is None
    session.accept(at(session, 100))
    session.reject(at(session, 200))
    session.unsure(at(session, 300))
    session.add(900)
    counts = feedback(session.review).counts
    assert (counts.tp, counts.fp, counts.fn) == (1, 1, 1)


def test_recall_is_an_upper_bound_until_all_sleep_is_seen(session):
    session.set_hypnogram(stages(wake_until=600))
    session.look([(600, 2100)])
    assert (feedback(session.review).upper_bound, session.review.coverage) == (True, 0.5)
    session.look([(2100, 3600)])
    assert not feedback(session.review).upper_bound


def test_the_index_is_per_hour_of_sleep_only_with_a_hypnogram(workspace):
    gapped = replace(NIGHT, gaps=Spans([(2700, 3600)]))
    with workspace.start_review(gapped, "A") as session:
        for onset in (1000, 1500, 2000):
            session.add(onset)
        session.add(1200, 2, Kind.LIMB)
        index = feedback(session.review).index
        assert (index.value, index.unit) == (4, "per hour of recording")
        session.set_hypnogram(replace(stages(wake_until=900), automatic=True))
        told = feedback(session.review)
        assert (told.index.value, told.index.unit) == (6, "per hour of sleep (automatic stages)")
        assert told.other_indices[Kind.LIMB].value == 2


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sets(st.integers(1, 30)), st.sets(st.integers(0, 640)))
def test_the_live_counts_are_alpecs(session, slots, added):
    onsets = sorted(20.0 * slot for slot in slots)
    marks = [Mark(n, Verdict.REJECTED, t, candidate=candidate(t)) for n, t in enumerate(onsets)]
    marks += [Mark(100 + t, Verdict.ADDED, float(t)) for t in added]
    review = replace(session.review, marks=tuple(marks), proposal=proposal(*onsets))
    spans = [(c.start, c.end) for c in review.candidates]
    assert feedback(review).counts == count([Event(t) for t in added], spans, duration=3600)
