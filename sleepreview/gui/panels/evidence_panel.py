"""What the signals show at the current candidate."""

import re
from dataclasses import replace
from textwrap import wrap

from PySide6.QtCore import QTimer

from sleepreview.detection import Explainer
from sleepreview.domain import Candidate, FileError
from sleepreview.gui.panels.facts import Fact, FactTable
from sleepreview.review import Item
from sleepreview.review.items import LEAST_APART, too_close
from sleepreview.signals import SLOT_NAMES
from sleepreview.signals.evidence import NOT_AVAILABLE, Finding, sleep_before
from sleepreview.workspace.desk import Desk

_ROWS = 10
_LETTERS = 24
_KEPT = 8
_POLL_MS = 250
# Silencing an input that takes this share off the score counts as depending on it.
_MATTERS = 0.2
_SHORT_NAMES = {"eeg": "EEG", "emg": "chin"}


class EvidencePanel(FactTable):
    def __init__(self, desk: Desk) -> None:
        super().__init__(_ROWS)
        self._desk = desk
        self._measured: dict[object, tuple[Finding, ...]] = {}
        self._explainer: Explainer | None = None
        self._explained: dict[Candidate, dict[str, float]] = {}
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._explain)
        self._timer.start()
        self.setAccessibleName("Evidence")

    def forget(self) -> None:
        """The model or its inputs have changed, or the night is closing."""
        if self._explainer:
            self._explainer.close()
        self._explainer, self._explained = None, {}

    def measure(self, item: Item, only_if_known: bool = False) -> tuple[Finding, ...]:
        desk = self._desk
        stages = desk.stages
        key = (item.onset, desk.evidence, stages and stages.stage_at(item.onset))
        if key not in self._measured:
            if only_if_known or desk.unaided:
                return ()
            if len(self._measured) >= _KEPT:
                del self._measured[next(iter(self._measured))]
            try:
                self._measured[key] = desk.evidence.at(item.onset, stages)
            except FileError:
                return ()
        return self._measured[key]

    def refresh(self, quickly: bool = False) -> None:
        """`quickly` measures nothing, so that a key never waits for it."""
        item = self._desk.queue.current
        # An unaided clinician's judgement must be their own.
        if item is None or self._desk.unaided or not (findings := self.measure(item, quickly)):
            self.show_facts([])
            return
        facts = [_fact(finding) for finding in findings]
        facts.insert(1, self._sleep_before(item))
        # The EEG's finding matters most, and needs more than one row.
        first, *rest = rows_of(facts[0].text)
        more = (Fact(" ", " ".join(lines)) for lines in (rest[:1], rest[1:]))
        facts[:1] = [replace(facts[0], text=first), *more]
        self.show_facts([*facts, *self._dependence(item)])

    def _sleep_before(self, item: Item) -> Fact:
        fact = _fact(sleep_before(item.onset, self._desk.stages))
        if too_close(self._desk.queue.items, item):
            return Fact(fact.title, f"an arousal within {LEAST_APART:.0f} s", "warning")
        return fact

    def _dependence(self, item: Item) -> list[Fact]:
        title, candidate = "Model leans on", item.candidate
        if self._desk.model_hidden:
            return []
        if candidate and (silenced := self._explained.get(candidate)):
            return [Fact(title, dependence_text(candidate.score, silenced))]
        failed = self._explainer is not None and self._explainer.error
        possible = candidate and self._desk.detection.scores and not failed
        return [Fact(title, "working it out…" if possible else NOT_AVAILABLE, "muted")]

    def _explain(self) -> None:
        desk, item = self._desk, self._desk.queue.current
        live, candidate = desk.detection, item.candidate if item else None
        if candidate is None or live.scores is None or live.running:
            return
        self._explainer = self._explainer or live.explainer()
        if self._explainer is None:
            return
        if candidate in self._explained:
            ahead = desk.queue.neighbour(1, candidate.onset, waiting=True)
            candidate = (ahead and ahead.candidate) or candidate
        if candidate not in self._explained and candidate.kind in live.scores.tracks:
            self._explainer.request(candidate)
        self._explained.update(self._explainer.poll())
        self.refresh()


def _fact(finding: Finding) -> Fact:
    look = "muted" if finding.value is None else "strong" if finding.present else ""
    return Fact(finding.title, finding.text, look)


def rows_of(text: str) -> list[str]:
    """Wrapped to the panel, with each figure on the same row as its name or unit."""
    tied = re.sub(r" (?=s\b|×)", "\N{NO-BREAK SPACE}", text)
    return [row.replace("\N{NO-BREAK SPACE}", " ") for row in wrap(tied, _LETTERS)]


def dependence_text(score: float, silenced: dict[str, float]) -> str:
    """The inputs without which the score falls, and by how much."""
    falls = sorted(((1 - left / score, slot) for slot, left in silenced.items()), reverse=True)
    named = [
        f"{_SHORT_NAMES.get(slot) or SLOT_NAMES.get(slot, slot)} {fall:.0%}"
        for fall, slot in falls
        if fall >= _MATTERS
    ]
    return ", ".join(named[:3]) or "no single input"
