"""Evaluation, training and the night's summary must count a night alike."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sleepreview.detection import EventRule, Onset
from sleepreview.domain import Event, Hypnogram, Kind, Scoring, Spans, Stage, StageRun
from sleepreview.evaluation.night_measures import measure_scores
from sleepreview.evaluation.track import ScoreTrack
from sleepreview.review import feedback
from sleepreview.scoring.alpec import PAPER
from sleepreview.training.labels import LabelledNight
from sleepreview.training.protocols import count_track, labelled_track
from sleepreview.training.recipe import Protocol, Recipe

RATE, SECONDS = 10, 6000
STAGES = Hypnogram(
    (StageRun(0, 1200, Stage.W), StageRun(1200, 1800, Stage.N2), StageRun(4200, 1800, Stage.N2))
)
IN_WAKE, UNSTAGED = range(200, 1000, 200), range(3200, 4000, 200)
ASLEEP = (*range(1400, 2200, 200), *range(4400, 5200, 200))
EVENTS = tuple(Event(t, 5 + t % 7) for t in sorted([*IN_WAKE, *UNSTAGED, *ASLEEP]))
WHOLE = Spans([(0, SECONDS)])
NIGHT = LabelledNight(
    Path("n"), "n", "n", SECONDS, Scoring(EVENTS, STAGES), WHOLE, WHOLE, fingerprint="n"
)


def perfect():
    scores = np.zeros(SECONDS * RATE, np.float32)
    for event in EVENTS:
        scores[event.onset * RATE : int(event.end * RATE)] = 1
    return ScoreTrack(
        night=NIGHT,
        kind=Kind.AROUSAL,
        scores=scores,
        rate=RATE,
        onset=Onset.HALF_PEAK,
        settings=PAPER,
    )


def test_a_perfect_predictor_has_the_index_of_the_summary(lab):
    review = lab.blind(lab.night(seconds=SECONDS), "A", [e.onset for e in EVENTS], STAGES)
    measures = measure_scores(perfect(), 0.5)
    assert measures.reference_index == measures.predicted_index == 12
    assert feedback(review).index.value == 12


@pytest.mark.parametrize("protocol", sorted(set(Protocol) - {Protocol.AREAS}))
def test_evaluation_and_training_count_a_night_alike(protocol):
    noise = np.random.default_rng(0).random(SECONDS * RATE, np.float32) ** 8
    track = replace(perfect(), scores=0.4 * perfect().scores + 0.6 * noise)
    rule, recipe = EventRule(0.3, Onset.HALF_PEAK), Recipe("r", architecture="unet")
    trained = labelled_track(NIGHT, Kind.AROUSAL, track.scores, RATE, rule, recipe)
    counts = measure_scores(track, 0.3).counts[protocol]
    assert counts.tp and count_track(trained, protocol, 0.3) == counts
    if protocol is Protocol.POINTWISE:
        assert counts.tp + counts.fp == (track.scores >= 0.3).sum()


def test_what_was_not_scorable_is_no_miss():
    scores = perfect().scores.copy()
    scores[4300 * RATE :] = 0
    blind = replace(perfect(), scores=scores)
    assert measure_scores(blind, 0.5).counts["alpec"].fn == 4
    counts = measure_scores(replace(blind, not_scorable=Spans([(4300, SECONDS)])), 0.5).counts
    assert (counts["alpec"].fn, counts["pointwise"].fn) == (0, 0)
