"""Where things lie in a pane, in logical pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QFontMetrics
from PySide6.QtWidgets import QApplication

from sleepreview.domain import Span
from sleepreview.signals import Role
from sleepreview.signals.montage import Scale, Trace

_TALLEST_LANE = 190.0
# Arousals are read from the EEG, so the other lanes give up some of their height.
_EEG_WEIGHT = 1.3


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(font.pointSizeF() * 0.9)
    return font


@cache
def row_height() -> int:
    return QFontMetrics(QApplication.font()).height() + 3


def gutter_width() -> int:
    return round(6.6 * row_height())


@dataclass(frozen=True, slots=True)
class Frame:
    """Maps time to x. The labels lie to the left of `left`."""

    start: float
    end: float
    left: float
    right: float

    @classmethod
    def of(cls, span: Span, width: int) -> "Frame":
        return cls(*span, gutter_width(), max(width, gutter_width() + 1))

    @property
    def per_second(self) -> float:
        return (self.right - self.left) / (self.end - self.start)

    def x(self, time: float) -> float:
        return self.left + (time - self.start) * self.per_second

    def time(self, x: float) -> float:
        return self.start + (x - self.left) / self.per_second

    def box(self, start: float, end: float, top: float, height: float) -> QRectF:
        """Cut to the frame, and at least a pixel wide."""
        left, right = max(self.left, self.x(start)), min(self.right, self.x(end))
        return QRectF(left, top, max(1.0, right - left), height) if right >= left else QRectF()


@dataclass(frozen=True, slots=True)
class Channel:
    """A trace with what is needed to draw it."""

    trace: Trace
    scale: Scale
    unit: str


@dataclass(frozen=True, slots=True)
class Lane:
    channel: Channel
    top: float
    height: float

    @property
    def middle(self) -> float:
        return self.top + self.height / 2

    @property
    def per_unit(self) -> float:
        """Pixels downwards for each unit upwards in value."""
        return (1 if self.channel.trace.invert else -1) * self.height / self.channel.scale.span


def stack_lanes(channels: Sequence[Channel], top: float, bottom: float) -> tuple[Lane, ...]:
    room = max(1.0, bottom - top)
    weights = [_EEG_WEIGHT if it.trace.lead.role is Role.EEG else 1.0 for it in channels]
    heights = [min(_TALLEST_LANE, room * weight / sum(weights)) for weight in weights]
    tops = accumulate(heights, initial=top + (room - sum(heights)) / 2)
    return tuple(map(Lane, channels, tops, heights))


def amount_text(value: float, unit: str) -> str:
    if unit == "µV" and value >= 1000:
        value, unit = value / 1000, "mV"
    number = f"{value:.0f}" if 100 <= value < 1e6 else f"{value:.3g}"
    return f"{number} {unit or '(no unit)'}"
