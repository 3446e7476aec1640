"""A recording with its gaps taken out, and the way back to true times."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from sleepreview.domain import Recording, Samples, Spans


class Timeline:
    """`joined` holds the recorded stretches end to end, so a model never sees a gap."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._true = [start for start, _ in recording.recorded]
        self._joined = list(accumulate((b - a for a, b in recording.recorded), initial=0.0))
        self.joined = recording
        if recording.gaps:
            sleep = Spans((self.joined_time(a), self.joined_time(b)) for a, b in recording.sleep)
            self.joined = replace(
                recording, duration=self._joined[-1], gaps=Spans(), source=self, sleep=sleep
            )

    def true_spans(self, joined: Spans) -> Spans:
        parts = zip(self._true, pairwise(self._joined), strict=True)
        return Spans(
            (start - low + true, end - low + true)
            for true, (low, high) in parts
            for start, end in joined.within(low, high)
        )

    def joined_time(self, time: float) -> float:
        """A true time on the joined timeline. A time in a gap goes to the gap's place."""
        index = max(0, bisect_right(self._true, time) - 1)
        return min(self._joined[index] + max(0, time - self._true[index]), self._joined[index + 1])

    def stretches(self, first: int, last: int, rate: float) -> Iterator[tuple[int, slice]]:
        """Cut joined samples at the gaps: each part's true index, and its place from `first`."""
        begin = max(0, bisect_right(self._joined, (first - 1) / rate) - 1)
        for index in range(begin, len(self._true)):
            start, stop = (round(time * rate) for time in self._joined[index : index + 2])
            if start >= last:
                return
            low, high = max(start, first), min(stop, last)
            if low < high:
                true = round(self._true[index] * rate) + low - start
                yield true, slice(low - first, high - first)

    def spread(self, joined: Samples, rate: float) -> Samples:
        """Rows of joined samples on the true timeline, with zeros in the gaps."""
        if not self._recording.gaps:
            return joined
        true = np.zeros((len(joined), round(self._recording.duration * rate)), np.float32)
        for index, part in self.stretches(0, joined.shape[1], rate):
            samples = joined[:, part][:, : max(0, true.shape[1] - index)]
            true[:, index : index + samples.shape[1]] = samples
        return true

    def read(self, channel: int, first: int, last: int) -> Samples:
        label, rate = self.joined.channels[channel].label, self.joined.channels[channel].rate
        samples = np.full(last - first, np.nan, np.float32)
        for index, part in self.stretches(first, last, rate):
            stop = index + part.stop - part.start
            samples[part] = self._recording.read(label, index / rate, stop / rate)
        return samples
