"""A review from opening to export, without a window."""

from dataclasses import replace

import edfio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sleepreview.domain import Cause, Event, Scoring, SleepReviewError, Source, Spans
from sleepreview.reports.night_figures import summarise
from sleepreview.review import Mode, feedback, read_review
from sleepreview.review.cautions import open_ends
from sleepreview.review.queue import Order, Queue, Show
from sleepreview.scoring.counts import Counts
from sleepreview.workspace.worklist import Step, worklist
from tests.reports.helpers import stages
from tests.workspace.helpers import (
    EVENTS,
    STAGES,
    annotations,
    detected,
    export,
    near,
    open_desk,
    rounded,
    write_night,
)


def test_a_whole_review(workspace, recording, tmp_path):
    with open_desk(workspace, recording) as desk:
        assert rounded(desk.queue.rows) == [600, 900, 1200, 1500]
        desk.marking.accept(near(desk, 600))
        desk.marking.accept(near(desk, 900), Cause.SNORE)
        desk.marking.reject(near(desk, 1200), "Artefact")
        assert "Still pending" in open_ends(desk.review)[0]
    with open_desk(workspace, recording, "a") as desk:
        assert round(desk.position) == 1200
        desk.marking.accept(near(desk, 1500))
        desk.marking.add(2500, 4)
        assert (desk.feedback().counts, desk.feedback().upper_bound) == (Counts(3, 1, 1), True)
        desk.declare_seen(Spans([(300, 3600)]))
        assert open_ends(desk.review) == []
        desk.finish()
        export(desk, tmp_path / "out.edf")
        assert desk.feedback().index.value == pytest.approx(4 / (3300 / 3600))
        assert read_review(desk.review_file) == desk.review
    rows = annotations(tmp_path / "out.edf")
    assert [(round(onset), text) for onset, _, text in rows] == [
        (600, "EEG arousal (respiratory)"),
        (900, "EEG arousal (snore)"),
        (1500, "EEG arousal (spontaneous)"),
        (2500, "EEG arousal (spontaneous)"),
    ]
    assert all(3 <= duration <= 8 for _, duration, _ in rows)


def test_the_worklist_follows_a_review_through_export_and_change(workspace, desk, tmp_path):
    def step():
        return worklist(workspace)[0].standing_of("A").step

    desk.marking.accept(near(desk, 600))
    assert step() is Step.UNDER_WAY
    desk.finish()
    assert step() is Step.FINISHED
    export(desk, tmp_path / "out.csv")
    assert step() is Step.EXPORTED
    desk.reopen()
    desk.marking.accept(near(desk, 900))
    desk.finish()
    assert step() is Step.CHANGED
    assert worklist(workspace)[0].standing_of("A").index == desk.feedback().index.value


def test_the_cause_is_shown_before_it_is_taken(desk):
    proposed = [desk.marking.proposed_cause(item) for item in desk.queue.rows]
    assert [(it.cause, it.why) for it in proposed[:3]] == [
        (Cause.RESPIRATORY, "after a hypopnea"),
        (Cause.RESPIRATORY, "after an apnea"),
        (Cause.LIMB, "with a leg movement"),
    ]
    taken = [desk.marking.accept(item).cause for item in list(desk.queue.rows)]
    assert taken == [it.cause for it in proposed]
    assert desk.marking.add(2713).cause is Cause.RERA


def test_a_mark_knows_where_its_duration_and_cause_came_from(desk):
    def sources(mark):
        return mark.duration_source, mark.cause_source

    first = desk.marking.accept(near(desk, 600))
    assert sources(first) == (Source.PROPOSED, Source.PROPOSED)
    moved = desk.marking.move_onset(near(desk, 600), 599)
    assert (moved.event.end, moved.duration_source) == (
        pytest.approx(first.event.end),
        Source.PROPOSED,
    )
    assert sources(desk.marking.move_end(near(desk, 600), 611)) == (Source.SET, Source.PROPOSED)
    assert sources(desk.marking.accept(near(desk, 600), Cause.LIMB)) == (Source.SET, Source.SET)
    (event,) = read_review(desk.review_file).arousals
    assert (event.onset, event.duration, sources(event)) == (599, 12, (Source.SET, Source.SET))


def test_a_mark_at_a_candidate_accepts_it(desk):
    desk.marking.add(902, 6)
    assert (near(desk, 902).state, desk.review.pending) == ("accepted", 3)
    assert desk.feedback().counts == Counts(1, 0, 0)


def test_no_mark_ends_after_the_night(desk):
    assert desk.marking.add(3599, 20).event.end == 3600


@pytest.mark.parametrize("mode", [Mode.BLIND, Mode.SECOND_LOOK])
def test_an_unaided_scorer_gets_nothing_from_the_model_or_the_lab(workspace, scored, mode):
    with open_desk(workspace, scored, mode=mode) as desk:
        mark = desk.marking.add(600)
        assert (mark.duration, mark.cause, desk.proposal) == (3, None, None)
        assert (desk.detection.scores, desk.events_between(0, 3600)) == (None, [])
        assert desk.marking.hypopneas_resting_on(near(desk, 600)) == []
        assert Show.HYPOPNEAS not in desk.queue.choices()
        assert rounded(desk.queue.items) == [600]


def test_a_blind_scorer_is_told_no_onset_by_a_warning(workspace, tmp_path):
    doubled = [(412, 5, "Arousal"), (412, 9, "ASDA arousal")]
    for seed, mode in enumerate((Mode.ASSISTED, Mode.BLIND)):
        path = write_night(tmp_path / f"{mode}.edf", (*STAGES, *doubled), seed)
        with open_desk(workspace, detected(workspace, path), mode=mode) as desk:
            assert ("412" in " ".join(desk.warnings)) is (mode is Mode.ASSISTED)


