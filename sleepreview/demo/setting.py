"""Makes the demo's workspace, once."""

from dataclasses import dataclass, replace
from pathlib import Path

from sleepreview.demo.reviewers import add_simulated_reviewers
from sleepreview.domain import (
    Cause,
    Event,
    FileError,
    Kind,
    Progress,
    Provenance,
    Recording,
    Scoring,
    naming,
    no_progress,
)
from sleepreview.domain.events import Subtype
from sleepreview.formats import open_recording
from sleepreview.formats.annotations.labels import event_label
from sleepreview.formats.export.exporting import export_scoring
from sleepreview.formats.export.job import Contents
from sleepreview.simulation import Lab, simulate_night
from sleepreview.storage.files import scratch_folder, write_atomically
from sleepreview.storage.permissions import make_folder
from sleepreview.workspace import Workspace, detect_night

DEMO_USER = "Demo user"

_TO_CHECK = "simulated-already-scored.edf"
_SEED = 7
_SHORT_NIGHTS = 6
_SHORT_HOURS = 0.5


@dataclass(frozen=True)
class Demo:
    """`night` is left for the user to review; `truth` lists what was planted in it."""

    folder: Path
    night: Path
    truth: Path


def demo_folder(workspace: Workspace) -> Path:
    """Inside the lab's workspace, but a workspace of its own that no report of the lab's reads."""
    return workspace.folder if workspace.simulated else workspace.folder / "demo"


def prepare_demo(folder: Path, hours: float = 8.0, progress: Progress = no_progress) -> Demo:
    """What an earlier run made is kept, the user's own decisions too."""
    workspace = Workspace(folder, afresh=True)
    if workspace.night_folders() and not workspace.simulated:
        raise FileError(folder, "this workspace holds a lab's nights, so the demo stays out of it")
    workspace.mark_simulated()
    nights = folder / "recordings"
    name = f"simulated-{hours:g}h-night"
    # Away from the night, so that the window does not offer the answers.
    demo = Demo(folder, nights / f"{name}.edf", folder / f"planted-in-{name}.csv")
    with naming(nights):
        make_folder(nights)
    if not (demo.night.exists() and demo.truth.exists()):
        lab, share = Lab(full_montage=True), _part(progress, 0.0, 0.6)
        truth = simulate_night(demo.night, seed=_SEED, hours=hours, lab=lab, progress=share)
        rows = [f"{event.onset:.3f},{event.duration:.3f},Arousal\n" for event in truth.arousals]
        with naming(demo.truth):
            write_atomically(demo.truth, "".join(["onset,duration,label\n", *rows]))
    workspace.add_night(open_recording(demo.night))
    _night_to_check(workspace, nights / _TO_CHECK)
    reviewed = folder / "reviewed"
    if not reviewed.exists():
        scored = [_short_night(workspace, nights, n, progress) for n in range(_SHORT_NIGHTS)]
        progress(0.95, "Simulating reviewers")
        add_simulated_reviewers(workspace, scored)
        with naming(reviewed):
            reviewed.touch()
    return demo


def _night_to_check(workspace: Workspace, path: Path) -> None:
    """An hour as a lab might export it: staged, with breathing events, a RERA and arousals.

    Its scorer overlooked every sixth arousal, and marked one where nothing happened.
    """
    if not path.exists():
        with scratch_folder(path.parent) as scratch:
            truth = simulate_night(scratch / "plain.edf", seed=_SEED + 20, hours=1.0)
            scored = [event for number, event in enumerate(truth.arousals) if number % 6 != 2]
            gaps = zip(truth.arousals, truth.arousals[1:], strict=False)
            before, after = max(gaps, key=lambda pair: pair[1].onset - pair[0].end)
            last = next(e for e in scored[::-1] if e.cause is Cause.SPONTANEOUS)
            extra = [
                Event(round((before.end + after.onset) / 2), 4.0, cause=Cause.SPONTANEOUS),
                Event(round(last.onset - 16), 15.0, Kind.RESPIRATORY, "RERA", subtype=Subtype.RERA),
            ]
            labelled = [
                replace(e, label=event_label(e)) if e.cause else e for e in (*scored, *extra)
            ]
            contents = Contents(signals=True, carried=tuple(labelled))
            with open_recording(scratch / "plain.edf") as plain:
                export_scoring(path, plain, (), Provenance("", ""), contents)
    with open_recording(path) as recording:
        workspace.add_night(recording)
        detect_night(workspace, recording)


def _short_night(
    workspace: Workspace, folder: Path, number: int, progress: Progress
) -> tuple[Recording, Scoring]:
    progress(0.6 + 0.35 * number / _SHORT_NIGHTS, "Simulating nights for the report")
    path = folder / f"simulated-short-{number + 1}.edf"
    lab = Lab(arousals_per_hour=18.0 + 7 * number)
    truth = simulate_night(path, seed=_SEED + 1 + number, hours=_SHORT_HOURS, lab=lab)
    recording = open_recording(path)
    workspace.add_night(recording)
    detect_night(workspace, recording)
    return recording, truth


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda share, doing: progress(start + share * (end - start), doing)
