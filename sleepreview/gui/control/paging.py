"""Going on through the night: in one pass or a spot check, by key or automatically."""

from math import inf

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication, QInputDialog, QWidget

from sleepreview.domain import EPOCH, FileError, SleepReviewError
from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.preferences import Preferences
from sleepreview.review.one_pass import Stop
from sleepreview.review.values import Mode
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.route import DWELL, Way

_PACES = (0.4, 10.0)
_STOPPERS = (
    QEvent.Type.ShortcutOverride,
    QEvent.Type.MouseButtonPress,
    QEvent.Type.Wheel,
    QEvent.Type.WindowDeactivate,
)


def what_is_left(desk: Desk) -> str:
    """For the clinician who has come to the end of their way."""
    if desk.finished:
        return "This review is finished. The arrow keys turn the pages."
    if desk.detection.progress is not None:
        return "More candidates may still come."
    if any(item.waiting for item in desk.queue.items):
        return "Some candidates are still pending. Space goes to them."
    if desk.review.covered:
        if desk.unaided and desk.mode is Mode.SECOND_LOOK:
            return "You have seen all of the sleep. Ctrl+R reveals the model."
        return "Nothing is left. Ctrl+Enter finishes the review."
    if (result := desk.feedback()).missed is None:
        check = ", or S spot-checks it" if desk.proposal else ""
        return f"None is pending. Space goes through the sleep that you have not seen{check}."
    if result.needs_full_pass:
        return "The spot check found so much that a full pass is recommended. Space begins it."
    return "The spot check is done. Ctrl+Enter finishes the review."


class Paging(QObject):
    said = Signal(str)
    warned = Signal(str)

    def __init__(
        self, parent: QWidget, desk: Desk, moving: Moving, preferences: Preferences
    ) -> None:
        super().__init__(parent)
        self._window, self._desk, self._moving = parent, desk, moving
        self._preferences = preferences
        self._last_press = -inf
        self._waits_for_decision = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._turn)
        moving.moved.connect(self._moved)

    def handlers(self) -> Handlers:
        handlers = {"go_on": self._press, "page_on": self._start, "pace": self._ask_pace}
        can_check = self._desk.proposal and not self._desk.finished
        return handlers | ({"spot_check": self._spot_check} if can_check else {})

    @property
    def running(self) -> bool:
        return self._timer.isActive()

    @property
    def _at_candidate(self) -> bool:
        current = self._desk.queue.current
        return current is not None and current.waiting

    def _press(self) -> None:
        now = self._desk.route.clock()
        hurried, self._last_press = now - self._last_press < DWELL, now
        # A key that is held, or pressed in rhythm, must not run past a candidate.
        if not (self._at_candidate and (hurried or self._desk.route.just_appeared)):
            self.go_on()

    def go_on(self) -> bool:
        """False at the end of the way."""
        route = self._desk.route
        self._moving.dwelt.emit()
        checking = route.way is Way.SPOT_CHECK
        self._moving.make_readable(EPOCH if checking else 0.0)
        return self._arrive(route.take(Way.SPOT_CHECK if checking else Way.ONE_PASS))

    def _arrive(self, stop: Stop | None) -> bool:
        route = self._desk.route
        progress = route.spot_check_progress if route.way is Way.SPOT_CHECK else None
        if stop:
            self._moving.to_stop(stop)
            self.said.emit(
                f"Spot check, page {progress[0] + 1} of {progress[1]}. Mark what you find; Space "
                "goes on."
                if progress
                else ""
            )
        elif progress is None or progress[0] == progress[1]:
            if progress:
                route.way = Way.CANDIDATES
            self._moving.realign()
            self.said.emit(what_is_left(self._desk))
        return stop is not None

    def _spot_check(self) -> None:
        self._moving.dwelt.emit()
        try:
            stop = self._desk.route.begin_spot_check()
        except FileError:
            raise
        except SleepReviewError as error:
            # S lies beside A, and a slip should not cost a dialog.
            self._moving.realign()
            self.warned.emit(str(error))
            return
        self._moving.make_readable(EPOCH)
        self._arrive(stop)

    def _ask_pace(self) -> None:
        text, pace = "Seconds for each page", self._preferences.pace
        pace, chosen = QInputDialog.getDouble(self._window, "Pace", text, pace, *_PACES, 1)
        if chosen:
            self._preferences.pace = pace
            self._preferences.save()

    def _start(self) -> None:
        if self._at_candidate and self._desk.route.way is Way.ONE_PASS:
            self._wait_for_decision()
        else:
            self._turn()

    def _turn(self) -> None:
        self._stop()
        if self.go_on():
            self._carry_on()

    def _carry_on(self) -> None:
        if self._at_candidate:
            self._wait_for_decision()
        elif app := QApplication.instance():
            pace = max(_PACES[0], min(self._preferences.pace, _PACES[1]))
            self._timer.start(round(1000 * pace))
            app.installEventFilter(self)
            self.said.emit(f"Paging every {pace:g} s. Any key stops it; Shift+P sets the pace.")

    def _wait_for_decision(self) -> None:
        self._waits_for_decision = True
        self.said.emit("Paging goes on after your decision.")

    def go_after_decision(self, stop: Stop) -> None:
        resume = self._waits_for_decision
        self._moving.to_stop(stop)
        if resume:
            self._carry_on()

    def _moved(self) -> None:
        self._waits_for_decision &= self._at_candidate

    def _stop(self) -> None:
        self._timer.stop()
        if app := QApplication.instance():
            app.removeEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in _STOPPERS:
            return False
        self._stop()
        self.said.emit("Paging has stopped. P starts it again.")
        # The key was pressed to stop, and must do nothing else.
        if is_key := event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
        return is_key
