"""Stored integers, and the line that turns them into physical values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Samples
from sleepreview.formats.decoding.openfile import Bytes

Digital = NDArray[np.integer[Any]]


@dataclass(frozen=True, slots=True)
class Scale:
    """physical = (digital - zero) * step, for digital values from `low` to `high`."""

    step: float
    zero: float
    low: int
    high: int

    @classmethod
    def between(cls, low: int, high: int, bottom: float, top: float) -> "Scale":
        step = (top - bottom) / (high - low)
        return cls(step, low - bottom / step, low, high)

    @property
    def usable(self) -> bool:
        """Whether every stored value becomes a finite 32-bit float."""
        return 1e-30 < abs(self.step) < 1e20 and abs(self.zero) < 1e15

    @property
    def limits(self) -> tuple[float, float]:
        ends = self.value(self.low), self.value(self.high)
        return min(ends), max(ends)

    def value(self, digital: float) -> float:
        return (digital - self.zero) * self.step

    def physical(self, digital: Digital) -> Samples:
        samples = digital.astype(np.float32)
        samples -= np.float32(self.zero)
        samples *= np.float32(self.step)
        return samples


def unpack(data: Bytes, width: int) -> Digital:
    """Little-endian signed integers of `width` bytes, along the last axis."""
    if width != 3:
        return data.view(f"<i{width}")
    padded = np.zeros((*data.shape[:-1], data.shape[-1] // 3, 4), np.uint8)
    padded[..., 1:] = data.reshape(*padded.shape[:-1], 3)
    return np.asarray(padded.view("<i4")[..., 0] >> 8)


def pack(digital: Digital, width: int) -> Bytes:
    """The inverse of `unpack`, for rows of 2- or 3-byte integers."""
    if width == 2:
        return np.ascontiguousarray(digital, "<i2").view(np.uint8)
    wide = np.ascontiguousarray(digital, "<i4").view(np.uint8)
    return wide.reshape(len(digital), -1, 4)[..., :3].reshape(len(digital), -1)
