"""A report as plain blocks, so that its HTML and its PDF cannot say different things."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, LINE, TINT = "#1a2130", "#5b6575", "#d5dae2", "#f1f4f8"
ACCENT, WARNING, WARNING_TINT = "#1f5fc4", "#8f4100", "#fdf0dc"


@dataclass(frozen=True)
class Cell:
    """A figure, with its interval in smaller type."""

    text: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


@dataclass(frozen=True)
class Section:
    """Starts a page."""

    title: str
    subtitle: str = ""


@dataclass(frozen=True)
class Points:
    """A list of statements. Small print is `minor`."""

    title: str
    items: Sequence[str]
    minor: bool = False


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


Row = Sequence[Cell | str]


@dataclass(frozen=True)
class Table:
    """A row of one cell heads those that follow. Without a `header`, there are two columns."""

    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """`margin` is the room for the labels on the left, in points."""

    title: str
    draw: "Callable[[Axes], None]"
    margin: float = 38


@dataclass(frozen=True)
class Charts:
    """Side by side. `height` is in points."""

    charts: Sequence[Chart]
    height: float = 165
    note: str = ""


@dataclass(frozen=True)
class Signatures:
    """A line to sign and date for each of `signers`."""

    title: str
    signers: Sequence[str]


Block = Section | Points | Tiles | Table | Charts | Signatures


@dataclass(frozen=True)
class Document:
    """`banner` is a warning that stands on every page."""

    title: str
    subtitle: str
    blocks: Sequence[Block]
    banner: str = ""
