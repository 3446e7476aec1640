"""A review's items as columns, so that totals over a whole night take no noticeable time."""

from collections.abc import Sequence
from math import nan

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Kind
from sleepreview.review.items import Item, State

_STATES, _KINDS = list(State), list(Kind)
_COLUMNS = np.dtype(
    [
        ("onset", float),
        ("start", float),
        ("end", float),
        ("state", int),
        ("kind", int),
        ("aside", bool),
    ]
)

Mask = NDArray[np.bool_]


def _row(item: Item) -> tuple[float, float, float, int, int, bool]:
    start, end = (item.candidate.start, item.candidate.end) if item.candidate else (nan, nan)
    state = _STATES.index(item.state)
    return item.onset, start, end, state, _KINDS.index(item.kind), item.aside


class ItemTable:
    """`starts` and `ends` are the candidates', NaN where an item has none."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._rows = np.empty(0, _COLUMNS)
        self.put(slice(0, 0), items)

    def put(self, place: slice, items: Sequence[Item]) -> None:
        new = np.array([_row(item) for item in items], _COLUMNS)
        self._rows = np.concatenate([self._rows[: place.start], new, self._rows[place.stop :]])
        self.onsets, self.starts, self.ends = (self._rows[c] for c in ("onset", "start", "end"))
        self.aside = self._rows["aside"]

    def in_state(self, *states: State) -> Mask:
        return np.isin(self._rows["state"], [_STATES.index(state) for state in states])

    def of_kind(self, kind: Kind) -> Mask:
        return np.asarray(self._rows["kind"] == _KINDS.index(kind))