def test_hypopneas_that_rest_on_an_arousal(workspace, desk):
    assert rounded(desk.marking.hypopneas_resting_on(near(desk, 600))) == [580]
    desk.refresh(Show.HYPOPNEAS)
    assert rounded(row.event for row in desk.queue.rows) == [580, 2080]
    with pytest.raises(SleepReviewError, match="not changed here"):
        desk.marking.accept(desk.queue.rows[0])
    desk.marking.add(2096)
    assert rounded(row.event for row in desk.queue.rows) == [580]
    figures = summarise(workspace, desk.review)
    hypopneas = figures["hypopneas"]
    assert [hypopneas[key] for key in ("scored", "resting_on_arousal", "with_neither")] == [3, 1, 1]
    assert (figures["respiratory_index"], figures["limb_index"]) == (figures["index"], 0)


def test_desaturations_are_measured_where_the_lab_scored_none(workspace, tmp_path):
    path = write_night(tmp_path / "n.edf", (*STAGES, (580, 18, "Hypopnea"), (880, 18, "Hypopnea")))
    edf, oxygen = (
        edfio.read_edf(path.read_bytes()),
        np.interp(range(3600), [895, 912, 930], [96, 91, 96]),
    )
    edf.append_signals(edfio.EdfSignal(oxygen, 1, label="SpO2", physical_dimension="%"))
    edf.write(path)
    with open_desk(workspace, detected(workspace, path)) as desk:
        resting = [desk.marking.hypopneas_resting_on(near(desk, onset)) for onset in (600, 900)]
        assert list(map(rounded, resting)) == [[580], []]
        export(desk, tmp_path / "out.edf", whole=True)
    assert annotations(tmp_path / "out.edf") == annotations(path)


def test_lights_limit_the_queue_and_the_index(workspace, tmp_path):
    lights = [(750, None, "Lights off"), (2550, None, "Lights on")]
    recording = detected(workspace, write_night(tmp_path / "n.edf", (*STAGES, *EVENTS, *lights)))
    with open_desk(workspace, recording) as desk:
        assert rounded(desk.queue.rows) == [900, 1200, 1500]
        desk.marking.accept(near(desk, 900))
        desk.marking.add(3000)
        assert desk.feedback().index.value == 2
        desk.set_lights(450, 1350)
        assert (rounded(desk.queue.rows), desk.feedback().index.value) == (
            [600, 900, 1200, 3000],
            4,
        )
        with pytest.raises(SleepReviewError, match="before lights on"):
            desk.set_lights(900, 800)
    with open_desk(workspace, recording, "B") as desk:
        assert desk.review.lights == (450, 1350)


def test_a_changed_threshold_is_undone_before_any_decision_is(desk):
    desk.marking.accept(near(desk, 600))
    desk.propose(desk.detection.at_threshold(0.05))
    assert rounded(desk.queue.rows)[-1] == 3300
    assert "0.15 again" in desk.revert_setting()
    assert (rounded(desk.queue.rows)[-1], len(desk.review.arousals)) == (1500, 1)
    assert desk.revert_setting() is None


def test_loaded_stages_can_be_taken_back(desk):
    scoring = Scoring((Event(50, 3),), stages(("N2", 3600)))
    assert "replace the scored hypnogram" in desk.doubts_about(scoring)[0]
    desk.load_scoring(scoring)
    assert rounded(desk.queue.rows)[0] == 100
    desk.revert_setting()
    assert (rounded(desk.queue.rows)[0], desk.events_between(0, 100)) == (600, [])


def test_automatic_stages_that_were_chosen_stay(workspace, recording):
    automatic = replace(stages(("N3", 3600)), automatic=True)
    with open_desk(workspace, recording) as desk:
        desk.load_scoring(Scoring(hypnogram=automatic))
    for who, chosen in (("A", True), ("B", False)):
        with open_desk(workspace, recording, who) as desk:
            assert desk.stages.automatic is chosen


EDITS = ("accept", "reject", "unsure", "remove", "add", "onset", "end", "undo", "redo")


def edit(desk, name, index, seconds):
    marking, item = desk.marking, desk.queue.items[index % len(desk.queue.items)]
    if name in ("undo", "redo"):
        getattr(marking, name)()
    elif name == "add":
        marking.add(item.onset + seconds)
    elif name == "onset":
        marking.move_onset(item, item.onset + seconds)
    elif name == "end":
        marking.move_end(item, item.onset + 1 + abs(seconds))
    else:
        getattr(marking, name)(item)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([Mode.ASSISTED, Mode.CHECK]),
    st.sampled_from(list(Order)),
    st.lists(
        st.tuples(
            st.sampled_from(EDITS),
            st.integers(0, 30),
            st.sampled_from([-20.0, -9.0, -2.0, 0.0, 1.5, 4.0, 18.0, 140.0]),
        ),
        max_size=15,
    ),
)
def test_the_queue_after_each_change_is_the_queue_built_afresh(
    workspace, scored, mode, order, edits
):
    detected(workspace, scored.path, dict.fromkeys([585, 600, 620, 745, 770, 900, 1200], 0.8))
    with open_desk(workspace, scored, f"{mode} {order} {hash(tuple(edits))}", mode) as desk:
        desk.queue.order = order
        desk.refresh()
        for step in edits:
            edit(desk, *step)
            fresh = Queue(desk.review, list)
            fresh.order = order
            fresh.refresh(desk.review)
            assert desk.queue.items == fresh.items
            assert desk.queue.rows == fresh.rows
            assert desk.feedback() == feedback(desk.review)
