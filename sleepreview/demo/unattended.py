"""The demo without a window: detect, let a script answer the candidates, and export."""

from dataclasses import dataclass
from pathlib import Path

from sleepreview.demo.setting import Demo
from sleepreview.domain import Progress
from sleepreview.formats import open_recording, read_scoring
from sleepreview.review import ReviewSnapshot, read_review
from sleepreview.review.items import BUFFER
from sleepreview.workspace import Workspace, detect_night, export_review
from sleepreview.workspace.transfer import night_context

_SCRIPT = "Simulated reviewer (script)"


@dataclass(frozen=True)
class DemoResult:
    review: ReviewSnapshot
    planted: int
    export: Path


def run_unattended(demo: Demo, out: Path, progress: Progress) -> DemoResult:
    """The script accepts a candidate where an arousal was planted, and rejects the rest."""
    workspace, recording = Workspace(demo.folder), open_recording(demo.night)
    night, planted = workspace.add_night(recording), read_scoring(demo.truth).arousals
    earlier = workspace.current_review_file(night, _SCRIPT)
    review = read_review(earlier) if earlier else None
    if review is None or not review.finished:
        detection = detect_night(workspace, recording, progress=progress)
        with workspace.start_review(night, _SCRIPT) as session:
            if stages := night_context(workspace, recording, night).hypnogram:
                session.set_hypnogram(stages)
            session.propose(detection.proposal)
            for item in filter(lambda item: item.pending, session.review.items):
                session.look([(item.onset - BUFFER, item.onset + BUFFER)])
                real = any(abs(event.onset - item.onset) <= BUFFER for event in planted)
                (session.accept if real else session.reject)(item)
            session.finish()
            review = session.review
    target = out / f"{demo.night.stem}_arousals.edf"
    export_review(workspace, review, recording, target)
    return DemoResult(review, len(planted), target)
