"""The clinician's decisions. Each is stored before anything on screen changes."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from sleepreview.domain import EPOCH, Cause, Stage
from sleepreview.gui.commands import STAGE_KEYS, Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.dialogs.details import DetailsDialog
from sleepreview.gui.traces.signal_view import SignalView
from sleepreview.gui.widgets import run_dialog
from sleepreview.review import Item, Mark, Verdict
from sleepreview.review.history import describe_change, describe_mark
from sleepreview.review.items import LEAST_APART, SAME_EVENT, too_close
from sleepreview.review.state import Change, MarkChange
from sleepreview.workspace.desk import Desk

_NUDGE = 0.25
_SHORTEST_AROUSAL = 3.0
_NOTHING_HERE = "There is no candidate on this page. Space goes to the next one."


class Deciding(QObject):
    about_to_decide = Signal()
    changed = Signal()
    reloaded = Signal()
    said = Signal(str)
    warned = Signal(str)

    def __init__(self, parent: QWidget, desk: Desk, moving: Moving, signals: SignalView) -> None:
        super().__init__(parent)
        self._window, self._desk, self._session = parent, desk, desk.session
        self._moving, self._signals = moving, signals

    def handlers(self) -> Handlers:
        session, current = self._session, self._on_current
        return {
            "accept": current(partial(self._decide, session.accept)),
            "reject": current(partial(self._decide, session.reject)),
            "unsure": current(partial(self._decide, session.unsure)),
            **{
                f"cause_{cause}": current(
                    partial(self._decide, partial(session.accept, cause=cause))
                )
                for cause in Cause
            },
            "add": self.add,
            "onset_here": current(lambda item: self._at_cursor(item, self.move_onset)),
            "end_here": current(lambda item: self._at_cursor(item, self._end_at)),
            "onset_earlier": current(lambda item: self.move_onset(item, item.onset - _NUDGE)),
            "onset_later": current(lambda item: self.move_onset(item, item.onset + _NUDGE)),
            "details": current(self._edit_details),
            "remove": current(self._remove),
            "undo": self._undo,
            "redo": lambda: self._revisit(session.redo(), "Redid", "There is nothing to redo."),
            **{f"stage_{stage}": partial(self._stage, stage) for stage in STAGE_KEYS},
        }

    def _on_current(self, act: Callable[[Item], None]) -> Callable[[], None]:
        def run() -> None:
            if item := self._desk.queue.current:
                act(item)
            else:
                self.warned.emit(_NOTHING_HERE)

        return run

    def _decide(self, decision: Callable[[Item], Mark], item: Item) -> None:
        self.about_to_decide.emit()
        # Giving one's own mark a cause is no reason to leave the page.
        stay = item.mark is not None and item.mark.verdict is Verdict.ADDED and not item.waiting
        following = None if stay else self._moving.upcoming()
        mark = self._desk.decide(item, decision)
        if following:
            self._moving.to_item(following)
        else:
            self._moving.realign()
        self._report(mark, "" if following or stay else self._what_is_left())

    def _what_is_left(self) -> str:
        desk = self._desk
        if desk.live.progress is not None:
            return " More candidates may still come."
        if any(item.waiting for item in desk.queue.items):
            return " That was the last in this list."
        if desk.session.review.covered:
            return " None is pending. Ctrl+Enter finishes the review."
        return " None is pending. G goes through the sleep that you have not seen."

    def _report(self, mark: Mark, more: str = "") -> None:
        self.changed.emit()
        night, item = self._desk.night, Item(mark.onset, mark.kind, None, mark)
        text = f"{describe_mark(mark, night)}. Saved."
        if mark.stands and (other := too_close(self._desk.queue.items, item)):
            near = (
                f"less than {LEAST_APART:.0f} s from the arousal at {night.time_text(other.onset)}"
            )
            self.warned.emit(f"{text} It is {near}.")
        elif mark.stands and item.is_arousal and (mark.duration or EPOCH) < _SHORTEST_AROUSAL:
            self.warned.emit(f"{text} An arousal lasts at least {_SHORTEST_AROUSAL:.0f} s.")
        else:
            self.said.emit(text + more)

    def _stay_on(self, mark: Mark) -> None:
        self._desk.refresh()
        if item := self._desk.item_of(mark):
            self._moving.pick(item)
        self._report(mark)

    def add(self, time: float | None = None) -> None:
        """At `time`, else over the ruler, else at the cursor."""
        ruler, duration = self._signals.ruler, None
        if time is None and ruler:
            time, duration = ruler.span[0], round(ruler.span[1] - ruler.span[0], 3) or None
        time = self._signals.cursor_time if time is None else time
        if time is None:
            self._signals.set_cursor(self._moving.view.middle)
            self.warned.emit("Put the cursor on the onset, with the mouse or with , and . Then N.")
            return
        self.about_to_decide.emit()
        onset = round(time, 3)
        beside = self._desk.queue.between(onset - SAME_EVENT, onset + SAME_EVENT)
        # The model did not miss an arousal that is marked right beside its candidate.
        if meant := next((item for item in beside if item.is_arousal and not item.mark), None):
            mark = self._session.amend(meant, onset=onset, duration=duration)
        else:
            mark = self._session.add(onset, duration)
        self._signals.set_ruler(None)
        self._stay_on(mark)

    def _at_cursor(self, item: Item, act: Callable[[Item, float], None]) -> None:
        if self._signals.cursor_time is None:
            self.warned.emit("Put the cursor there first, with the mouse or with , and .")
        else:
            act(item, self._signals.cursor_time)

    def move_onset(self, item: Item, onset: float) -> None:
        """The end stays where it is, if there is one."""
        onset, mark = round(onset, 3), self._session.draft(item)
        duration = round(mark.event.end - onset, 3) if mark.duration else 0.0
        kept = duration if duration > 0 else mark.duration
        self._stay_on(self._session.amend(item, onset=onset, duration=kept))

    def _end_at(self, item: Item, end: float) -> None:
        if end - item.onset < 1e-3:
            self.warned.emit("The end must come after the onset.")
        else:
            self._stay_on(self._session.amend(item, duration=round(end - item.onset, 3)))

    def _edit_details(self, item: Item) -> None:
        dialog = DetailsDialog(self._window, self._session.draft(item), self._desk.night)
        if run_dialog(dialog):
            self._stay_on(self._session.amend(item, **dialog.changes()))

    def _remove(self, item: Item) -> None:
        if item.mark:
            self._session.remove(item.mark)
            self._revisit(self._session.state.done[-1], "", "")

    def _undo(self) -> None:
        if result := self._desk.revert_setting():
            self.reloaded.emit()
            self.said.emit(f"{result}.")
        else:
            self._revisit(self._session.undo(), "Undid", "There is nothing to undo.")

    def _revisit(self, change: Change | None, verb: str, otherwise: str) -> None:
        """Show the place that a change was made, so that nothing changes out of sight."""
        if change is None:
            self.warned.emit(otherwise)
            return
        self._desk.refresh()
        mark = None
        if isinstance(change, MarkChange):
            mark = self._session.state.marks.get(change.id) or change.before or change.after
        if mark and (item := self._desk.item_of(mark)):
            self._moving.pick(item)
        elif self._moving.view.start <= change.onset < self._moving.view.end:
            self._moving.realign()
        else:
            self._moving.to_time(change.onset)
        self.changed.emit()
        what = describe_change(change, self._desk.night)
        self.said.emit(f"{verb}: {what}. Saved." if verb else f"{what}. Saved.")

    def _stage(self, stage: Stage) -> None:
        view, focus = self._moving.view, self._moving.focus
        self._session.set_stage(view.epoch_start(focus), stage)
        self._desk.refresh()
        paging = view.on_grid and view.length == EPOCH
        self._moving.show(view.turned(1) if paging else view)
        self.changed.emit()
        self.said.emit(f"Epoch {view.epoch_number(focus)} staged as {stage}. Saved.")
