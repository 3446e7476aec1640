"""Fine-tuning as the window runs it: in a child process, so that the window never loads torch."""

from dataclasses import dataclass

from sleepreview.domain import Kind
from sleepreview.domain.words import counted
from sleepreview.processes import Child, Link
from sleepreview.training.recipe import FINE_TUNE, read_recipes
from sleepreview.training.request import Request, TrainingResult
from sleepreview.training.sources import reviewed_nights
from sleepreview.training.split import too_few
from sleepreview.workspace import Workspace


@dataclass(frozen=True)
class Readiness:
    """What a workspace has to learn from. With a `problem`, that is not enough."""

    summary: str
    problem: str | None
    notes: tuple[str, ...]


def readiness(workspace: Workspace) -> Readiness:
    nights, notes = reviewed_nights(workspace)
    arousals = sum(len(night.events(Kind.AROUSAL)) for night in nights)
    noun = "simulated night" if any(night.simulated for night in nights) else "night"
    summary = f"Finished reviews: {counted(len(nights), noun)}, {counted(arousals, 'arousal')}."
    if partial := sum(not night.covered for night in nights):
        notes.append(
            f"On {counted(partial, 'night')}, not all sleep was looked at. The model learns "
            "only from what was on screen."
        )
    return Readiness(summary, too_few(nights, read_recipes(FINE_TUNE)[0].split), tuple(notes))


def start_fine_tuning(workspace: Workspace, device: str = "auto") -> Child:
    """The child gives a `TrainingResult`. After a cancel, the next start goes on from there."""
    return Child(_train, Request(workspace.folder, read_recipes(FINE_TUNE), device=device))


def _train(link: Link, request: Request) -> TrainingResult:
    from sleepreview.training.experiment import train

    return train(request, link.progress)
