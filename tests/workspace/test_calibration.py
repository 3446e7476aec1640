import json
from dataclasses import replace

import numpy as np
import pytest

from scripts.simulate_calibration import (
    START,
    answer_candidates,
    made_up_night,
    thresholds_over_time,
)
from sleepreview.domain import SleepReviewError
from sleepreview.formats import open_recording
from sleepreview.scoring.judged_curves import position
from sleepreview.workspace import detect_night
from sleepreview.workspace.calibration import advise
from sleepreview.workspace.judging import judge
from sleepreview.workspace.models import TRAINING_RECORD
from tests.reports.helpers import MODEL, plant_scores, write_recording


def test_advice_is_applied_only_when_asked_and_can_be_undone(cli, scored_lab, tmp_path):
    def threshold():
        return detect_night(scored_lab.workspace, open_recording(tmp_path / "night-0.edf")).proposal

    advice = cli("calibrate", "--json").json
    assert (advice["best"], advice["current"], advice["upper_bound"]) == (0.06, 0.15, False)
    curve = {point["threshold"]: point for point in advice["curve"]}
    assert (curve[0.05]["precision"], curve[0.05]["per_hour"]) == pytest.approx((0.6, 30))
    assert (curve[0.15]["recall"], curve[0.06]["f2"]) == pytest.approx((2 / 3, 1))
    assert advice["held_out_gain"]["value"] == pytest.approx(1 - 10 / 14)
    assert threshold().threshold == 0.15
    assert "New reviews start at 0.06" in cli("calibrate", "--apply").out
    assert (threshold().threshold, threshold().origin_text) == (0.06, "calibrated on 5 nights")
    assert cli("calibrate", "--undo", "--json").json["current"] == 0.15
    assert cli("calibrate", "--undo").status == 2


def test_too_few_nights_change_nothing(cli, scored_lab):
    (damaged,) = scored_lab.workspace.night_folders()[0].reviews.every()
    damaged.write_bytes(b"not a database" * 100)
    outcome = cli("calibrate", "--json")
    assert (outcome.json["nights"], outcome.json["enough_nights"]) == (4, False)
    assert "Too few nights" in outcome.err and damaged.name in outcome.err
    assert cli("calibrate", "--apply").status == 2
    assert scored_lab.workspace.thresholds.current(MODEL.identity) is None


def test_an_empty_workspace_has_no_best_threshold(cli):
    assert cli("calibrate", "--json").json["best"] is None


def test_nights_that_the_model_learnt_from_are_left_out(scored_lab, tmp_path):
    learnt = [scored_lab.workspace.night_folders()[0].night.fingerprint]
    (tmp_path / TRAINING_RECORD).write_text(json.dumps({"learnt_from": learnt}))
    advice = advise(scored_lab.workspace, replace(MODEL, folder=tmp_path))[0]
    assert (len(advice.nights), "learnt from" in advice.warnings[0]) == (4, True)


def test_simulated_nights_set_no_threshold_for_patients(scored_lab):
    advice = replace(advise(scored_lab.workspace, MODEL)[0], simulated=True)
    with pytest.raises(SleepReviewError, match="simulated"):
        advice.adopt(scored_lab.workspace)


def test_answers_alone_judge_nothing_under_their_threshold(cli, lab, tmp_path):
    for number in range(5):
        recording = write_recording(tmp_path / f"{number}.edf", number)
        plant_scores(lab.workspace, recording, {50: 0.8, 150: 0.2, 250: 0.1})
        with lab.start(lab.workspace.add_night(recording), "A") as session:
            session.propose(detect_night(lab.workspace, recording).proposal)
            for item in session.review.items:
                session.accept(item)
            session.finish()
    advice = cli("calibrate", "--json").json
    assert (advice["best"], advice["at_edge"], advice["upper_bound"]) == (0.15, True, True)
    assert {point["f2"] for point in advice["curve"][:14]} == {None}
    assert "lower edge" in str(advice["warnings"])


def test_a_review_that_answered_little_judges_nothing():
    scores, truth = made_up_night(np.random.default_rng(0), 60, 1)
    review = answer_candidates(scores, truth, 0.3)
    assert judge(review, scores, MODEL).floor == position(0.3)
    assert judge(replace(review, marks=()), scores, MODEL) is None


def test_repeated_calibration_does_not_ratchet_but_a_naive_one_does():
    """The truly best threshold of these made-up nights is 0.16."""
    ours, naive = (
        np.array([thresholds_over_time(seed, 4, 60, naive=naive) for seed in range(6)])
        for naive in (False, True)
    )
    assert ours.mean(axis=0).max() < START + 0.02
    assert naive[:, -1].mean() > START + 0.04


def test_a_threshold_that_is_far_too_low_does_rise():
    """Here the truly best is 0.32."""
    assert 0.25 < np.mean([thresholds_over_time(seed, 4, 150, 2)[-1] for seed in range(3)]) < 0.45
