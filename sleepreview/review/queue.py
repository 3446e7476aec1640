"""The queue as the clinician works through it: filtered, sorted, with one current item."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum

from sleepreview.domain import Candidate, Kind
from sleepreview.review.items import Item, State, build_items
from sleepreview.review.marks import Mark
from sleepreview.review.table import ItemTable
from sleepreview.review.values import Mode, ReviewSnapshot


class Show(Enum):
    QUEUE = "Whole queue"
    DISAGREEMENTS = "Disagreements"
    PENDING = "Pending"
    ACCEPTED = "Accepted and added"
    REJECTED = "Rejected"
    UNSURE = "Unsure"
    ASIDE = "Set aside"
    NEAR_MISSES = "Near misses"
    AROUSALS = "Arousals"
    LIMB = "Limb movements"
    BREATHING = "Breathing events"


class Order(Enum):
    TIME = "By time"
    HIGHEST = "Highest score"
    LOWEST = "Lowest score"


_KINDS = {Show.AROUSALS: Kind.AROUSAL, Show.LIMB: Kind.LIMB, Show.BREATHING: Kind.RESPIRATORY}
_DECIDED = (Show.ACCEPTED, Show.REJECTED, Show.UNSURE)


def _onset(item: Item) -> float:
    return item.onset


def _score(item: Item) -> float:
    return item.shown.score if item.shown else 0.0


class Queue:
    """`items` are all of the review's, in time order; `rows` are those that the list shows."""

    def __init__(
        self, review: ReviewSnapshot, near_misses: Callable[[], Sequence[Candidate]]
    ) -> None:
        self._find_near_misses = near_misses
        self._near: list[Item] = []
        self.order = Order.TIME
        self.show = self._home(review)
        self.current: Item | None = None
        self.refresh(review)

    @staticmethod
    def _home(review: ReviewSnapshot) -> Show:
        comparing = review.mode is Mode.CONSENSUS or review.first_pass is not None
        return Show.DISAGREEMENTS if comparing else Show.QUEUE

    def choices(self) -> list[Show]:
        """The filters that mean something in this review."""
        review = self._review
        shows = list(dict.fromkeys([self._home(review), Show.QUEUE]))
        shows += [Show.PENDING, *_DECIDED] if review.candidates or review.proposal else []
        if review.proposal:
            shows += [Show.ASIDE, Show.NEAR_MISSES]
            kinds = review.proposal.thresholds
            shows += [show for show, kind in _KINDS.items() if kind in kinds and len(kinds) > 1]
        return shows

    def refresh(self, review: ReviewSnapshot, show: Show | None = None) -> None:
        self._review = review
        self.items: list[Item] = list(review.items)
        self.table = ItemTable(self.items)
        self.show = show or self.show
        if self.show not in self.choices():
            self.show = self._home(review)
        self._near = self._near_items() if self.show is Show.NEAR_MISSES else []
        listed = self._near if self.show is Show.NEAR_MISSES else filter(self._listed, self.items)
        self.rows: list[Item] = sorted(listed, key=self._rank)
        if old := self.current:
            self.current = next((i for i in (*self._near, *self.items) if i.is_same(old)), None)

    def _near_items(self) -> list[Item]:
        unpaired = [item.mark for item in self.items if item.mark and not item.candidate]
        items = build_items(self._find_near_misses(), unpaired, self._review.queued)
        return [item for item in items if item.candidate and not item.aside]

    def _listed(self, item: Item) -> bool:
        match self.show:
            case Show.ASIDE:
                return item.aside
            case Show.PENDING:
                return item.waiting
            case Show.ACCEPTED:
                return item.stands
            case Show.REJECTED | Show.UNSURE:
                return item.state is State[self.show.name]
            case Show.DISAGREEMENTS:
                return not (item.aside or self._agreed(item))
        return not item.aside and item.kind is _KINDS.get(self.show, item.kind)

    def _agreed(self, item: Item) -> bool:
        if self._review.mode is Mode.CONSENSUS:
            return _score(item) == 1
        return bool(item.candidate and item.mark and item.mark.unaided and item.stands)

    def _rank(self, item: Item) -> tuple[float, float, str]:
        if self.order is Order.TIME:
            return 0.0, item.onset, item.kind
        return _score(item) * (1 if self.order is Order.LOWEST else -1), item.onset, item.kind

    def answered(self, item: Item, mark: Mark) -> bool:
        """Take in a decision without going over the whole night. False if that is not possible."""
        if item.candidate is None or mark.onset != item.onset or self.show is Show.NEAR_MISSES:
            return False
        new = replace(item, mark=mark, aside=False)
        row = self.row_of(item)
        at = self.items.index(item, bisect_left(self.items, item.onset, key=_onset))
        self.items[at] = new
        self.table.put(at, new)
        if row is not None:
            del self.rows[row]
        if self._listed(new):
            self.rows.insert(bisect_left(self.rows, self._rank(new), key=self._rank), new)
        if self.current is item:
            self.current = new
        return True

    def row_of(self, item: Item | None) -> int | None:
        if item is None:
            return None
        low = bisect_left(self.rows, self._rank(item), key=self._rank)
        high = bisect_right(self.rows, self._rank(item), low, key=self._rank)
        return next((row for row in range(low, high) if self.rows[row].is_same(item)), None)

    def between(self, start: float, end: float) -> list[Item]:
        """Everything to draw whose onset lies there."""

        def part(items: list[Item]) -> list[Item]:
            return items[
                bisect_left(items, start, key=_onset) : bisect_left(items, end, key=_onset)
            ]

        return part(self.items) + [item for item in part(self._near) if not item.mark]

    def neighbour(self, step: int, time: float, *, waiting: bool = False) -> Item | None:
        """The row after or before the current item, or after or before `time` if there is none.

        With `waiting` only rows that need an answer count, and the search wraps around.
        """
        at = self._first_beyond(step, time)
        if not waiting:
            return self.rows[at] if 0 <= at < len(self.rows) else None
        for offset in range(len(self.rows)):
            row = self.rows[(at + step * offset) % len(self.rows)]
            if self.stops_at(row) and not (self.current and row.is_same(self.current)):
                return row
        return None

    def stops_at(self, item: Item) -> bool:
        return self.show in _DECIDED or item.waiting or (self.show is Show.ASIDE and item.aside)

    def _first_beyond(self, step: int, time: float) -> int:
        if (row := self.row_of(self.current)) is not None:
            return row + step
        if self.current is None and self.order is not Order.TIME:
            return 0 if step > 0 else len(self.rows) - 1
        rank = self._rank(self.current) if self.current else (0.0, time, "")
        return bisect_left(self.rows, rank, key=self._rank) - (step < 0)

    def first_between(self, start: float, end: float) -> Item | None:
        """The first item there that needs an answer, or else the first of all."""
        return min(self.between(start, end), key=lambda item: not item.waiting, default=None)

    def settle(self, start: float, end: float) -> None:
        """After the page has moved: a key must never decide something that is out of sight."""
        if self.current is None or not start <= self.current.onset < end:
            self.current = self.first_between(start, end)
