"""By how much matched events differ in their onsets, offsets and durations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sleepreview.domain import Event
from sleepreview.scoring.matching import BUFFER, Times, match_sorted

_FEWEST_TO_SHIFT = 8
_CLOSE, _GOOD_FIT, _FAR_BETTER = 3.0, 0.5, 0.25


@dataclass(frozen=True, slots=True)
class Differences:
    """Hypothesis minus reference, in seconds, so positive means later or longer."""

    pairs: int
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    mean_absolute: float | None = None


def timing_differences(
    pairs: Iterable[tuple[Event, Event]], *, durations: bool
) -> dict[str, Differences]:
    """For (reference, hypothesis) pairs. Offsets and durations only where `durations` are real."""
    shifts = [(theirs.onset - ours.onset, theirs.end - ours.end) for ours, theirs in pairs]
    whole = shifts if durations else []
    return {
        "onset": _describe([onset for onset, _ in shifts]),
        "offset": _describe([offset for _, offset in whole]),
        "duration": _describe([offset - onset for onset, offset in whole]),
    }


def _describe(values: Sequence[float]) -> Differences:
    if not values:
        return Differences(0)
    return Differences(
        pairs=len(values),
        mean=float(np.mean(values)),
        sd=float(np.std(values, ddof=1)) if len(values) > 1 else None,
        median=float(np.median(values)),
        mean_absolute=float(np.mean(np.abs(values))),
    )


def better_shift(own: Times, other: Times) -> tuple[float, float] | None:
    """The seconds by which `own` would have to move to fit `other` far better, and the F1 then.

    A scoring that was made on another clock, or for another part of a file, fits like that.
    """
    if min(len(own), len(other)) < _FEWEST_TO_SHIFT:
        return None

    def f1(shift: float, buffer: float) -> float:
        return 2 * len(match_sorted(own + shift, other, buffer)[0]) / (len(own) + len(other))

    differences = np.sort((other[None, :] - own[:: 1 + len(own) // 200, None]).ravel())
    near = differences.searchsorted(differences + 2 * _CLOSE) - np.arange(len(differences))
    first = int(near.argmax())
    shift = float(np.median(differences[first : first + near[first]]))
    # Among many shifts one always fits loosely, so it has to fit to within seconds.
    if abs(shift) <= _CLOSE or f1(shift, _CLOSE) < _GOOD_FIT:
        return None
    return (shift, then) if (then := f1(shift, BUFFER)) >= f1(0.0, BUFFER) + _FAR_BETTER else None
