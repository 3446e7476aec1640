"""Puts charts on a matplotlib figure, in one style for every report."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from sleepreview.reports.render.document import INK, LINE, MUTED, Charts

WIDTH = 511.0
"""Of the text on an A4 page, in points."""

_STYLE: dict[Any, Any] = {
    "font.size": 7,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": LINE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e9ecf1",
    "xtick.color": LINE,
    "ytick.color": LINE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "sleepreview",
}
_GUTTER, _ABOVE, _BELOW, _RIGHT = 14, 26, 27, 8


@contextlib.contextmanager
def report_style() -> Iterator[None]:
    """The user's own matplotlib settings have no say in a report."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def new_figure(width: float, height: float) -> Figure:
    return Figure((width / 72, height / 72), dpi=72)


def place_charts(figure: Figure, block: Charts, left: float, top: float) -> None:
    """`left` and `top` are in points from the figure's top left corner."""
    wide, high = figure.get_size_inches() * 72
    each = (WIDTH + _GUTTER) / len(block.charts)
    for number, chart in enumerate(block.charts):
        x, room = left + number * each, each - _GUTTER - chart.margin - _RIGHT
        bottom, height = high - top - block.height + _BELOW, block.height - _ABOVE - _BELOW
        box = ((x + chart.margin) / wide, bottom / high, room / wide, height / high)
        chart.draw(figure.add_axes(box))
        figure.text(x / wide, (high - top - 10) / high, chart.title, size=9, weight="bold")
