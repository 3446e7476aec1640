"""A model's scores against one scored night. Evaluation and training both count here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sleepreview.detection import Onset
from sleepreview.detection.candidates import interval_onsets
from sleepreview.domain import Event, Kind, Samples, Span, Spans
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.review.items import queued_time
from sleepreview.scoring import alpec, overlap, pointwise
from sleepreview.scoring.alpec import AlpecSettings, Counts, Reference
from sleepreview.scoring.index import Index, event_index


@dataclass(frozen=True)
class Predictions:
    """Stretches in which a predictor sees an event, each with its onset, beside the references.

    `judged` is the time in which no mark means no event.
    """

    night: ScoredNight
    references: Sequence[Event]
    judged: Spans
    spans: Sequence[Span]
    onsets: Sequence[float]
    settings: AlpecSettings
    kind: Kind = Kind.AROUSAL

    @classmethod
    def of_spans(
        cls, night: ScoredNight, kind: Kind, found: Spans, settings: AlpecSettings
    ) -> "Predictions":
        """For a predictor that gives only stretches of time, such as a window classifier."""
        judged = night.time_for(kind)
        spans = [span for span in found if judged.within(*span)]
        onsets = [start for start, _ in spans]
        return cls(night, night.events(kind), judged, spans, onsets, settings, kind)

    def only(self, wanted: Sequence[bool]) -> "Predictions":
        kept = [index for index, keep in enumerate(wanted) if keep]
        spans, onsets = [self.spans[i] for i in kept], [self.onsets[i] for i in kept]
        return replace(self, spans=spans, onsets=onsets)

    def without_wake(self) -> "Predictions":
        """Without those that the window sets aside."""
        queued = queued_time(self.night.duration, self.night.scoring.hypnogram, None)
        return self.only([onset in queued for onset in self.onsets])

    @property
    def events(self) -> list[Event]:
        ends = (end for _, end in self.spans)
        return [Event(a, max(b - a, 0), self.kind) for a, b in zip(self.onsets, ends, strict=True)]

    def matches(self) -> list[tuple[int, int]]:
        return alpec.match(self.references, self.spans, self.settings, self.night.duration)

    def alpec(self) -> Counts:
        return alpec.count(self.references, self.spans, self.settings, self.night.duration)

    def windows(self) -> Counts:
        targets = [alpec.reference_span(event, self.settings) for event in self.references]
        return pointwise.count_windows(targets, self.spans)

    def indices(self) -> tuple[Index, Index]:
        """The reference's index and the predictor's, by one rule."""
        hypnogram, scored = self.night.scoring.hypnogram, [e.onset for e in self.references]
        time = self.judged & self.night.in_bed
        return event_index(scored, hypnogram, time), event_index(self.onsets, hypnogram, time)


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoreTrack:
    """A model's scores for one kind of event in one night.

    What was `not_scorable` counts neither for the model nor against it. `labels` replace the
    night's own as the truth for each sample, for a model that learnt other targets.
    """

    night: ScoredNight
    kind: Kind
    scores: Samples
    rate: float
    onset: Onset
    settings: AlpecSettings
    not_scorable: Spans = field(default_factory=Spans)
    labels: NDArray[np.int8] | None = None

    @cached_property
    def judged(self) -> Spans:
        return self.night.time_for(self.kind) - self.not_scorable

    @cached_property
    def references(self) -> list[Event]:
        return [event for event in self.night.events(self.kind) if event.onset in self.judged]

    @cached_property
    def has_durations(self) -> bool:
        """A model trained on onsets says nothing about how long an event lasts."""
        return self.onset is not Onset.PEAK and not overlap.why_no_durations(self.references)

    @cached_property
    def truth(self) -> NDArray[np.int8]:
        """For each sample: 1 in an event, 0 outside, and -1 where that is not judged."""
        size = len(self.scores)
        truth = self.labels
        if truth is None:
            truth = pointwise.sample_labels(self._targets(), size, self.rate)
        judged = pointwise.sample_labels(self.judged, size, self.rate) > 0
        return np.where(judged & ~np.isnan(self.scores), truth, np.int8(pointwise.NOT_SCORED))

    def _targets(self) -> list[Span]:
        if self.night.targets is not None and self.kind is Kind.AROUSAL:
            return list(self.night.targets)
        shape = Reference.EVENT if self.has_durations else Reference.INTERVAL
        settings = replace(self.settings, reference=shape)
        return [alpec.reference_span(event, settings) for event in self.references]

    @cached_property
    def _smoothed(self) -> Samples:
        return alpec.smooth(self.scores, self.rate, self.settings.smoothing)

    def predictions(self, threshold: float) -> Predictions:
        """The candidates in judged time, and those just outside it that find an event."""
        found = alpec.predicted_intervals(self._smoothed, self.rate, threshold, self.settings)
        onsets = interval_onsets(self._smoothed, self.rate, found, self.onset)
        every = Predictions(
            self.night, self.references, self.judged, found.spans, onsets, self.settings, self.kind
        )
        wanted = self.judged.holds(found.peak)
        wanted[[index for _, index in every.matches()]] = True
        return every.only(wanted.tolist())

    def pointwise(self, threshold: float) -> Counts:
        """Sample by sample, on the unsmoothed scores."""
        return pointwise.count_samples(self.truth, self.scores >= threshold)
