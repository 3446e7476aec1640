"""One viewer under `paging.py`: opens the night, takes the keys, and prints what it measured."""

import json
import random
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PySide6.QtGui import QCursor, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

_STEPS = 40
_PAUSE = 0.25
_PATIENCE = 120.0


class Paints(QObject):
    """Counts the repaints of the traces, so that a step that drew nothing cannot pass."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__()
        self.count = 0
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self.count += event.type() == QEvent.Type.Paint
        return False

    def wait(self, beyond: int) -> None:
        until(lambda: self.count > beyond, pause=0)
        # A round trip to the X server, which answers only after it has taken the picture.
        QCursor.pos()


def idle(seconds: float) -> None:
    loop, timer = QEventLoop(), QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(loop.quit)
    timer.start(round(1000 * seconds))
    loop.exec()


def until(done: Callable[[], object], pause: float = 0.05) -> None:
    deadline = time.perf_counter() + _PATIENCE
    while not done():
        if time.perf_counter() > deadline:
            sys.exit("The viewer did not get there in time.")
        idle(pause) if pause else QApplication.processEvents()


class Ours:
    def __init__(self, night: Path) -> None:
        from sleepreview.gui.app import application
        from sleepreview.gui.main_window import MainWindow
        from sleepreview.gui.preferences import Preferences
        from sleepreview.review import Mode
        from sleepreview.workspace import Workspace

        application()
        self.window = MainWindow(Workspace(), Preferences(), "Benchmark")
        self.window.setGeometry(0, 0, 1920, 1080)
        self.window.show()
        self.window.open_night(night, Mode.ASSISTED)
        self._page = self.window.page
        self.paints = Paints(self._page.signals.upper_pane.viewport())

    def settle(self) -> None:
        idle(6.0)

    @property
    def position(self) -> float:
        return self._page.moving.view.start

    @property
    def busy(self) -> bool:
        return self._page.desk.detection.running

    def set_length(self, seconds: float) -> None:
        self._page.moving.set_lengths(seconds, 120.0)

    def turn(self) -> None:
        QTest.keyClick(self.window, Qt.Key.Key_Right)

    def decide(self) -> None:
        QTest.keyClick(self.window, Qt.Key.Key_A)

    def to_candidate(self) -> None:
        self.window.run("next_pending")

    @property
    def marks(self) -> object:
        return self._page.desk.review.marks

    def edit(self, case: str) -> Callable[[], None]:
        """Among the crowd of marks in the night's second half."""
        key = {"add": "N", "move": "]", "undo": "Ctrl+Z"}[case]
        if case == "add":
            self._page.moving.to_time(0.75 * self._page.desk.night.duration)

        def press() -> None:
            self._page.signals.cursor_time = self.position + random.uniform(1, 25)
            QTest.keySequence(self.window, QKeySequence(key))

        return press


class Peer:
    def __init__(self, night: Path) -> None:
        import mne

        mne.viz.set_browser_backend("qt", verbose="error")
        raw = mne.io.read_raw_edf(night, verbose="error")
        self.window = raw.plot(
            duration=30, n_channels=len(raw.ch_names), show=False, splash=False, verbose="error"
        )
        self.window.setGeometry(0, 0, 1920, 1080)
        self.window.show()
        self.paints = Paints(self.window.mne.view.viewport())

    def settle(self) -> None:
        # It loads the night in a thread, and is faster once that is done.
        until(lambda: not self.window.load_thread.isRunning())
        idle(1.0)

    @property
    def position(self) -> float:
        return self.window.mne.t_start

    def set_length(self, seconds: float) -> None:
        self.window.mne.plt.setXRange(self.position, self.position + seconds, padding=0)

    def turn(self) -> None:
        QTest.keyClick(self.window, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)


def timed(
    viewer: Ours | Peer,
    press: Callable[[], None],
    pause: float,
    more: Callable[[int], bool],
    changes: str = "position",
) -> dict[str, float]:
    times = []
    while more(len(times)):
        before, due = getattr(viewer, changes), time.perf_counter() + pause
        if pause:
            idle(pause)
        due, painted = min(due, time.perf_counter()), viewer.paints.count
        press()
        viewer.paints.wait(painted)
        times.append(1000 * (time.perf_counter() - due))
        if getattr(viewer, changes) == before:
            sys.exit(f"A key did not change the {changes}.")
    slow = sorted(times)[int(0.9 * len(times))]
    return {"median_ms": round(median(times), 1), "p90_ms": round(slow, 1), "steps": len(times)}


def run_case(viewer: Ours | Peer, case: str) -> dict[str, float]:
    if case == "busy":
        until(lambda: viewer.busy)
        return timed(viewer, viewer.turn, _PAUSE, lambda _: viewer.busy)
    if case in ("add", "move", "undo"):
        return timed(viewer, viewer.edit(case), _PAUSE, lambda done: done < _STEPS // 2, "marks")
    if case == "jump":
        viewer.to_candidate()
    elif case == "page_5min":
        viewer.set_length(300.0)
    idle(0.5)
    press = viewer.decide if case == "jump" else viewer.turn
    steps = _STEPS // 2 if case == "page_5min" else _STEPS
    return timed(viewer, press, 0.0 if case == "held" else _PAUSE, lambda done: done < steps)


def peak_mebibytes() -> int:
    # Not getrusage: its peak is inherited from the parent.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024


def main() -> None:
    who, night, began, *cases = sys.argv[1:]
    viewer = {"ours": Ours, "peer": Peer}[who](Path(night))
    viewer.paints.wait(0)
    result = {
        "first_page_s": round(time.time() - float(began), 2),
        "first_page_mib": peak_mebibytes(),
    }
    viewer.window.activateWindow()
    if cases and cases != ["busy"]:
        viewer.settle()
    for case in cases:
        result[case] = run_case(viewer, case)
    print(json.dumps({**result, "peak_mib": peak_mebibytes()}), flush=True)
    if who == "peer":
        # Its loading thread cannot be interrupted, and aborts the process at exit.
        until(lambda: not viewer.window.load_thread.isRunning())
    viewer.window.close()


if __name__ == "__main__":
    main()
