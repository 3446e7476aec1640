"""One night under review: puts the panels together and keeps them in step with the desk."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from sleepreview.domain import FileError
from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.advice import Advice
from sleepreview.gui.control.deciding import Deciding
from sleepreview.gui.control.moving import LONGEST_READABLE, Moving
from sleepreview.gui.control.night_commands import NightCommands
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
from sleepreview.workspace.desk import Desk

_TOTALS_MS = 120
_PREPARE_MS = 25
_POLL_MS = 100
_SAVE_VIEW_MS = 3000
_ROOMY_HEIGHT = 850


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
        self.desk, self._attempt = desk, attempt
        self.moving = Moving(self, desk, preferences.page, preferences.lower_page)
        self.signals = SignalView(desk, self.moving.view)
        self.top_bar, self.sidebar = TopBar(desk, run), Sidebar(desk, run)
        self.strip, self.notices = NightStrip(desk), Notices()
        self.deciding = Deciding(self, desk, self.moving, self.signals)
        self.queueing = Queueing(self, desk, self.moving)
        self.commands = NightCommands(self, desk, self.moving)
        self.scorings = Scorings(self, desk, self.moving)
        self._advice = Advice(self, desk, self.commands, self.scorings)
        HeldKeys(self)
        self._preparing: list[Callable[[], object]] = []
        self._totals = self._timer(_TOTALS_MS, self._show_totals, once=True)
        self._prepare = self._timer(_PREPARE_MS, self._prepare_one, once=True)
        self._start = self._timer(_PREPARE_MS, self._start_background, once=True)
        self._poll = self._timer(_POLL_MS, self._poll_detection)
        self._save = self._timer(_SAVE_VIEW_MS, self._save_view)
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
        left.addWidget(self.notices)
        left.addWidget(self.strip)
        left.addWidget(self.signals, 1)
        middle = hbox(spacing=0)
        middle.addLayout(left, 1)
        middle.addWidget(self.sidebar)
        layout = vbox(self, spacing=0)
        layout.addWidget(self.top_bar)
        layout.addLayout(middle, 1)

    def _connect_controls(self) -> None:
        for control in (self.moving, self.deciding, self.queueing, self.commands, self.scorings):
            control.said.connect(self.said)
        self.moving.moved.connect(self._show_page)
        self.moving.dwelt.connect(self._note_seen)
        self.deciding.warned.connect(self.warned)
        self.deciding.about_to_decide.connect(self._note_seen)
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
        for pane in (upper, lower):
            pane.scrolled.connect(moving.scroll)
            pane.clicked.connect(self._clicked)
            pane.onset_dragged.connect(self._guarded(self.deciding.move_onset))

    def _guarded(self, act: Callable[..., object]) -> Callable[..., None]:
        """What the mouse asks for fails in the same way as a command."""
        return lambda *arguments: self._attempt(partial(act, *arguments))

    def handlers(self) -> Handlers:
        controls = (self.moving, self.signals, self.queueing, self.commands, self.scorings)
        found = {id_: act for control in controls for id_, act in control.handlers().items()}
        return found if self.desk.finished else found | dict(self.deciding.handlers())

    def greeting(self) -> str:
        desk = self.desk
        if desk.finished:
            return ""
        if desk.unaided:
            return "Page with → and mark each arousal with a double-click, or N at the cursor."
        if desk.session.state.marks and not desk.is_new:
            return "Resumed where you stopped."
        return "A accepts, R rejects, U is unsure. Each decision is saved at once."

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

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.strip.set_roomy(self.height() > _ROOMY_HEIGHT)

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
        self.desk.live.focus(view.start)
        self._preparing = [self._plan_ahead]
        self._prepare.start()

    def _plan_ahead(self) -> None:
        """The next view is known, so make it while the clinician looks at this one."""
        view, item = self.moving.view, self.moving.upcoming()
        views = [view.around(item.onset)] if item else []
        views.insert(0 if view.on_grid else len(views), view.turned(1))
        for ahead in views:
            self._preparing += self.signals.preparations(ahead)
            if upcoming := self.desk.queue.first_between(*ahead.upper):
                self._preparing.append(partial(self.sidebar.evidence.measure, upcoming))

    def _prepare_one(self) -> None:
        # One step at a time, so that a key press never waits for more than one.
        self._preparing.pop(0)()
        if self._preparing:
            self._prepare.start(0)
        self._prepare.setInterval(0 if self._preparing else _PREPARE_MS)

    def _clicked(self, time: float, item: Item | None) -> None:
        self.signals.set_ruler(None)
        if item:
            self.moving.pick(item)
        elif not self.moving.view.start <= time < self.moving.view.end:
            self.moving.to_time(time)

    def _note_seen(self) -> None:
        view, current = self.moving.view, self.desk.queue.current
        readable = view.length <= LONGEST_READABLE and self.signals.shows_eeg and self.isVisible()
        position = current.onset if current and not view.on_grid else view.middle
        self.desk.session.look(
            [view.upper] if readable else [], position if self.moving.touched else None
        )
        if not self._totals.isActive():
            self._totals.start()

    def _save_view(self) -> None:
        try:
            self.desk.session.save_view()
        except FileError as error:
            self.warned.emit(f"Nothing more can be saved for now. {error}")

    def _start_background(self) -> None:
        self.desk.live.run(self.moving.view.start)
        self._advice.look()
        self._poll.start()
        self._save.start()
        self._show_queue()

    def _poll_detection(self) -> None:
        desk, moving = self.desk, self.moving
        if desk.live.job is None:
            return
        if desk.live.poll() and not desk.session.model_hidden:
            desk.refresh()
            if not moving.touched and (first := moving.upcoming()) and not desk.queue.current:
                moving.to_item(first)
                self.said.emit(self.greeting())
            self._show_queue()
        self.sidebar.threshold.show_progress()
