"""The queue as the clinician works through it: filtered, sorted, with one current item."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Sequence
from enum import Enum
from itertools import islice

from sleepreview.domain import Candidate, Event, Kind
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
    HYPOPNEAS = "Hypopneas with neither"
    AROUSALS = "Arousals"
    LIMB = "Limb movements"
    BREATHING = "Breathing events"


class Order(Enum):
    TIME = "By time"
    HIGHEST = "Highest score"
    LOWEST = "Lowest score"


_KINDS = {Show.AROUSALS: Kind.AROUSAL, Show.LIMB: Kind.LIMB, Show.BREATHING: Kind.RESPIRATORY}
_BESIDE = (Show.NEAR_MISSES, Show.HYPOPNEAS)
_DECIDED = (Show.ACCEPTED, Show.REJECTED, Show.UNSURE)


# No change to a mark alters which candidate another answers this many seconds away.
_NEIGHBOURHOOD = 150.0


def _onset(item: Item) -> float:
    return item.onset


def _score(item: Item) -> float:
    return item.shown.score if item.shown else 0.0


class Queue:
    """`items` are all of the review's, in time order; `rows` are those that the list shows."""

    def __init__(
        self,
        review: ReviewSnapshot,
        near_misses: Callable[[], Sequence[Candidate]],
        bare_hypopneas: Callable[[], Sequence[Event] | None] = lambda: None,
    ) -> None:
        """`bare_hypopneas` have neither desaturation nor arousal; None if none can be shown."""
        self._find_near_misses, self._find_hypopneas = near_misses, bare_hypopneas
        self._near: list[Item] = []
        self.order = Order.TIME
        self.show = self._home(review)
        self.current: Item | None = None
        self.refresh(review)

    @staticmethod
    def _home(review: ReviewSnapshot) -> Show:
        comparing = review.mode is Mode.CONSENSUS or review.is_comparison
        return Show.DISAGREEMENTS if comparing else Show.QUEUE

    def choices(self) -> list[Show]:
        """The filters that mean something in this review."""
        review = self._review
        shows = list(dict.fromkeys([self._home(review), Show.QUEUE]))
        if review.candidates or review.proposal or review.original:
            shows += [Show.PENDING, *_DECIDED]
        if self._hypopneas is not None:
            shows.append(Show.HYPOPNEAS)
        if review.proposal:
            shows += [Show.ASIDE, Show.NEAR_MISSES]
            kinds = review.proposal.thresholds
            shows += [show for show, kind in _KINDS.items() if kind in kinds and len(kinds) > 1]
        return shows

    def refresh(self, review: ReviewSnapshot, show: Show | None = None) -> None:
        self._review = review
        self.items: list[Item] = list(review.items)
        self.table = ItemTable(self.items)
        self._hypopneas = self._find_hypopneas()
        self.show = show or self.show
        if self.show not in self.choices():
            self.show = self._home(review)
        self._near = self._near_items()
        listed = self._near if self.show in _BESIDE else filter(self._listed, self.items)
        self.rows: list[Item] = sorted(listed, key=self._rank)
        if old := self.current:
            self.current = next((i for i in (*self._near, *self.items) if i.is_same(old)), None)

    def _near_items(self) -> list[Item]:
        """The rows of a list that is not made of the review's own items."""
        if self.show is Show.HYPOPNEAS:
            rows = (Item(event.end, event.kind, event=event) for event in self._hypopneas or ())
            return sorted(rows, key=_onset)
        if self.show is not Show.NEAR_MISSES:
            return []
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
        if item.disputed or not (item.mark and item.mark.unaided and item.stands):
            return False
        return item.candidate is not None or item.mark.id <= len(self._review.original or ())

    def _rank(self, item: Item) -> tuple[float, float, str]:
        if self.order is Order.TIME:
            return 0.0, item.onset, item.kind
        return _score(item) * (1 if self.order is Order.LOWEST else -1), item.onset, item.kind

    def changed(self, before: Mark | None, after: Mark | None) -> bool:
        """Take in a change to one mark without going over the whole night, if that is possible."""
        marks = [mark for mark in (before, after) if mark]
        times = [at for m in marks for at in (m.onset, (m.candidate or m).onset, m.event.end)]
        if self.show in _BESIDE or max(times) - min(times) > _NEIGHBOURHOOD:
            return False
        edges = (min(times) - _NEIGHBOURHOOD, max(times) + _NEIGHBOURHOOD)
        place = slice(*(bisect_left(self.items, edge, key=_onset) for edge in edges))
        old, review = self.items[place], self._review
        staying = [item.mark for item in old if item.mark and item.mark.id != marks[0].id]
        candidates = sorted(
            (item.candidate for item in old if item.candidate), key=lambda c: c.onset
        )
        new = build_items(
            candidates, [*staying, *filter(None, [after])], review.queued, review.disputes
        )
        if not all(edges[0] <= item.onset < edges[1] for item in new):
            return False
        for item in old:
            if (row := self.row_of(item)) is not None:
                del self.rows[row]
        self.items[place] = new
        self.table.put(place, new)
        for item in filter(self._listed, new):
            insort(self.rows, item, key=self._rank)
        if (current := self.current) and edges[0] <= current.onset < edges[1]:
            self.current = next((item for item in new if item.is_same(current)), None)
        return True

    def now(self, item: Item) -> Item:
        """That item as it stands, for a caller who has held it across a change."""
        near = self.between(item.onset - _NEIGHBOURHOOD, item.onset + _NEIGHBOURHOOD)
        return next((other for other in near if other.is_same(item)), item)

    def item_of(self, mark: Mark) -> Item | None:
        """The item that holds this mark, or else the candidate that it once answered."""
        wanted, times = (
            Item(mark.onset, mark.kind, None, mark),
            (mark.onset, (mark.candidate or mark).onset),
        )
        near = self.between(min(times) - _NEIGHBOURHOOD, max(times) + _NEIGHBOURHOOD)
        return next((item for item in near if item.is_same(wanted)), None)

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

    def next_waiting(self, time: float, but: Item | None = None) -> Item | None:
        """The first item from that time on that needs an answer, whatever the list shows."""
        later = islice(self.items, bisect_left(self.items, time, key=_onset), None)
        return next((it for it in later if it.waiting and not (but and it.is_same(but))), None)

    def stops_at(self, item: Item) -> bool:
        visited = self.show in (*_DECIDED, Show.HYPOPNEAS)
        return visited or item.waiting or (self.show is Show.ASIDE and item.aside)

    def _first_beyond(self, step: int, time: float) -> int:
        if (row := self.row_of(self.current)) is not None:
            return row + step
        if self.current is None and self.order is not Order.TIME:
            return 0 if step > 0 else len(self.rows) - 1
        rank = self._rank(self.current) if self.current else (0.0, time, "")
        return bisect_left(self.rows, rank, key=self._rank) + min(step, 0)

    def first_between(self, start: float, end: float) -> Item | None:
        """The first item there that needs an answer."""
        return next((item for item in self.between(start, end) if self.stops_at(item)), None)

    def settle(self, start: float, end: float) -> None:
        """After the page has moved. A key acts only on what is selected and on screen.

        What has been decided is selected only on request, so that no key changes it by a slip.
        """
        if self.current is None or not start <= self.current.onset < end:
            self.current = self.first_between(start, end)
