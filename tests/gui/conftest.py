import time

import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from sleepreview.formats import open_recording
from sleepreview.gui.main_window import MainWindow
from sleepreview.gui.panels.worklist_table import COLUMNS
from sleepreview.gui.preferences import Preferences
from sleepreview.review import Mode, read_review
from sleepreview.workspace import Workspace
from sleepreview.workspace.counting import review_of


class User:
    """Works the window by keys and mouse, and answers the dialogs that it is told to expect."""

    def __init__(self, qtbot):
        self.qtbot, self.answers, self.messages, self.surprises = qtbot, [], [], []
        self.window = MainWindow(Workspace(), Preferences(), "Scorer A")
        self.window.show()
        self._accepting, self._waited = [None], 0.0
        self._watch = QTimer(interval=10)
        self._watch.timeout.connect(self._answer)
        self._watch.start()

    def _answer(self):
        dialog = QApplication.activeModalWidget()
        if dialog in self._accepting or type(dialog).__name__ == "_ProgressDialog":
            return
        if isinstance(dialog, QMessageBox):
            self.messages.append(dialog.text())
        try:
            if not self.answers:
                self.surprises.append(self.messages[-1:] or dialog.windowTitle())
            elif isinstance(dialog, QMessageBox):
                if self.answers.pop(0) is None:
                    return
                role = QMessageBox.ButtonRole.AcceptRole
                next(b for b in dialog.buttons() if dialog.buttonRole(b) == role).click()
            else:
                self.answers.pop(0)(dialog)
                # From the event loop, since accepting may bring up another dialog.
                QTimer.singleShot(0, dialog, lambda: self._accept(dialog))
                self._accepting.append(dialog)
        finally:
            if dialog.isVisible() and dialog not in self._accepting:
                dialog.reject()

    def _accept(self, dialog):
        dialog.accept()
        self._accepting.remove(dialog)

    def expect(self, answer=lambda dialog: None):
        self.answers.append(answer)

    def decline(self):
        self.answers.append(None)

    def open(self, path, mode=Mode.ASSISTED, **more):
        self.window.open_night(path, mode, **more)
        self.qtbot.wait(40)

    def look(self, seconds=1.0):
        """Let time pass at the desk, without waiting for it."""
        self._waited += seconds
        if self.page:
            self.page.desk.route.clock = lambda: time.monotonic() + self._waited

    def press(self, *keys, apart=1.0):
        for key in keys:
            self.look(apart)
            self.window.activateWindow()
            QApplication.processEvents()
            self.qtbot.waitUntil(self.window.isActiveWindow)
            QTest.keySequence(self.window, QKeySequence(key))
            QApplication.processEvents()

    def point(self, time):
        pane = self.page.signals.upper_pane
        return pane.viewport(), QPoint(round(pane.frame().x(time)), round(pane.body.center().y()))

    def drag(self, start, end, held=Qt.KeyboardModifier.NoModifier):
        (canvas, first), (_, second) = self.point(start), self.point(end)
        QTest.mousePress(canvas, Qt.MouseButton.LeftButton, held, first)
        QTest.mouseMove(canvas, second)
        QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, held, second)

    def review_of(self, path, name):
        workspace = Workspace()
        with open_recording(path) as recording:
            folder = workspace.night_folder(workspace.fingerprint(recording))
        return review_of(workspace, folder, name, path)

    def rows(self):
        """The worklist's visible rows, by the columns' titles."""
        table = self.window.start.table
        items = map(table.topLevelItem, range(table.topLevelItemCount()))
        return [
            {title: item.text(at) for at, title in enumerate(COLUMNS)}
            for item in items
            if not item.isHidden()
        ]

    def double_click(self, time):
        canvas, point = self.point(time)
        QTest.mouseDClick(canvas, Qt.MouseButton.LeftButton, pos=point)

    def leave(self):
        self.window.close()
        self._watch.stop()
        self.window.deleteLater()

    @property
    def page(self):
        return self.window.page

    @property
    def queue(self):
        return self.page.desk.queue

    @property
    def view(self):
        return self.page.moving.view

    @property
    def stored(self):
        return read_review(self.page.desk.review_file)

    @property
    def notices(self):
        return " ".join(notice.text for notice in self.page.notices.shown)


@pytest.fixture
def user(qtbot):
    made = User(qtbot)
    yield made
    made.leave()
    assert (made.surprises, made.answers) == ([], [])


@pytest.fixture
def reviewing(user, night_file):
    user.open(night_file)
    return user


@pytest.fixture
def picks(monkeypatch):
    def pick(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        return path

    return pick
