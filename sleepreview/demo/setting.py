"""Makes the demo's workspace, once."""

from dataclasses import dataclass
from pathlib import Path

from sleepreview.demo.reviewers import add_simulated_reviewers
from sleepreview.domain import FileError, Progress, Recording, Scoring, naming, no_progress
from sleepreview.formats import open_recording
from sleepreview.simulation import Lab, simulate_night
from sleepreview.storage.files import write_atomically
from sleepreview.workspace import Workspace, detect_night

DEMO_USER = "Demo user"

_SEED = 7
_SHORT_NIGHTS = 6
_SHORT_HOURS = 0.5


@dataclass(frozen=True)
class Demo:
    """`night` is left for the user to review; `truth` lists what was planted in it."""

    folder: Path
    night: Path
    truth: Path


def demo_folder(lab: Workspace) -> Path:
    """Inside the lab's workspace, but a workspace of its own that no report of the lab's reads."""
    return lab.folder if lab.simulated else lab.folder / "demo"


def prepare_demo(folder: Path, hours: float = 8.0, progress: Progress = no_progress) -> Demo:
    """What an earlier run made is kept, the user's own decisions too."""
    workspace = Workspace(folder)
    if workspace.night_folders() and not workspace.simulated:
        raise FileError(folder, "this workspace holds a lab's nights, so the demo stays out of it")
    workspace.mark_simulated()
    nights = folder / "recordings"
    name = f"simulated-{hours:g}h-night"
    # Away from the night, so that the window does not offer the answers.
    demo = Demo(folder, nights / f"{name}.edf", folder / f"planted-in-{name}.csv")
    with naming(nights):
        nights.mkdir(exist_ok=True)
    if not (demo.night.exists() and demo.truth.exists()):
        lab, share = Lab(full_montage=True), _part(progress, 0.0, 0.6)
        truth = simulate_night(demo.night, seed=_SEED, hours=hours, lab=lab, progress=share)
        rows = [f"{event.onset:.3f},{event.duration:.3f},Arousal\n" for event in truth.arousals]
        with naming(demo.truth):
            write_atomically(demo.truth, "".join(["onset,duration,label\n", *rows]))
    workspace.add_night(open_recording(demo.night))
    reviewed = folder / "reviewed"
    if not reviewed.exists():
        scored = [_short_night(workspace, nights, n, progress) for n in range(_SHORT_NIGHTS)]
        progress(0.95, "Simulating reviewers")
        add_simulated_reviewers(workspace, scored)
        with naming(reviewed):
            reviewed.touch()
    return demo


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
