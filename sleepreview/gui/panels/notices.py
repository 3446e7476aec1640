"""Things that the clinician should know, in plain sight and never in the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from PySide6.QtWidgets import QFrame, QHBoxLayout, QWidget

from sleepreview.gui.widgets import button, plain_label, vbox

_MOST = 3


@dataclass(frozen=True)
class Notice:
    """`offers` are buttons; an ampersand in one gives it its Alt key."""

    text: str
    offers: Sequence[tuple[str, Callable[[], object]]] = field(default=(), compare=False)


class Notices(QWidget):
    def __init__(self, attempt: Callable[[Callable[[], object]], None]) -> None:
        super().__init__()
        self._attempt = attempt
        self._all: list[Notice] = []
        self.shown: list[Notice] = []
        self._dismissed: set[str] = set()
        self._layout = vbox(self, spacing=1)
        self.hide()

    def show_notices(self, notices: Sequence[Notice]) -> None:
        self._all = list(notices)
        wanted = [notice for notice in notices if notice.text not in self._dismissed][:_MOST]
        if wanted == self.shown:
            return
        self.shown = wanted
        while (old := self._layout.takeAt(0)) and (widget := old.widget()):
            widget.hide()
            widget.deleteLater()
        for notice in wanted:
            self._layout.addWidget(self._bar(notice, first=notice is wanted[0]))
        self.setVisible(bool(wanted))

    def _dismiss(self, notice: Notice) -> None:
        self._dismissed.add(notice.text)
        self.show_notices(self._all)

    def _bar(self, notice: Notice, first: bool) -> QFrame:
        bar = QFrame()
        bar.setProperty("look", "notice")
        row = QHBoxLayout(bar)
        row.setContentsMargins(8, 1, 8, 1)
        row.addWidget(plain_label(notice.text), 1)
        hide = ("H&ide" if first else "Hide", lambda: self._dismiss(notice))
        for text, act in (*notice.offers, hide):
            made = button(text, partial(self._attempt, act))
            made.setFocusPolicy(made.focusPolicy().NoFocus)
            made.setStyleSheet("padding: 2px 8px")
            row.addWidget(made)
        return bar
