"""Which part of the night is on screen."""

from dataclasses import dataclass, field, replace
from math import ceil, floor

from sleepreview.domain import EPOCH, EpochGrid, Span
from sleepreview.workspace.route import ONSET_AT

PAGES = (5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0)
LOWER_PAGES = (60.0, 120.0, 180.0, 300.0, 600.0)
# What leads up to an arousal takes longer than what follows it.
_PAGE_IN_LOWER = 0.6
_SLACK = 1e-6


@dataclass(frozen=True)
class Viewport:
    duration: float
    grid: EpochGrid = field(default_factory=EpochGrid)
    start: float = 0.0
    length: float = EPOCH
    lower_length: float = 120.0

    @property
    def origin(self) -> float:
        return self.grid.origin

    @property
    def end(self) -> float:
        return self.start + self.length

    @property
    def middle(self) -> float:
        return (self.start + min(self.end, self.duration)) / 2

    @property
    def upper(self) -> Span:
        return self.start, self.end

    @property
    def lower(self) -> Span:
        length = max(self.lower_length, self.length)
        start = self.start - (length - self.length) * _PAGE_IN_LOWER
        start = max(min(self.start, 0.0), min(start, max(self.duration, self.end) - length))
        return start, start + length

    @property
    def on_grid(self) -> bool:
        return abs(self.grid.start_at(self.start + _SLACK) - self.start) < _SLACK

    def at(self, start: float) -> "Viewport":
        """From `start` on, or as near as the recording allows."""
        step = min(self.length, EPOCH)
        pages = ceil((self.duration - self.origin - self.length) / step - _SLACK)
        return replace(self, start=max(self.origin, min(start, self.origin + pages * step)))

    def turned(self, direction: int) -> "Viewport":
        """The next or previous page, back on the grid of epochs, with no time skipped."""
        step = min(self.length, EPOCH)
        pages = (self.start + direction * self.length - self.origin) / step
        whole = floor(pages + _SLACK) if direction > 0 else ceil(pages - _SLACK)
        return self.at(self.origin + whole * step)

    def showing(self, time: float) -> "Viewport":
        """The page on the grid that holds `time`."""
        step = min(self.length, EPOCH)
        before = floor(self.length / step / 2 - _SLACK)
        return self.at(self.origin + (floor((time - self.origin) / step + _SLACK) - before) * step)

    def around(self, onset: float) -> "Viewport":
        return self.at(onset - ONSET_AT * self.length)


def stepped(choices: tuple[float, ...], value: float, direction: int) -> float:
    nearest = min(range(len(choices)), key=lambda index: abs(choices[index] - value))
    return choices[max(0, min(len(choices) - 1, nearest + direction))]


def length_text(seconds: float) -> str:
    return f"{seconds:g} s" if seconds < 120 else f"{seconds / 60:g} min"
