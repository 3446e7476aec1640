"""The agreement report's charts."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
from matplotlib.axes import Axes

from sleepreview.reports.agreement.values import Basis, ScorerComparison
from sleepreview.reports.render.document import INK, MUTED
from sleepreview.reports.render.fonts import font_for, shortened
from sleepreview.scoring.uncertainty import ConfidenceInterval

NAME_ROOM = 118
# A shape as well as a colour, for colour blindness and grey printers.
_LOOKS = {
    Basis.BLIND: ("#1f5fc4", "o"),
    Basis.MIXED: ("#00815f", "^"),
    Basis.ASSISTED: ("#b87400", "s"),
    Basis.ADJUDICATED: ("#9440b8", "D"),
}
_MOST_TICKS = 5


def draw_ranking(people: Mapping[str, Sequence[ScorerComparison]], axes: Axes) -> None:
    """Each clinician's F1 and its interval."""
    bases = [b for b in Basis if any(c.key.basis is b for cs in people.values() for c in cs)]
    for number, basis in enumerate(bases):
        shift, (colour, marker) = 0.28 * (number - (len(bases) - 1) / 2), _LOOKS[basis]
        rows = {
            row + shift: found.means["f1"]
            for row, comparisons in enumerate(people.values())
            for found in comparisons
            if found.key.basis is basis
        }
        value, low, high = _columns(list(rows.values()))
        axes.hlines(list(rows), low, high, colour, linewidth=1.2)
        axes.plot(value, list(rows), marker, color=colour, label=basis.capitalize(), clip_on=False)
    names = [shortened(name, NAME_ROOM - 8, 7) for name in people]
    axes.set_yticks(range(len(names)), names, fontproperties=font_for("".join(names), 7), color=INK)
    axes.set(xlim=(0, 1), ylim=(len(names) - 0.5, -0.5), xlabel="F1, with its 95% interval")
    axes.grid(axis="x")
    _legend(axes)


def draw_trend(comparisons: Sequence[ScorerComparison], period: str, axes: Axes) -> None:
    days = sorted({day for found in comparisons for day in found.trend})
    for found in comparisons:
        colour, marker = _LOOKS[found.key.basis]
        at = [day.toordinal() for day in found.trend]
        value, low, high = _columns(list(found.trend.values()))
        axes.vlines(at, low, high, colour, linewidth=0.8, alpha=0.45)
        label = found.key.basis.capitalize()
        axes.plot(at, value, marker=marker, color=colour, label=label, clip_on=False)
    ticks = _spaced(days)
    pattern = "%d %b" if period in ("day", "week") else "%b %Y"
    axes.set_xticks([day.toordinal() for day in ticks], [f"{day:{pattern}}" for day in ticks])
    if len(days) == 1:
        axes.set_xlim(days[0].toordinal() - 1, days[0].toordinal() + 1)
    few = " (a trend needs more than one)" if len(days) < 2 else ""
    axes.set(ylim=(0, 1), ylabel="F1", xlabel=f"{period.capitalize()} of scoring{few}")
    axes.grid(axis="y")
    _legend(axes)


def _spaced(days: Sequence[date]) -> list[date]:
    kept = list(days[:1])
    for day in days[1:]:
        if day - kept[-1] >= (days[-1] - days[0]) / (_MOST_TICKS - 0.5):
            kept.append(day)
    return kept


def draw_bland_altman(comparisons: Sequence[ScorerComparison], axes: Axes) -> None:
    axes.axhline(0, color=MUTED, linewidth=0.5)
    for found in comparisons:
        colour, marker = _LOOKS[found.key.basis]
        own, other = found.column("own_index"), found.column("other_index")
        size, alpha = (4, 0.85) if len(own) < 60 else (1.8, 0.4)
        label = found.key.basis.capitalize()
        axes.plot(
            (own + other) / 2,
            own - other,
            marker,
            label=label,
            color=colour,
            ms=size,
            alpha=alpha,
            mew=0,
        )
        index = found.index
        for level, style in ((index.bias.value, "-"), (index.lower, "--"), (index.upper, "--")):
            if level is not None:
                axes.axhline(level, color=colour, linestyle=style, linewidth=0.7)
    reach = max(1.0, *map(abs, axes.get_ylim())) * 1.1
    axes.set(ylim=(-reach, reach), xlabel="Mean of the two indices, per hour")
    axes.set_ylabel("Own minus other")
    axes.locator_params(nbins=5)
    _legend(axes)


def _columns(figures: Sequence[ConfidenceInterval]) -> np.typing.NDArray[np.float64]:
    return np.array([(f.value, f.low, f.high) for f in figures], np.float64).reshape(-1, 3).T


def _legend(axes: Axes) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(Basis),
        borderpad=0,
        borderaxespad=0.4,
        handletextpad=0.3,
        columnspacing=1,
    )
