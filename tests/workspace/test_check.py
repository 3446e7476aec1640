"""Checking a lab's scoring, and handing it back. Another reader says what the files hold."""

from dataclasses import replace

import pytest

import sleepreview
from sleepreview.domain import Cause, FileError, Scoring, Source
from sleepreview.formats import open_recording, read_scoring
from sleepreview.formats.export.wording import Style, Wording
from sleepreview.reports.night_figures import summarise
from sleepreview.review import Mode
from sleepreview.review.changes import Changes, changes
from sleepreview.scoring.counts import Counts
from sleepreview.workspace.opening import OpenNight
from sleepreview.workspace.scored_elsewhere import scorings_to_check
from tests.reports.helpers import write_events
from tests.workspace.helpers import (
    AROUSALS,
    EVENTS,
    STAGES,
    annotations,
    export,
    in_order,
    near,
    open_desk,
    rounded,
    write_night,
)


@pytest.fixture
def check(workspace, scored):
    with open_desk(workspace, scored, mode=Mode.CHECK) as desk:
        yield desk


def test_the_queue_holds_only_the_differences(check):
    # A RERA without an arousal of its own stands for one.
    assert [(e.onset, e.duration, e.label) for e in check.review.arousals] == [
        *AROUSALS,
        (2700, 12, "RERA"),
    ]
    assert {event.duration_source for event in check.review.arousals} == {Source.TAKEN}
    assert [(round(row.onset), row.disputed) for row in check.queue.rows] == [
        (900, False),
        (1500, False),
        (2400, True),
        (2700, True),
    ]
    assert check.marking.undo() is None


def test_a_machines_scoring_is_all_queued(workspace, recording):
    events = [replace(sleepreview.Event(onset, 5), automatic=True) for onset in (601, 2400)]
    night = OpenNight(workspace, recording, "A")
    with night.desk(night.begin_check(Scoring(tuple(events)))) as desk:
        desk.show_candidates()
        assert rounded(row for row in desk.queue.rows if row.disputed) == [601, 2400]
        assert not desk.review.covered
        desk.marking.accept(near(desk, 601))
        assert rounded(row for row in desk.queue.rows if row.disputed) == [2400]


@pytest.mark.parametrize("choice", ["signals", "whole"])
def test_an_unchanged_check_hands_back_what_came_in(check, scored, tmp_path, choice):
    export(check, tmp_path / "out.edf", **{choice: True})
    assert annotations(tmp_path / "out.edf") == annotations(scored.path)


@pytest.mark.parametrize("choice", ["signals", "whole"])
def test_a_check_changes_its_arousals_and_nothing_else(workspace, check, tmp_path, choice):
    check.marking.accept(near(check, 900), onset=900, duration=6)
    check.marking.reject(near(check, 1500))
    check.marking.remove(near(check, 2400))
    check.marking.move_end(near(check, 1201), 1209)
    check.finish()
    assert changes(check.review) == Changes(kept=2, removed=1, added=1, moved=1)
    assert check.feedback().counts == Counts(3, 1, 1)
    plan = export(check, tmp_path / "out.edf", **{choice: True})
    assert rounded(plan.replaced) == [1201, 2400]
    arousals = [AROUSALS[0], (900, 6, "EEG arousal (respiratory)"), (1201, 8, "ASDA arousal")]
    assert annotations(tmp_path / "out.edf") == in_order([*STAGES, *EVENTS, *arousals])


def test_the_summary_says_which_hypopneas_gained_or_lost_their_arousal(workspace, check):
    check.marking.reject(near(check, 601))
    check.marking.add(1797)
    check.marking.add(2096)
    hypopneas = summarise(workspace, check.review)["hypopneas"]
    assert (hypopneas["gained"], hypopneas["lost"]) == (2, 1)
    assert hypopneas["gained_without_desaturation"] == 1


def test_the_labs_arousals_go_only_where_the_review_judged(workspace, scored, tmp_path):
    def kept(**choices):
        plan = export(desk, tmp_path / "out.edf", signals=True, **choices)
        rows = annotations(tmp_path / "out.edf")
        assert {*STAGES, *EVENTS} <= set(rows)
        return [row[0] for row in rows if row in AROUSALS], " ".join(plan.warnings(workspace))

    with open_desk(workspace, scored) as desk:
        desk.assign((300, 2000))
        desk.marking.reject(near(desk, 600))
        onsets, warnings = kept()
        assert onsets == [2400] and "never judged them: 1" in warnings
        assert kept(keep_unjudged=True)[0] == [1201, 2400]


def test_stored_marks_get_a_duration_only_when_asked(workspace, desk, tmp_path):
    desk.marking.add(3300, with_duration=False)
    plan = export(desk, tmp_path / "out.edf")
    assert "Without a duration: 1 arousal" in " ".join(plan.warnings(workspace))
    assert annotations(tmp_path / "out.edf")[0][1] is None
    assert export(desk, tmp_path / "out.edf", propose_durations=True).lacking == 0
    assert annotations(tmp_path / "out.edf")[0][1] >= 3
    assert desk.review.arousals[0].duration is None


OWN = {"none": "Weckreaktion", "respiratory": "WR Atmung", "limb": "WR Bein"}


@pytest.mark.parametrize("ending", [".edf", ".csv", ".tsv", ".xml", ".arousal"])
@pytest.mark.parametrize("channel", [False, True])
@pytest.mark.parametrize("style", list(Style))
def test_every_label_reads_back_with_its_cause(workspace, scored, tmp_path, style, channel, ending):
    workspace.settings.set_wording(Wording(style, OWN if style is Style.OWN else {}, channel))
    causes, target = [None, *Cause], tmp_path / f"out{ending}"
    with open_desk(workspace, scored, mode=Mode.BLIND) as desk:
        for number, cause in enumerate(causes):
            desk.marking.add(400 + 50 * number, 5, cause)
        export(desk, target)
    back = sleepreview.read_scoring(target, scored, workspace=workspace.folder)
    assert [event.cause for event in back.arousals] == causes
    if ending == ".edf":
        plain = {"standard": "EEG arousal", "source": "ASDA arousal", "own": "Weckreaktion"}
        assert annotations(target)[0][2] == plain.get(style, "Arousal") + (
            "@@C4-M1" if channel else ""
        )


def test_a_check_is_offered_of_the_night_and_of_files_beside_it(workspace, scored, tmp_path):
    write_events(tmp_path / "scored.csv", [(700, 5)])
    night = OpenNight(workspace, scored, "A")
    assert list(scorings_to_check(workspace, scored, night.night)) == ["scored.edf", "scored.csv"]


def test_a_night_without_arousals_cannot_be_checked(workspace, tmp_path):
    with pytest.raises(FileError, match="no arousals to check"):
        OpenNight(workspace, open_recording(write_night(tmp_path / "n.edf", STAGES)), "A").begin(
            Mode.CHECK
        )


def test_a_check_through_the_api(recording, tmp_path):
    scoring = read_scoring(write_events(tmp_path / "lab.csv", AROUSALS), recording)
    with sleepreview.Review(recording, "A", start_from=scoring) as review:
        review.detect()
        assert (rounded(review.pending), rounded(review.disputed)) == ([900, 1500], [2400])
        review.accept(review.pending[0])
        review.reject(review.disputed[0])
    with sleepreview.Review(recording, "A", start_from=scoring) as review:
        assert rounded(review.arousals) == [601, 900, 1201]
        assert (review.changes, review.counts) == (Changes(2, 1, 1, 0), Counts(3, 0, 0))
        assert review.arousals[1].cause is Cause.RESPIRATORY and review.arousals[1].duration >= 3
