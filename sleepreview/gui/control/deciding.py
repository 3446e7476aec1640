"""The clinician's decisions. Each is stored before anything on screen changes."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from sleepreview.domain import EPOCH, Cause, SleepReviewError, Stage
from sleepreview.gui.commands import STAGE_KEYS, Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.control.paging import Paging, what_is_left
from sleepreview.gui.dialogs.details import DetailsDialog
from sleepreview.gui.traces.signal_view import SignalView
from sleepreview.gui.widgets import run_dialog
from sleepreview.review import Item, Mark, Verdict
from sleepreview.review.history import describe_change, describe_mark
from sleepreview.review.state import Change
from sleepreview.workspace.desk import Desk

_NUDGE = 0.25
_NOTHING_HERE = "Nothing is selected on this page. Click a mark, or go on with Space."
_AT_THE_EDGE = "That candidate needs more signal after it. Space brings it into view."
_UNREADABLE = "The signals of this page cannot be read, so nothing is decided on it."
_TOO_SOON = "That key came before this candidate could be seen, so it is still pending."


class Deciding(QObject):
    about_to_decide = Signal()
    changed = Signal()
    reloaded = Signal()
    said = Signal(str)
    warned = Signal(str)

    def __init__(
        self, parent: QWidget, desk: Desk, moving: Moving, paging: Paging, signals: SignalView
    ) -> None:
        super().__init__(parent)
        self._window, self._desk, self._marking = parent, desk, desk.marking
        self._moving, self._paging, self._signals = moving, paging, signals

    def handlers(self) -> Handlers:
        marking, current = self._marking, self._on_current
        decisions: dict[str, Callable[[Item], Mark]] = {
            "accept": marking.accept,
            "reject": marking.reject,
            "unsure": marking.unsure,
            **{f"cause_{cause}": partial(marking.accept, cause=cause) for cause in Cause},
        }
        return {
            **{id_: current(partial(self._decide, act)) for id_, act in decisions.items()},
            "add": self.add,
            "onset_here": current(lambda item: self._at_cursor(item, self.move_onset)),
            "end_here": current(lambda item: self._at_cursor(item, self.move_end)),
            "onset_earlier": current(lambda item: self.move_onset(item, item.onset - _NUDGE)),
            "onset_later": current(lambda item: self.move_onset(item, item.onset + _NUDGE)),
            "end_earlier": current(lambda item: self.move_end(item, item.end - _NUDGE)),
            "end_later": current(lambda item: self.move_end(item, item.end + _NUDGE)),
            "details": current(self._edit_details),
            "remove": current(lambda item: self._revisit(marking.remove(item), "", "")),
            "undo": self._undo,
            "redo": lambda: self._revisit(marking.redo(), "Redid: ", "There is nothing to redo."),
            **{f"stage_{stage}": partial(self._stage, stage) for stage in STAGE_KEYS},
        }

    def _on_current(self, act: Callable[[Item], None]) -> Callable[[], None]:
        def run() -> None:
            if (item := self._desk.queue.current) is None:
                coming = self._desk.queue.first_between(*self._moving.view.upper)
                self.warned.emit(_AT_THE_EDGE if coming else _NOTHING_HERE)
            elif item.waiting and self._desk.route.just_appeared:
                self.warned.emit(_TOO_SOON)
            elif item.event:
                self.warned.emit("Breathing events are not changed here. N adds an arousal.")
            else:
                self._refuse_unreadable()
                act(item)

        return run

    def _refuse_unreadable(self) -> None:
        # Tried afresh, so that the first key works once a drive is back.
        if self._signals.upper_pane.page_image(self._moving.view) is None:
            raise SleepReviewError(_UNREADABLE)

    def _decide(self, decision: Callable[[Item], Mark], item: Item) -> None:
        self.about_to_decide.emit()
        # Giving one's own mark a cause is no reason to leave the page.
        stay = item.mark is not None and item.mark.verdict is Verdict.ADDED and not item.waiting
        following = None if stay else self._desk.route.upcoming()
        mark = decision(item)
        if following:
            self._paging.go_after_decision(following)
        else:
            self._moving.realign()
        self._report(mark, "" if following or stay else f" {what_is_left(self._desk)}")

    def _report(self, mark: Mark, more: str = "") -> None:
        self.changed.emit()
        text = f"{describe_mark(mark, self._desk.night)}. Saved."
        if doubts := self._marking.doubts(mark):
            self.warned.emit(" ".join([text, *doubts]))
        else:
            self.said.emit(text + more)

    def _stay_on(self, mark: Mark) -> None:
        if item := self._desk.queue.item_of(mark):
            self._moving.pick(item)
        self._report(mark)

    def add(self, onset: float | None = None, end: float | None = None) -> None:
        """There, else over the ruler, else at the cursor."""
        if onset is None and (ruler := self._signals.ruler):
            onset, end = ruler.span
        onset = self._signals.cursor_time if onset is None else onset
        if onset is None:
            self._signals.set_cursor(self._moving.view.middle)
            self.warned.emit("Put the cursor on the onset, with the mouse or with , and . Then N.")
            return
        self._refuse_unreadable()
        self.about_to_decide.emit()
        duration = None if end is None else round(end - onset, 3) or None
        mark = self._marking.add(round(onset, 3), duration)
        self._signals.set_ruler(None)
        self._stay_on(mark)

    def _at_cursor(self, item: Item, act: Callable[[Item, float], None]) -> None:
        if self._signals.cursor_time is None:
            self.warned.emit("Put the cursor there first, with the mouse or with , and .")
        else:
            act(item, self._signals.cursor_time)

    def move_onset(self, item: Item, onset: float) -> None:
        self._stay_on(self._marking.move_onset(item, onset))

    def move_end(self, item: Item, end: float) -> None:
        if end - item.onset < 1e-3:
            self.warned.emit("The end must come after the onset.")
        else:
            self._stay_on(self._marking.move_end(item, end))

    def _edit_details(self, item: Item) -> None:
        dialog = DetailsDialog(self._window, self._marking.draft(item), self._desk.night)
        if run_dialog(dialog):
            self._stay_on(self._marking.amend(item, **dialog.changes()))

    def _undo(self) -> None:
        if result := self._desk.revert_setting():
            self.reloaded.emit()
            self.said.emit(f"{result}.")
        else:
            self._revisit(self._marking.undo(), "Undid: ", "There is nothing to undo.")

    def _revisit(self, change: Change | None, verb: str, otherwise: str) -> None:
        """Show the place that a change was made, so that nothing changes out of sight."""
        if change is None:
            self.warned.emit(otherwise or "There is no mark to remove. R rejects a candidate.")
            return
        if item := self._marking.item_after(change):
            self._moving.pick(item)
        elif self._moving.view.start <= change.onset < self._moving.view.end:
            self._moving.realign()
        else:
            self._moving.to_time(change.onset)
        self.changed.emit()
        self.said.emit(f"{verb}{describe_change(change, self._desk.night)}. Saved.")

    def _stage(self, stage: Stage) -> None:
        view, focus = self._moving.view, self._moving.focus
        self._marking.set_stage(view.grid.start_at(focus), stage)
        paging = view.on_grid and view.length == EPOCH
        self._moving.show(view.turned(1) if paging else view)
        self.changed.emit()
        self.said.emit(f"Epoch {view.grid.number(focus)} staged as {stage}. Saved.")
