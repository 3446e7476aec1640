"""The demo without a window: detect, let a script answer the candidates, and export."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sleepreview.demo.setting import Demo
from sleepreview.domain import Event, Progress, Spans
from sleepreview.formats import open_recording, read_scoring
from sleepreview.review import ReviewSnapshot
from sleepreview.review.items import BUFFER
from sleepreview.workspace import Workspace, detect_night
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.exporting import ExportChoices, export_review, plan_export
from sleepreview.workspace.opening import OpenNight

_SCRIPT = "Simulated reviewer (script)"


@dataclass(frozen=True)
class DemoResult:
    review: ReviewSnapshot
    planted: int
    export: Path


def run_unattended(demo: Demo, out: Path, progress: Progress) -> DemoResult:
    """The script accepts a candidate where an arousal was planted, and rejects the rest."""
    workspace, planted = Workspace(demo.folder), read_scoring(demo.truth).arousals
    target = out / f"{demo.night.stem}_arousals.edf"
    with open_recording(demo.night) as recording:
        night = OpenNight(workspace, recording, _SCRIPT)
        with night.desk(night.current or night.begin()) as desk:
            if not desk.finished:
                detect_night(workspace, recording, progress=progress)
                desk.detect_now()
                _answer(desk, planted)
            plan = plan_export(workspace, desk.named, desk.review, ExportChoices())
            export_review(workspace, desk.named, plan, target)
            return DemoResult(desk.review, len(planted), target)


def _answer(desk: Desk, planted: Sequence[Event]) -> None:
    while item := desk.queue.next_waiting(0.0):
        desk.declare_seen(Spans([(item.onset - BUFFER, item.onset + BUFFER)]))
        if any(abs(event.onset - item.onset) <= BUFFER for event in planted):
            desk.marking.accept(item)
        else:
            desk.marking.reject(item)
    desk.finish()
