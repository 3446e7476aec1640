"""Shows that calibrating again and again does not ratchet the threshold upward.

Simulated labs review five nights, calibrate on all their nights so far, always adopt the result,
and repeat. The reviewer knows the truth but only answers candidates. The scores are made up, so
nothing here is a measure of accuracy.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection import Scores, find_candidates
from sleepreview.detection.model import default_model
from sleepreview.domain import Event, Kind
from sleepreview.review import Mark, Mode, Night, Proposal, ReviewSnapshot, Verdict
from sleepreview.scoring.judged_curves import FEWEST_NIGHTS, THRESHOLDS, pool, position
from sleepreview.scoring.thresholds import best_column, f2_table, sweep
from sleepreview.workspace.judging import judge

MODEL = default_model()
START = MODEL.card.thresholds[Kind.AROUSAL]
_SPACING = 45
_WHEN = datetime(2025, 1, 1, tzinfo=UTC)


def made_up_night(
    random: np.random.Generator, peaks: int, power: float
) -> tuple[Scores, list[int]]:
    """Scores with evenly spaced peaks, and the onsets of the peaks that are truly arousals.

    The higher the `power`, the less a weak peak is worth, and the higher the best threshold.
    """
    heights = random.beta(0.7, 1.6, peaks)
    track = np.zeros((peaks, _SPACING), np.float32)
    track[:, 20:28] = heights[:, None]
    real = np.flatnonzero(random.random(peaks) < 0.03 + 0.75 * heights**power)
    return Scores(1.0, {Kind.AROUSAL: track.ravel()}), (real * _SPACING + 20).tolist()


def answer_candidates(scores: Scores, truth: Sequence[int], threshold: float) -> ReviewSnapshot:
    """A finished review that answers every candidate rightly and looks at nothing else."""
    thresholds, real = {Kind.AROUSAL: threshold}, {onset // _SPACING for onset in truth}
    found = tuple(find_candidates(scores, MODEL, thresholds))
    verdicts = (Verdict.ACCEPTED if c.peak // _SPACING in real else Verdict.REJECTED for c in found)
    return ReviewSnapshot(
        Path(),
        Night("", "Simulated night", scores.duration, simulated=True),
        "Simulated reviewer A",
        Mode.ASSISTED,
        started_at=_WHEN,
        updated_at=_WHEN,
        finished_at=_WHEN,
        marks=tuple(
            Mark(n, verdict, c.onset, candidate=c)
            for n, (c, verdict) in enumerate(zip(found, verdicts, strict=True))
        ),
        proposal=Proposal(MODEL.name, MODEL.identity, thresholds, candidates=found),
    )


def thresholds_over_time(
    seed: int, rounds: int, peaks: int, power: float = 1, *, naive: bool = False
) -> list[float]:
    """The `naive` lab takes each review as the whole truth: a peak never shown counts as false."""
    random, nights, history = np.random.default_rng(seed), [], [START]
    for _ in range(rounds):
        for _ in range(FEWEST_NIGHTS):
            scores, truth = made_up_night(random, peaks, power)
            review = answer_candidates(scores, truth, history[-1])
            if naive:
                review = replace(review, seen=review.night.recorded)
            if curve := judge(review, scores, MODEL):
                nights.append(curve)
        best = pool(nights).best
        history.append(history[-1] if best is None else THRESHOLDS[best])
    return history[1:]


def true_f2(nights: int, peaks: int, power: float) -> NDArray[np.float64]:
    """Nights by `THRESHOLDS`, with every arousal known."""
    random = np.random.default_rng(2**31)
    made = (made_up_night(random, peaks, power) for _ in range(nights))
    table = f2_table([sweep([*map(Event, truth)], s.smoothed(), s.rate) for s, truth in made])
    return table[:, 1:-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labs", type=int, default=40)
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--peaks", type=int, default=150, help="peaks of the score in a night")
    parser.add_argument("--power", type=float, default=1, help="2 makes the start far too low")
    given = parser.parse_args()
    table = true_f2(300, given.peaks, given.power)
    f2, best = table.mean(axis=0), best_column(table) or 0
    print(f"Simulated data. Start {START}; truly best {THRESHOLDS[best]} (F2 {f2[best]:.3f}).")
    print(f"Mean threshold of {given.labs} labs after each round:")
    for name, naive in (("ours", False), ("naive", True)):
        runs = np.array(
            [
                thresholds_over_time(seed, given.rounds, given.peaks, given.power, naive=naive)
                for seed in range(given.labs)
            ]
        )
        steps = np.diff(runs)
        final = np.mean([f2[position(threshold)] for threshold in runs[:, -1]])
        print(f"{name:6}", *(f"{mean:.3f}" for mean in runs.mean(axis=0)))
        print(f"{'':6} {(steps > 0).sum()} rises, {(steps < 0).sum()} falls; true F2 {final:.3f}")


if __name__ == "__main__":
    main()
