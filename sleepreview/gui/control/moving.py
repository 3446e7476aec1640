"""Moving through the night. What counts as seen, and what comes next, is the desk's to say."""

from dataclasses import replace

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from sleepreview.domain import EPOCH
from sleepreview.gui.commands import Handlers
from sleepreview.gui.traces.viewport import LOWER_PAGES, PAGES, Viewport, stepped
from sleepreview.review import Item
from sleepreview.review.one_pass import Stop
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.route import DWELL, LONGEST_READABLE, Way

_SCROLL_SHARE = 1 / 6


class Moving(QObject):
    moved = Signal()
    dwelt = Signal()
    said = Signal(str)

    def __init__(self, parent: QObject, desk: Desk, length: float, lower_length: float) -> None:
        super().__init__(parent)
        self._desk = desk
        lengths = stepped(PAGES, length, 0), stepped(LOWER_PAGES, lower_length, 0)
        self.view = Viewport(desk.night.duration, desk.grid, 0.0, *lengths).at(-EPOCH)
        self.touched, self._selects = False, True
        self._dwell = QTimer(self, singleShot=True, interval=round(1000 * DWELL) + 20)
        self._dwell.setTimerType(Qt.TimerType.PreciseTimer)
        self._dwell.timeout.connect(self.dwelt)

    def handlers(self) -> Handlers:
        return {
            "next_pending": lambda: self.to_waiting(1),
            "previous_pending": lambda: self.to_waiting(-1),
            "next_row": lambda: self._to_row(1),
            "previous_row": lambda: self._to_row(-1),
            "next_unseen": self.to_unseen,
            "next_page": lambda: self.show(self.view.turned(1)),
            "previous_page": lambda: self.show(self.view.turned(-1)),
            "scroll_on": lambda: self.scroll(1),
            "scroll_back": lambda: self.scroll(-1),
            "first_page": lambda: self.to_time(0.0),
            "last_page": lambda: self.show(self.view.at(self.view.duration)),
            "zoom_in": lambda: self.zoom(-1),
            "zoom_out": lambda: self.zoom(1),
            "lower_in": lambda: self.zoom_lower(-1),
            "lower_out": lambda: self.zoom_lower(1),
        }

    @property
    def focus(self) -> float:
        """The time that the page is about: the current onset, or its middle."""
        current = self._desk.queue.current
        one_epoch = self.view.on_grid and self.view.length == EPOCH
        return current.onset if current and not one_epoch else self.view.middle

    def resume(self) -> None:
        """Where the clinician stopped; after a decision, that is the next candidate."""
        desk, position = self._desk, self._desk.position
        there = desk.queue.between(position - 1e-6, position + 1e-6) if position is not None else []
        if position is not None and not there:
            self.to_time(position)
            return
        desk.queue.current = there[0] if there else None
        stay = there and (there[0].mark is None or there[0].waiting)
        in_order = there and desk.route.way is Way.ONE_PASS
        following = None if stay or in_order else desk.queue.neighbour(1, 0.0, waiting=True)
        if item := following or desk.queue.current:
            self.to_item(item)
        else:
            self.to_time(next(iter(desk.review.unseen), (0.0, 0.0))[0])
        self.touched = position is not None

    def show(self, view: Viewport, *, selects: bool = True) -> None:
        """With `selects`, the page's first item that awaits an answer becomes the current one."""
        self.view, self.touched, self._selects = view, True, selects
        if selects:
            self._desk.queue.settle(view.start, view.end)
        self._desk.route.show(view.upper)
        self._dwell.start()
        self.moved.emit()

    def realign(self) -> None:
        """After the queue or the stages have changed under the page."""
        touched = self.touched
        self.show(replace(self.view, grid=self._desk.grid), selects=self._selects)
        self.touched = touched

    def to_stop(self, stop: Stop) -> None:
        # A candidate at the page's edge waits for the next page, which shows enough of it.
        self._desk.queue.current = stop.item and self._desk.queue.now(stop.item)
        self.show(self.view.at(stop.start), selects=stop.item is not None)

    def to_item(self, item: Item) -> None:
        self._desk.queue.current = item
        self.show(self.view.around(item.onset))

    def pick(self, item: Item) -> None:
        """Make it current, and move only if it is out of sight."""
        self._desk.queue.current = item
        in_sight = self.view.start <= item.onset < self.view.end
        self.show(self.view if in_sight else self.view.around(item.onset))

    def to_time(self, time: float) -> None:
        self.show(self.view.showing(time))

    def scroll(self, steps: float) -> None:
        self.show(self.view.at(self.view.start + steps * _SCROLL_SHARE * self.view.length))

    def zoom(self, direction: int) -> None:
        self.set_lengths(stepped(PAGES, self.view.length, direction), self.view.lower_length)

    def zoom_lower(self, direction: int) -> None:
        self.set_lengths(self.view.length, stepped(LOWER_PAGES, self.view.lower_length, direction))

    def set_lengths(self, length: float, lower_length: float) -> None:
        view = replace(self.view, length=length, lower_length=lower_length)
        current = self._desk.queue.current
        if length != self.view.length:
            view = view.around(current.onset) if current else view.showing(self.view.middle - 1e-3)
        self.show(view)

    def make_readable(self, least: float = 0.0) -> None:
        """Before paging that is meant to count as seen."""
        if not least <= self.view.length <= LONGEST_READABLE:
            self.set_lengths(EPOCH, self.view.lower_length)

    def next_waiting(self) -> Item | None:
        return self._desk.queue.neighbour(1, self.view.start, waiting=True)

    def to_waiting(self, step: int) -> None:
        self._desk.route.way = Way.CANDIDATES
        if item := self._desk.queue.neighbour(step, self.view.start, waiting=True):
            self.to_item(item)
        else:
            self.realign()
            self.said.emit("No other candidate is pending in this list.")

    def _to_row(self, step: int) -> None:
        if item := self._desk.queue.neighbour(step, self.view.start):
            self.to_item(item)

    def to_unseen(self) -> None:
        self.dwelt.emit()
        unseen = self._desk.review.unseen
        ahead = unseen.within(self.view.end + 1e-3, self.view.duration) or unseen
        if not ahead:
            self.said.emit("You have seen all of the sleep.")
            return
        self.make_readable()
        self.to_time(next(iter(ahead))[0] + 1e-3)
