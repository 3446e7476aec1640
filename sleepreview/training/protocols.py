"""One night's scores against its labels, under each protocol that a recipe can ask for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection import EventRule
from sleepreview.detection.candidates import interval_onsets
from sleepreview.domain import Event, Kind, Samples, Span
from sleepreview.review.items import queued_time
from sleepreview.scoring import alpec, overlap, pointwise
from sleepreview.scoring.alpec import AlpecSettings, Counts
from sleepreview.scoring.thresholds import best_column
from sleepreview.training.labels import LabelledNight, extent, targets
from sleepreview.training.recipe import Protocol, Recipe

OVERLAP = (Protocol.PRESENCE, Protocol.PRESENCE_DURATION)


@dataclass(frozen=True, eq=False)
class ScoreTrack:
    """A model's scores for one kind of event in one night."""

    night: LabelledNight
    kind: Kind
    scores: Samples
    rate: float
    rule: EventRule
    recipe: Recipe

    @cached_property
    def references(self) -> list[Event]:
        return self.night.events(self.kind)

    @cached_property
    def whole_references(self) -> list[Event]:
        return [replace(e, duration=extent(e)[1] - e.onset) for e in self.references]

    @cached_property
    def truth(self) -> NDArray[np.int8]:
        return targets(self.night, self.kind, self.recipe).labels(0.0, len(self.scores), self.rate)

    @cached_property
    def _settings(self) -> AlpecSettings:
        return replace(
            self.recipe.alpec, smoothing=self.rule.smooth, merge_distance=self.rule.merge
        )

    @cached_property
    def _smoothed(self) -> Samples:
        return alpec.smooth(self.scores, self.rate, self.rule.smooth)

    def spans(self, threshold: float, *, asleep: bool = False) -> list[Span]:
        """The candidates in judged time, and those just outside it that find an event."""
        found = alpec.predicted_intervals(self._smoothed, self.rate, threshold, self._settings)
        spans, peaks = found.spans, found.peak.tolist()
        if asleep:
            queued = queued_time(self.night.duration, self.night.scoring.hypnogram, None)
            onsets = interval_onsets(self._smoothed, self.rate, found, self.rule.onset)
            shown = [index for index, onset in enumerate(onsets) if onset in queued]
            spans, peaks = [spans[i] for i in shown], [peaks[i] for i in shown]
        judged = self.night.time_for(self.kind)
        hits = {j for _, j in alpec.match(self.references, spans, self._settings)}
        return [span for j, span in enumerate(spans) if j in hits or peaks[j] in judged]

    def events(self, threshold: float) -> list[Event]:
        return [Event(start, end - start, self.kind) for start, end in self.spans(threshold)]

    def counts(self, protocol: Protocol, threshold: float) -> Counts:
        if protocol is Protocol.POINTWISE:
            return pointwise.count_samples(self.truth, self._smoothed >= threshold)
        if protocol in OVERLAP:
            how = overlap.Overlap(protocol.value)
            return overlap.compare(self.whole_references, self.events(threshold), how).total.counts
        spans = self.spans(threshold, asleep=protocol is Protocol.ALPEC_ASLEEP)
        return count_spans(self.night, self.kind, spans, protocol, self._settings)

    def sweep(self, protocol: Protocol) -> list[float | None]:
        """The figure that chooses the threshold: F1 for the overlap protocols, otherwise F2."""
        counts = (self.counts(protocol, threshold) for threshold in thresholds(self.recipe))
        return [each.f1 if protocol in OVERLAP else each.f2 for each in counts]


def count_spans(
    night: LabelledNight,
    kind: Kind,
    spans: Sequence[Span],
    protocol: Protocol,
    settings: AlpecSettings,
) -> Counts:
    """By windows, or else by ALPEC."""
    references = night.events(kind)
    if protocol is Protocol.WINDOW:
        return pointwise.count_windows([(e.onset, e.onset) for e in references], spans)
    return alpec.count(references, spans, settings, night.duration)


def thresholds(recipe: Recipe) -> tuple[float, ...]:
    # At 0 the whole night is one candidate.
    return recipe.alpec.thresholds[1:]


def best_threshold(sweeps: Sequence[Sequence[float | None]], recipe: Recipe) -> float | None:
    """The best for the mean over nights; None if no threshold finds anything."""
    table = np.array(sweeps, np.float64)
    if not np.nansum(table) or (column := best_column(table)) is None:
        return None
    return thresholds(recipe)[column]
