"""Keeps the worklist read, and detects the next night while nothing else needs the processor."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from sleepreview.domain import Progress
from sleepreview.gui.tasks import Task, run_with_progress
from sleepreview.processes import Child
from sleepreview.workspace import Workspace
from sleepreview.workspace.worklist import Listing, Worklist, detect_ahead, in_order, worklist

_POLL_MS = 1000


def _read(workspace: Workspace, arrived: list[Listing], progress: Progress) -> list[Listing]:
    for listing in Worklist(workspace).listings():
        arrived.append(listing)
        progress(0.0, "")
    # Looking for nights that are stored twice can take long, so it comes after the first rows.
    return (
        in_order(arrived) if len(workspace.night_folders()) == len(arrived) else worklist(workspace)
    )


class Prefetch(QObject):
    """`wanted` names the night to detect, or None while detection should wait."""

    arrived = Signal(object)
    listed = Signal()
    detecting = Signal(object, str)
    failed = Signal(str)

    def __init__(self, parent: QObject, wanted: Callable[[], Listing | None]) -> None:
        super().__init__(parent)
        self._wanted = wanted
        self.listings: list[Listing] = []
        self._workspace: Workspace | None = None
        self._reading: Task[list[Listing]] | None = None
        self._again = False
        self._job: tuple[Listing, Child] | None = None
        self._tried: set[object] = set()
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    def read(self, workspace: Workspace) -> None:
        if workspace is not self._workspace:
            self.stop()
            self._workspace, self.listings = workspace, []
        # A first reading of thousands of nights takes a while, and is not thrown away.
        self._again = self._reading is not None and self._reading.running
        if self._again:
            return
        if self._reading:
            self._reading.deleteLater()
        found: list[Listing] = []
        self._reading = Task(partial(_read, workspace, found), self)
        self._reading.progressed.connect(lambda *_: self.arrived.emit(found))
        self._reading.done.connect(self._take)
        self._reading.failed.connect(self.failed)
        self._reading.start()

    def wait(self, window: QWidget) -> list[Listing]:
        """The listings, read now if they have never been."""
        if not self.listings and (workspace := self._workspace):
            return run_with_progress(window, "Reading the worklist", partial(_read, workspace, []))
        return self.listings

    def _take(self, listings: list[Listing]) -> None:
        self.listings, self._tried = listings, set()
        self.listed.emit()
        self._timer.start()
        if self._again and self._workspace:
            self.read(self._workspace)

    def pause(self) -> None:
        if self._job:
            self._job[1].cancel()
            self._tried.discard(self._job[0].path)
            self.detecting.emit(self._job[0], "")
            self._job = None

    def stop(self) -> None:
        self._timer.stop()
        self.pause()
        if self._reading:
            self._reading.cancel()

    def _poll(self) -> None:
        if self._job:
            listing, child = self._job
            child.poll()
            done = "not detected" if child.error else "ready"
            self.detecting.emit(
                listing, done if child.finished else f"detecting, {child.progress:.0%}"
            )
            if child.finished:
                self._job = None
        elif (it := self._wanted()) and not it.detected and it.path not in self._tried:
            self._tried.add(it.path)
            if it.path and self._workspace:
                self._job = it, detect_ahead(self._workspace, it.folder)
