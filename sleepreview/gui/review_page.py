"""One night under review: puts the panels together and keeps them in step with the desk."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QWidget

from sleepreview.domain import Cause, FileError
from sleepreview.gui.commands import COMMANDS, Handlers
from sleepreview.gui.control.advice import Advice
from sleepreview.gui.control.deciding import Deciding
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.control.night_commands import NightCommands
from sleepreview.gui.control.paging import Paging
from sleepreview.gui.control.queueing import Queueing
from sleepreview.gui.control.scorings import Scorings
from sleepreview.gui.held_keys import HeldKeys
from sleepreview.gui.panels.night_strip import NightStrip
from sleepreview.gui.panels.notices import Notices
from sleepreview.gui.panels.sidebar import Sidebar
from sleepreview.gui.panels.top_bar import TopBar
from sleepreview.gui.preferences import Preferences
from sleepreview.gui.traces.signal_view import SignalView
from sleepreview.gui.widgets import hbox, vbox
from sleepreview.review import Item
from sleepreview.review.values import Mode
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.route import Way

_TOTALS_MS = 120
_PREPARE_MS = 25
_POLL_MS = 100
_SAVE_VIEW_MS = 3000
_ROOMY_HEIGHT, _CRAMPED_HEIGHT = 850, 600
_ON_A_MARK = (
    *("accept", "reject", "unsure", *(f"cause_{cause}" for cause in Cause)),
    *("onset_here", "end_here", "details", "remove"),
)
_ELSEWHERE = ("add", "onset_here", "end_here", "ruler", "undo")


class ReviewPage(QWidget):
    said = Signal(str)
    warned = Signal(str)
    pointed = Signal(str)
    commands_changed = Signal()

    def __init__(
        self,
        desk: Desk,
        preferences: Preferences,
        run: Callable[[str], None],
        attempt: Callable[[Callable[[], object]], None],
    ) -> None:
        super().__init__()
        self.desk, self._run, self._attempt = desk, run, attempt
        self._preferences = preferences
        self.traces_only = False
        self.moving = Moving(self, desk, preferences.page, preferences.lower_page)
        self.signals = SignalView(desk, self.moving.view)
        self.top_bar, self.sidebar = TopBar(desk, preferences, run), Sidebar(desk, run)
        self.sidebar.fold(preferences.figures_folded)
        self.strip, self.notices = NightStrip(desk), Notices(attempt)
        self.paging = Paging(self, desk, self.moving, preferences)
        self.deciding = Deciding(self, desk, self.moving, self.paging, self.signals)
        self.queueing = Queueing(self, desk, self.moving)
        self.commands = NightCommands(self, desk, self.moving, preferences)
        self.scorings = Scorings(self, desk, self.moving)
        self._advice = Advice(self, desk, self.commands, self.scorings, self.signals)
        self._controls = (
            *(self.moving, self.paging, self.signals),
            *(self.queueing, self.commands, self.scorings),
        )
        HeldKeys(self)
        self._preparing: list[Callable[[], object]] = []
        self._totals = self._timer(_TOTALS_MS, self._show_totals, once=True)
        self._prepare = self._timer(_PREPARE_MS, self._prepare_one, once=True)
        self._start = self._timer(_PREPARE_MS, self._start_background, once=True)
        self._poll = self._timer(_POLL_MS, self._poll_detection)
        self._save = self._timer(_SAVE_VIEW_MS, self.save_view)
        self._lay_out()
        self._connect_controls()
        self._connect_widgets()
        self.moving.resume()
        self.reload()
        self._start.start()

    def _timer(self, interval: int, slot: Callable[[], None], once: bool = False) -> QTimer:
        timer = QTimer(self, interval=interval, singleShot=once)
        timer.timeout.connect(slot)
        return timer

    def _lay_out(self) -> None:
        left = vbox(spacing=2)
        self._above = QWidget()
        above = vbox(self._above, spacing=2)
        above.addWidget(self.notices)
        above.addWidget(self.strip)
        left.addWidget(self._above)
        left.addWidget(self.signals, 1)
        middle = hbox(spacing=0)
        middle.addLayout(left, 1)
        middle.addWidget(self.sidebar)
        layout = vbox(self, spacing=0)
        layout.addWidget(self.top_bar)
        layout.addLayout(middle, 1)

    def _connect_controls(self) -> None:
        for control in (*self._controls, self.deciding):
            control.said.connect(self.said)
        self.moving.moved.connect(self._show_page)
        self.moving.dwelt.connect(self._note_seen)
        self.deciding.warned.connect(self.warned)
        self.paging.warned.connect(self.warned)
        self.deciding.about_to_decide.connect(partial(self._note_seen, deciding=True))
        self.deciding.changed.connect(self._totals.start)
        self.queueing.changed.connect(self._show_totals)
        for changer in (self.commands, self.scorings, self.deciding):
            changer.reloaded.connect(self.reload)
        self.commands.montage_changed.connect(self.signals.show_montage)
        self.commands.inputs_changed.connect(self.sidebar.evidence.forget)
        self.commands.inputs_changed.connect(self._advice.look)
        self._advice.changed.connect(self._show_notices)
        self._advice.spectrogram_ready.connect(self.strip.set_spectrogram)

    def _connect_widgets(self) -> None:
        moving, (upper, lower) = self.moving, self.signals.panes
        self.top_bar.lengths_chosen.connect(moving.set_lengths)
        self.signals.cursor_moved.connect(self._show_cursor)
        self.strip.went.connect(moving.to_time)
        self.sidebar.list.picked.connect(moving.to_item)
        self.sidebar.threshold.chosen.connect(self._guarded(self.queueing.set_threshold))
        self.sidebar.threshold.stop_asked.connect(self.commands.stop_detection)
        upper.zoomed.connect(moving.zoom)
        lower.zoomed.connect(moving.zoom_lower)
        upper.double_clicked.connect(self._guarded(self.deciding.add))
        upper.spanned.connect(self._guarded(self.deciding.add))
        for pane in (upper, lower):
            pane.menu_asked.connect(self._show_menu)
            pane.end_dragged.connect(self._guarded(self.deciding.move_end))
            pane.scrolled.connect(moving.scroll)
            pane.clicked.connect(self._clicked)
            pane.onset_dragged.connect(self._guarded(self.deciding.move_onset))

    def _guarded(self, act: Callable[..., object]) -> Callable[..., None]:
        """What the mouse asks for fails in the same way as a command."""
        return lambda *arguments: self._attempt(partial(act, *arguments))

    def handlers(self) -> Handlers:
        found = {id_: act for it in self._controls for id_, act in it.handlers().items()}
        found |= {"traces_only": self._switch_traces_only, "fold_figures": self._fold_figures}
        return found if self.desk.finished else found | dict(self.deciding.handlers())

    def greeting(self) -> str:
        desk = self.desk
        if desk.finished:
            return ""
        if desk.unaided:
            return "Space turns the page. Drag over the traces to mark an arousal."
        if desk.review.marks and not desk.is_new:
            return "Resumed where you stopped."
        if desk.mode is Mode.CHECK:
            return (
                "You see only where the scoring and the model differ. A keeps or adds, R removes."
            )
        return "Space goes through the night in one pass. A accepts, R rejects, U is unsure."

    def _switch_traces_only(self) -> None:
        self.traces_only = not self.traces_only
        for panel in (self.top_bar, self._above, self.sidebar):
            panel.setVisible(not self.traces_only)
        self.said.emit("Traces only. V brings the panels back." if self.traces_only else "")

    def _fold_figures(self) -> None:
        self._preferences.figures_folded = not self.sidebar.folded
        self._preferences.save()
        self.sidebar.fold(self._preferences.figures_folded)

    def _show_menu(self, time: float, item: Item | None, place: QPoint) -> None:
        if item:
            self.moving.pick(item)
        menu, possible = QMenu(self), self.handlers()
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for id_ in _ON_A_MARK if item else _ELSEWHERE:
            if id_ in possible and (self.desk.queue.current or not id_.endswith("_here")):
                text = f"{COMMANDS[id_].text}\t{COMMANDS[id_].key_text.split(' ')[0]}"
                menu.addAction(text, partial(self._run_at, time, id_))
        menu.popup(place)

    def _run_at(self, time: float, id_: str) -> None:
        # The mouse has left the place for the menu.
        self.signals.set_cursor(time)
        self._run(id_)

    def _show_cursor(self, time: float | None) -> None:
        if time is None or not 0 <= time < self.desk.night.duration:
            self.pointed.emit("")
        else:
            self.pointed.emit(f"{self.desk.night.time_text(time)}  ·  {time:.2f} s from the start")

    def close_night(self) -> None:
        for timer in self.findChildren(QTimer):
            timer.stop()
        self._advice.stop()
        self.sidebar.evidence.forget()
        self.desk.close()
        self.desk.recording.close()

    def resizeEvent(self, event: QResizeEvent) -> None:
        cramped = self.height() < _CRAMPED_HEIGHT
        self.strip.set_room(self.height() > _ROOMY_HEIGHT, cramped)
        self.sidebar.set_cramped(cramped)
        self.signals.score.set_cramped(cramped)

    def reload(self) -> None:
        """After a change to anything but the page and the marks."""
        self.top_bar.refresh()
        self.strip.reload()
        self._show_queue()

    def _show_queue(self) -> None:
        self.moving.realign()
        self._show_totals()
        self._show_notices()
        self.commands_changed.emit()

    def _show_notices(self) -> None:
        self.notices.show_notices(self._advice.notices())

    def _show_totals(self) -> None:
        self.sidebar.show_totals()
        self.strip.refresh()

    def _show_page(self) -> None:
        view = self.moving.view
        self.signals.show_view(view, self.moving.focus)
        self.strip.set_page(view.upper)
        self.sidebar.show_current()
        self.top_bar.show_lengths(view)
        self.desk.detection.focus(view.start)
        self._preparing = [self.sidebar.evidence.refresh, self._plan_ahead]
        self._prepare.start(_PREPARE_MS)

    def _plan_ahead(self) -> None:
        """The next view is known, so make it while the clinician looks at this one."""
        view, route = self.moving.view, self.desk.route
        views = [view.at(stop.start)] if (stop := route.upcoming()) else []
        by_epoch = view.on_grid and route.way is Way.CANDIDATES
        views.insert(0 if by_epoch else len(views), view.turned(1))
        for ahead in views:
            self._preparing += self.signals.preparations(ahead)
            if upcoming := self.desk.queue.first_between(*ahead.upper):
                self._preparing.append(partial(self.sidebar.evidence.measure, upcoming))

    def _prepare_one(self) -> None:
        # One step at a time, so that a key press never waits for more than one.
        self._preparing.pop(0)()
        if self._preparing:
            self._prepare.start(0)

    def _clicked(self, time: float, item: Item | None) -> None:
        self.signals.set_ruler(None)
        if item:
            self.moving.pick(item)
        elif not self.moving.view.start <= time < self.moving.view.end:
            self.moving.to_time(time)

    def _note_seen(self, deciding: bool = False) -> None:
        view, current = self.moving.view, self.desk.queue.current
        position = current.onset if current and not view.on_grid else view.middle
        shows_eeg = self.signals.shows_eeg and self.isVisible()
        self.desk.route.note_seen(shows_eeg, position if self.moving.touched else None, deciding)
        if not self._totals.isActive():
            self._totals.start()

    def save_view(self) -> None:
        try:
            self.desk.save_view()
        except FileError as error:
            self.warned.emit(f"Nothing more can be saved for now. {error}")

    def _start_background(self) -> None:
        self.desk.detection.run(self.moving.view.start)
        self.signals.fit_swamping()
        self._advice.look()
        self._poll.start()
        self._save.start()
        self._show_queue()

    def _poll_detection(self) -> None:
        desk, moving = self.desk, self.moving
        if not desk.detection.running:
            return
        if desk.poll_detection():
            # Which of the lab's arousals differ is known only once the whole night is scored.
            ready = not (moving.touched or (desk.review.is_comparison and desk.detection.running))
            if ready and not desk.queue.current and (first := moving.next_waiting()):
                moving.to_item(first)
                self.said.emit(self.greeting())
            self._show_queue()
        self.sidebar.threshold.show_progress()
