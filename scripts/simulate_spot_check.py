"""How often the spot check's 95% interval holds the truth, on simulated counts.

python scripts/simulate_spot_check.py [--nights 2000]
"""

import argparse
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sleepreview.scoring.spot_check import Missed, draw_pages

PLACES = ("where the score is", "anywhere", "where there is no score", "in pairs", "in one run")


def hidden_arousals(
    rng: np.random.Generator, pages: int, missed: int, place: str
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Each unseen page's highest score, and the arousals on it."""
    scores, arousals = 0.15 * rng.beta(0.4, 3, pages), np.zeros(pages, np.int64)
    if place == "in one run":
        first = rng.integers(pages - missed + 1)
        arousals[first : first + missed] = 1
    elif place == "in pairs":
        arousals[rng.choice(pages, missed // 2, replace=False)] = 2
    else:
        odds = scores / scores.sum() if place == "where the score is" else None
        arousals[rng.choice(pages, missed, replace=False, p=odds)] = 1
    if place == "where there is no score":
        scores[arousals > 0] = 0
    return scores, arousals


def checked_nights(
    nights: int, pages: int, missed: int, place: str, seed: int = 0
) -> Iterator[tuple[Missed, int]]:
    """Each night's estimate, and how many arousals really lie on the pages not drawn."""
    rng = np.random.default_rng(seed)
    for _ in range(nights):
        scores, arousals = hidden_arousals(rng, pages, missed, place)
        sample = draw_pages(scores, rng)
        found = arousals[list(sample.pages)]
        estimate = Missed.of(found.tolist(), sample.probabilities, sample.least)
        yield estimate, int(arousals.sum() - found.sum())


def covers(estimate: Missed, truth: int) -> bool:
    interval = estimate.count
    return (interval.low or 0) <= truth <= (interval.high or 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=2000)
    nights = parser.parse_args().nights
    counts = (0, 2, 5, 10, 20, 30, 40, 60, 100)
    print(f"Simulated. Share of nights covered, by the number missed: {counts}")
    for pages in (150, 350, 800):
        for place in PLACES:
            shares = [
                np.mean([covers(*night) for night in checked_nights(nights, pages, missed, place)])
                for missed in counts
            ]
            print(f"{pages:4} pages, {place:24}", *(f"{share:.3f}" for share in shares))


if __name__ == "__main__":
    main()
