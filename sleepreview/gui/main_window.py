"""The window: the worklist or one night, and the commands that lead between them."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QStackedWidget, QWidget

from sleepreview.domain import CancelledError, FileError, Recording, SleepReviewError
from sleepreview.domain.words import counted
from sleepreview.formats import RECORDING_SUFFIXES, is_recording
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.lab_commands import LabCommands
from sleepreview.gui.control.opening import Opening, ask_to_join, open_asking
from sleepreview.gui.control.prefetch import Prefetch
from sleepreview.gui.dialogs.export import export_asking
from sleepreview.gui.dialogs.name import ask_name
from sleepreview.gui.menus import Menus
from sleepreview.gui.preferences import Preferences
from sleepreview.gui.review_page import ReviewPage
from sleepreview.gui.start_page import StartPage
from sleepreview.gui.status import StatusLine
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.theme import DARK, LIGHT, THEMES, apply_theme, current_theme
from sleepreview.gui.widgets import ask, tell, vbox
from sleepreview.processes import run_in_process
from sleepreview.review import Mode
from sleepreview.workspace import Workspace
from sleepreview.workspace.counting import review_of
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.finding import NamedNight
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.places import make_default
from sleepreview.workspace.worklist import (
    Listing,
    add_nights,
    awaiting,
    has_studies_in_parts,
    next_night,
)

_PROBLEMS_SHOWN = 8


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace, preferences: Preferences, clinician: str = "") -> None:
        super().__init__()
        apply_theme(THEMES.get(preferences.theme, LIGHT))
        self.workspace, self.preferences, self.clinician = workspace, preferences, clinician
        self.page: ReviewPage | None = None
        self._last_night = ""
        self._lab_workspace: Workspace | None = None
        self.start, self.status, self._stack = StartPage(self.run), StatusLine(), QStackedWidget()
        self._stack.addWidget(self.start)
        centre = QWidget()
        layout = vbox(centre, spacing=0)
        layout.addWidget(self._stack, 1)
        layout.addWidget(self.status)
        self.setCentralWidget(centre)
        self.menus, self._lab = Menus(self, self.run), LabCommands(self)
        self._handlers: Handlers = {}
        self.prefetch = Prefetch(self, self._night_to_detect)
        self.prefetch.listed.connect(self._show_listings)
        self.prefetch.arrived.connect(self.start.show_first)
        self.prefetch.detecting.connect(self.start.table.show_detection)
        self.prefetch.failed.connect(self.status.warn)
        self.start.chosen.connect(lambda it: self.attempt(partial(self.open_stored, it.folder)))
        self.start.recent_chosen.connect(lambda path: self.attempt(partial(self.open_night, path)))
        self.setAcceptDrops(True)
        self.resize(1366, 768)
        self._placed = self.restoreGeometry(QByteArray.fromBase64(preferences.geometry.encode()))
        self.show_worklist()

    def appear(self) -> None:
        """Where it was last time, or else filling the screen."""
        if self._placed:
            self.show()
        else:
            self.setGeometry(self.screen().availableGeometry())
            self.showMaximized()

    def run(self, id_: str) -> None:
        if handler := self._handlers.get(id_):
            self.attempt(handler)

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except CancelledError:
            pass
        except SleepReviewError as error:
            self.status.warn(f"Not done. {error}")
            tell(self, "Not done", str(error))

    def _update_commands(self) -> None:
        handlers: dict[str, Callable[[], object]] = {
            **self._lab.handlers(),
            "open": self._choose_nights,
            "add_folder": self._choose_folder,
            "next_night": self._next_night,
            "clinician": self._switch_clinician,
            "workspace": self._switch_workspace,
            "demo": self._switch_demo,
            "theme": self._switch_theme,
            "patients": self._switch_patients,
            "compare": lambda: self.open_stored(self.chosen_night(), Opening.compare),
            "export": self._export_chosen,
            "quit": self.close,
        }
        if page := self.page:
            handlers |= page.handlers()
            handlers["worklist"] = self.show_worklist
            handlers["new_review"] = partial(self.open_stored, page.desk.folder, Opening.begin)
            handlers["earlier_review"] = partial(self.open_stored, page.desk.folder, Opening.choose)
            if page.desk.unaided and not page.desk.finished:
                del handlers["compare"]
        self._handlers = handlers
        self.menus.enable(handlers)

    def open_night(
        self,
        path: Path,
        mode: Mode | None = None,
        scorings: Sequence[Path] = (),
        unasked: Mode | None = None,
        join: bool | None = None,
        flags: ReadOptions | None = None,
    ) -> None:
        recording = open_asking(self, path, join)
        if mode is Mode.CHECK and scorings:
            self._open(recording, lambda opening: opening.check_files(scorings, flags))
            return
        self._open(recording, partial(Opening.resume, mode=mode, unasked=unasked))
        if self.page and (scorings or (flags and flags.from_channel)):
            self.page.scorings.load(scorings or [path], flags, named=True)

    def open_stored(
        self, folder: NightFolder, choose: Callable[[Opening], Path] = Opening.resume
    ) -> None:
        nights = self.workspace.nights
        self._open(run_with_progress(self, "Opening", lambda _: nights.open(folder)), choose)

    def _open(self, recording: Recording, choose: Callable[[Opening], Path]) -> None:
        with contextlib.ExitStack() as unless_opened:
            unless_opened.callback(recording.close)
            self.clinician = self.clinician or self._ask_clinician()
            if self.page:
                self.page.save_view()
            opening = Opening(self, self.workspace, self.clinician, recording)
            review_file = choose(opening)
            # The recording may have moved, so even the review in hand is opened afresh.
            if self.page and self.page.desk.review_file == review_file:
                self._close_night()
            desk = opening.desk(review_file)
            unless_opened.callback(desk.close)
            desk.show_candidates()
            unless_opened.pop_all()
        self._close_night()
        self._show_night(desk, opening.in_one_pass)

    def chosen_night(self) -> NightFolder:
        """The one that is open, or else the one selected on the worklist."""
        if self.page:
            return self.page.desk.folder
        if listing := self.start.table.selected:
            return listing.folder
        raise SleepReviewError("Select a night first.")

    def _export_chosen(self) -> None:
        """From the worklist, which works even when the recording is gone."""
        folder, recording = self.chosen_night(), None
        self.clinician = self.clinician or self._ask_clinician()
        review = review_of(self.workspace, folder, self.clinician, Path(folder.night.name))
        with contextlib.suppress(FileError):
            recording = self.workspace.nights.open(folder)
        with recording or contextlib.nullcontext():
            done = export_asking(self, self.workspace, NamedNight(folder, recording), review)
        self.show_worklist(folder)
        self.status.say(done)

    def _show_night(self, desk: Desk, in_one_pass: bool) -> None:
        self.prefetch.pause()
        self.page = page = ReviewPage(desk, self.preferences, self.run, self.attempt)
        if in_one_pass:
            page.paging.go_on()
        page.said.connect(self.status.say)
        page.warned.connect(self.status.warn)
        page.pointed.connect(self.status.set_aside)
        page.commands_changed.connect(self._update_commands)
        self._stack.addWidget(page)
        self._stack.setCurrentWidget(page)
        page.setFocus()
        self._last_night = desk.night.fingerprint
        simulated = " (simulated)" if desk.night.simulated else ""
        self.setWindowTitle(f"{desk.night.name}{simulated} – SleepReview")
        self.status.say(page.greeting())
        self._update_commands()
        if not self.workspace.simulated:
            self.preferences.remember(desk.recording.path)

    def _close_night(self) -> None:
        page, self.page = self.page, None
        if page:
            view = page.moving.view
            self.preferences.page, self.preferences.lower_page = view.length, view.lower_length
            page.close_night()
            self._stack.removeWidget(page)
            page.deleteLater()
            self.setWindowTitle("SleepReview")
            self._update_commands()

    def show_worklist(self, at: NightFolder | None = None) -> None:
        if known := at and at.known:
            self._last_night = known.night.fingerprint
        self._close_night()
        self.start.table.show_patients(self.preferences.show_patients)
        self.setWindowTitle("SleepReview")
        self.status.say("")
        self.status.set_aside("")
        recent = () if self.workspace.simulated else self.preferences.recent
        self.start.show_settings(self.workspace, self.clinician, recent)
        self._update_commands()
        self.prefetch.read(self.workspace)

    def _show_listings(self) -> None:
        listings = self.prefetch.listings
        last = (it for it in listings if it.night and it.night.fingerprint == self._last_night)
        self.start.show_listings(listings, next(last, None) or self._following())

    def _following(self) -> Listing | None:
        return next(iter(awaiting(self.prefetch.listings, self.clinician, self._last_night)), None)

    def _night_to_detect(self) -> Listing | None:
        return None if self.page and self.page.desk.detection.running else self._following()

    def _next_night(self) -> None:
        asked = (self.workspace, self.prefetch.listings, self.clinician, self._last_night)
        if following := run_with_progress(self, "Next night", lambda _: next_night(*asked)):
            self.open_stored(following.folder)
        else:
            self.status.say("You have begun every night on the worklist.")

    def _choose_nights(self) -> None:
        near = str(Path(self.preferences.recent[0]).parent) if self.preferences.recent else ""
        patterns = " ".join(f"*{s} *{s.upper()}" for s in RECORDING_SUFFIXES)
        names, _ = QFileDialog.getOpenFileNames(
            self, "Open a night", near, f"Recordings ({patterns});;All files (*)"
        )
        self.take_files([Path(name) for name in names])

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a folder to the worklist"):
            self.take_files([Path(name)])

    def take_files(self, paths: Sequence[Path]) -> None:
        """One night opens, several join the worklist, and anything else is read as a scoring."""
        nights = [path for path in paths if path.is_dir() or is_recording(path)]
        others = [path for path in paths if path not in nights]
        if len(nights) == 1 and not nights[0].is_dir():
            self.open_night(nights[0], scorings=others)
        elif nights:
            in_parts = run_with_progress(self, "Looking", lambda _: has_studies_in_parts(nights))
            join = in_parts and ask_to_join(self, nights[0])
            add = partial(add_nights, self.workspace, nights, join=join)
            added, problems = run_with_progress(self, "Adding nights", add)
            self.show_worklist()
            self.status.say(f"Added {counted(added, 'night')} to the worklist.")
            if problems:
                head = f"{len(problems)} could not be added:"
                tell(self, "Add nights", "\n\n".join([head, *problems[:_PROBLEMS_SHOWN]]))
        elif others and self.page:
            self.page.scorings.load(others)
        elif others:
            self.open_night(others[0])

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # Later, so that the file manager is not kept waiting by a dialog.
        QTimer.singleShot(0, self, partial(self.attempt, partial(self.take_files, paths)))

    def _ask_clinician(self) -> str:
        suggested = self.clinician or self.preferences.clinician
        name = ask_name(self, "Who is reviewing?", self.workspace.settings.people, suggested)
        if name is None:
            raise CancelledError
        self.set_clinician(name)
        return name

    def set_clinician(self, name: str) -> None:
        self.clinician = name
        if not self.workspace.simulated:
            self.preferences.clinician = name
            self.preferences.save()

    def _switch_clinician(self) -> None:
        self.clinician = self._ask_clinician()
        self.show_worklist()

    def _switch_workspace(self) -> None:
        near = str(self.workspace.folder.parent)
        if not (name := QFileDialog.getExistingDirectory(self, "Workspace folder", near)):
            return
        workspace = Workspace(name)
        question = f"{name} holds no reviews yet. Keep the lab's reviews in it from now on?"
        if workspace.nights.folders() or ask(self, "Workspace", question, "Use this folder"):
            self.workspace, self.clinician = workspace, ""
            if not workspace.simulated:
                make_default(workspace.folder)
            self.show_worklist()

    def _switch_demo(self) -> None:
        if self.workspace.simulated:
            self.workspace, self.clinician = self._lab_workspace or Workspace(), ""
            self.show_worklist()
            return
        from sleepreview.demo.setting import DEMO_USER, demo_folder, prepare_demo

        work = partial(run_in_process, prepare_demo, demo_folder(self.workspace))
        demo = run_with_progress(self, "Preparing the demo", lambda told: work(progress=told))
        self._lab_workspace, self.workspace = self.workspace, Workspace(demo.folder)
        self.clinician = DEMO_USER
        self.show_worklist()
        self.open_night(demo.night, unasked=Mode.ASSISTED)

    def _switch_theme(self) -> None:
        apply_theme(DARK if current_theme() is LIGHT else LIGHT)
        self.preferences.theme = current_theme().name
        self.preferences.save()
        for widget in self.findChildren(QWidget):
            # In PySide 6.8.0, the item views' own `update` hides this one.
            QWidget.update(widget)

    def _switch_patients(self) -> None:
        self.preferences.show_patients = shown = not self.preferences.show_patients
        self.preferences.save()
        self.start.table.show_patients(shown)
        if self.page:
            self.page.top_bar.refresh()
        self.status.say(f"Patients' details are {'shown' if shown else 'hidden'}.")

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._lab.close():
            event.ignore()
            return
        self.prefetch.stop()
        self._close_night()
        self.preferences.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        self.preferences.save()
