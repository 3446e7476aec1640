"""One pass through a night in time order: where the next page starts, and at what it stops."""

from dataclasses import dataclass

from sleepreview.domain import Span, Spans
from sleepreview.review.items import Item

# The rules ask about the 10 s before an onset.
LEAD_IN = 10.0
_AFTER_THE_END = 1.0
_LEAST_AFTER, _MOST_AFTER = 5.0, 12.0
_SLACK = 1e-3


@dataclass(frozen=True)
class Stop:
    """The page from `start` on, with the item that awaits an answer on it, if there is one."""

    start: float
    item: Item | None = None


def needs(item: Item, length: float) -> Span:
    """What must be on a page of that length for the item to be judged."""
    after = min(max(item.end - item.onset + _AFTER_THE_END, _LEAST_AFTER), _MOST_AFTER)
    return item.onset - min(LEAD_IN, 0.4 * length), item.onset + min(after, 0.5 * length)


def next_stop(page: Span, unseen: Spans, item: Item | None, duration: float) -> Stop | None:
    """What follows `page`, given the next item that awaits an answer. None at the end."""
    length = page[1] - page[0]
    start = next((a for a, _ in unseen.within(page[1] + _SLACK, duration)), None)
    start = page[1] if start is not None and start <= page[1] + 2 * _SLACK else start
    if item is None:
        return None if start is None else Stop(start)
    first, last = needs(item, length)
    first, last = max(first, 0.0), min(last, duration)
    if page[0] - _SLACK <= first and last <= page[1] + _SLACK:
        return Stop(page[0], item)
    if start is None or first <= start:
        return Stop(first, item)
    return Stop(start, item if last <= start + length else None)
