"""A model's scores through a night."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sleepreview.detection.card import Card
from sleepreview.domain import Kind, Samples, Spans
from sleepreview.scoring.alpec import PAPER, smooth

_BLOCK = 2**16


@dataclass(frozen=True, eq=False)
class Scores:
    """One track for each kind of event. NaN in gaps, and in what is still `pending`.

    `missing` are the slots that were absent or dead. `smoothing` is the card's, in seconds.
    Where there was no usable EEG, the night is `not_scorable` and the scores are 0.
    """

    rate: float
    tracks: Mapping[Kind, Samples]
    warnings: tuple[str, ...] = ()
    device: str = "cpu"
    missing: tuple[str, ...] = ()
    pending: Spans = field(default_factory=Spans)
    smoothing: Mapping[Kind, float] = field(default_factory=dict)
    not_scorable: Spans = field(default_factory=Spans)
    _smoothed: dict[Kind, Samples] = field(default_factory=dict, init=False, repr=False)

    @property
    def duration(self) -> float:
        return len(next(iter(self.tracks.values()))) / self.rate

    def smoothed(self, kind: Kind = Kind.AROUSAL) -> Samples:
        if kind not in self._smoothed:
            seconds = self.smoothing.get(kind, PAPER.smoothing)
            smoothed = _smooth_in_blocks(self.tracks[kind], self.rate, seconds)
            self._smoothed[kind] = silenced(smoothed, 0, self.rate, self.not_scorable)
        return self._smoothed[kind]


@dataclass(frozen=True)
class Update:
    """Scores as (kinds, n) from index `first` of the true timeline, and how they were made."""

    first: int
    values: Samples
    device: str
    missing: tuple[str, ...]
    warnings: tuple[str, ...]
    not_scorable: Spans = field(default_factory=Spans)


def silenced(values: Samples, first: int, rate: float, spans: Spans) -> Samples:
    """Set the scores in `spans` to 0, in place. `values` start at index `first`."""
    for start, end in spans.within(first / rate, (first + values.shape[-1]) / rate):
        values[..., max(0, round(start * rate) - first) : round(end * rate) - first] = 0
    return values


class GrowingScores:
    """Collects updates, in any order, into `Scores`."""

    def __init__(self, card: Card, duration: float, recorded: Spans) -> None:
        rate = card.score_rate
        self._values = np.full((len(card.kinds), max(1, round(duration * rate))), np.nan, "float32")
        self._scores = Scores(
            rate,
            dict(zip(card.kinds, self._values, strict=True)),
            pending=recorded,
            smoothing=smoothing_of(card),
        )

    def add(self, update: Update) -> None:
        rate, target = self._scores.rate, self._values[:, update.first :]
        count = min(target.shape[1], update.values.shape[1])
        target[:, :count] = update.values[:, :count]
        # A sample wider, because a stretch's ends need not lie on the grid of scores.
        done = Spans([((update.first - 1) / rate, (update.first + count + 1) / rate)])
        self._scores = replace(
            self._scores,
            pending=self._scores.pending - done,
            device=update.device,
            missing=update.missing,
            warnings=update.warnings,
            not_scorable=update.not_scorable,
        )

    def so_far(self) -> Scores:
        return replace(self._scores, tracks={k: v.copy() for k, v in self._scores.tracks.items()})

    def complete(self) -> Scores:
        return replace(self._scores, pending=Spans())


def _smooth_in_blocks(track: Samples, rate: float, seconds: float) -> Samples:
    """`smooth` needs eight times its input as working memory; a block's fits into the cache."""
    smoothed, margin = np.empty(len(track), np.float32), round(seconds * rate)
    for first in range(0, len(track), _BLOCK):
        start = max(0, first - margin)
        wide = smooth(track[start : first + _BLOCK + margin], rate, seconds)
        smoothed[first : first + _BLOCK] = wide[first - start :][:_BLOCK]
    return smoothed


def smoothing_of(card: Card) -> dict[Kind, float]:
    return {kind: rule.smooth for kind, rule in card.events.items()}
