"""The 30 s epochs of a night, numbered alike in the window, the reports and the audit."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain.hypnogram import EPOCH, Hypnogram
from sleepreview.domain.spans import Span

_SLACK = 1e-6


@dataclass(frozen=True, slots=True)
class EpochGrid:
    """Numbers the epochs. `origin` is where epoch 1 begins, at or before the first sample."""

    origin: float = 0.0

    @classmethod
    def of(cls, hypnogram: Hypnogram | None) -> "EpochGrid":
        """The grid that the stages lie on. Where they start off it, epoch 1 is a short one."""
        if hypnogram is None or not hypnogram.runs:
            return cls()
        offset = round(hypnogram.runs[0].onset % EPOCH, 3) % EPOCH
        return cls(offset - EPOCH if offset else 0.0)

    def number(self, time: float) -> int:
        return floor((time - self.origin) / EPOCH + _SLACK) + 1

    def numbers(self, times: NDArray[np.float64]) -> NDArray[np.intp]:
        return np.floor((times - self.origin) / EPOCH + _SLACK).astype(np.intp) + 1

    def start(self, number: int) -> float:
        return self.origin + (number - 1) * EPOCH

    def start_at(self, time: float) -> float:
        """Where the epoch that holds `time` begins."""
        return self.start(self.number(time))

    def count(self, duration: float) -> int:
        """How many epochs a night of that length reaches into."""
        return ceil((duration - self.origin) / EPOCH - _SLACK)

    def stretch(self, first: int, last: int) -> Span:
        """The time of those epochs, both included."""
        return max(0.0, self.start(first)), self.start(last + 1)
