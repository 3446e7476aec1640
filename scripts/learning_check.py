"""Shows on simulated nights that the training machinery learns. These are not accuracy figures.

    python scripts/learning_check.py [--json] [CHECK ...]

From scratch, each architecture must beat the random baseline's F2 by 0.2 on unseen nights.
In a lab that differs, fine-tuning must gain 0.05 over the default model, and come within 0.05
of what that model reaches in the usual lab. The exit status is 1 if a check fails.
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from sleepreview.domain import Event, Scoring, Span
from sleepreview.formats import open_recording, read_scoring
from sleepreview.review.items import queued_time
from sleepreview.scoring.alpec import count
from sleepreview.simulation import OTHER_LAB, Lab, simulate_night
from sleepreview.training.comparison import mean
from sleepreview.training.experiment import train
from sleepreview.training.recipe import FINE_TUNE, one_variant, read_recipes
from sleepreview.training.request import Request
from sleepreview.workspace import Workspace, detect_night, store_scoring

USUAL_LAB = Lab(full_montage=True)
OVER_RANDOM = 0.2
RECOVERY = 0.05
_SCRATCH = ("split.test=0.25", 'baselines=["RandomUniform"]')
_SAME_ONSET = 5.0


@dataclass(frozen=True)
class Row:
    """Mean ALPEC F2 on the test nights: of the trained model, and of what it has to beat."""

    events: str
    f2: float
    rival: str
    rival_f2: float
    passed: bool
    note: str = ""


def simulate_lab(folder: Path, lab: Lab, nights: int, hours: float) -> list[Path]:
    """Nights with their truth inside, made once."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"night-{seed}.edf" for seed in range(nights)]
    for seed, path in enumerate(paths):
        if not path.exists():
            simulate_night(path, seed=seed, hours=hours, lab=lab, annotate=True)
    return paths


def from_scratch(
    data: Path, workspace: Path, recipe: str, variant: str, changes: Sequence[str]
) -> list[Row]:
    chosen = one_variant(read_recipes(recipe, [*_SCRATCH, *changes]), variant)
    metrics = train(Request(workspace, [chosen], data, device="cpu")).results[0].metrics
    f2 = {
        (figure.kind, figure.baseline): figure.estimate.value or 0.0
        for figure in metrics
        if (figure.protocol, figure.measure) == ("alpec", "f2")
    }
    pairs = [(kind, f2[kind, ""], value) for (kind, baseline), value in f2.items() if baseline]
    return [Row(kind, new, "random", old, new >= old + OVER_RANDOM) for kind, new, old in pairs]


def import_truth(workspace: Workspace, path: Path) -> None:
    """A scoring made elsewhere, with durations."""
    truth, night = read_scoring(path), workspace.add_night(open_recording(path))
    store_scoring(workspace, night, "Scorer A", truth.arousals, truth.hypnogram)


def answer_candidates(workspace: Workspace, path: Path) -> None:
    """An assisted review that follows the truth and looks at all sleep. It has onsets alone."""
    recording, truth = open_recording(path), read_scoring(path)
    with workspace.start_review(workspace.add_night(recording), "Scorer A") as session:
        session.set_hypnogram(truth.hypnogram)
        session.propose(detect_night(workspace, recording, device="cpu").proposal)
        missed = list(truth.arousals)
        for item in [item for item in session.review.items if item.pending]:
            if found := _starting_near(missed, item.onset):
                missed.remove(found)
                session.accept(item)
            else:
                session.reject(item)
        for event in missed:
            session.add(event.onset)
        session.look(session.review.to_see)
        session.finish()


def _starting_near(events: Sequence[Event], time: float) -> Event | None:
    return next((event for event in events if abs(event.onset - time) < _SAME_ONSET), None)


def default_f2(workspace: Workspace, paths: Sequence[Path]) -> float:
    """Of the default model at its own threshold, with candidates in wake set aside."""

    def spans(path: Path, truth: Scoring) -> Iterator[Span]:
        recording = open_recording(path)
        queued = queued_time(recording.duration, truth.hypnogram, None)
        found = detect_night(workspace, recording, device="cpu").candidates
        return ((each.start, each.end) for each in found if each.onset in queued)

    truths = {path: read_scoring(path) for path in paths}
    return mean([count(t.arousals, list(spans(p, t))) for p, t in truths.items()], "f2") or 0.0


def fine_tuned(
    workspace: Workspace,
    paths: Sequence[Path],
    review: Callable[[Workspace, Path], None],
    usual: float,
    changes: Sequence[str] = (),
) -> Row:
    for path in paths:
        review(workspace, path)
    outcome = train(Request(workspace.folder, read_recipes(FINE_TUNE, changes), device="cpu"))
    if (compared := outcome.results[0].comparison) is None:
        raise SystemExit("The fine-tuned model was not compared with the default.")
    new, old, anew = (
        mean(nights, "f2") or 0.0
        for nights in (compared.new, compared.current, compared.recalibrated)
    )
    note = (
        f"default model with its threshold chosen anew {anew:.2f}, in the usual lab {usual:.2f}; "
        f"{'recommended' if compared.wins else 'not recommended'}"
    )
    passed = new >= max(old + RECOVERY, usual - RECOVERY)
    return Row("arousal", new, "default model", old, passed, note)


def _scratch_check(recipe: str, variant: str, changes: Sequence[str], root: Path) -> list[Row]:
    simulate_lab(root / "usual", USUAL_LAB, 12, 2.0)
    return from_scratch(root / "usual", root / "workspace", recipe, variant, changes)


def _lab_check(lab: Lab, review: Callable[[Workspace, Path], None], root: Path) -> list[Row]:
    usual = default_f2(Workspace(root / "workspace"), simulate_lab(root / "usual", USUAL_LAB, 4, 2))
    with tempfile.TemporaryDirectory(dir=root, ignore_cleanup_errors=True) as folder:
        paths = simulate_lab(Path(folder, "nights"), lab, 10, 2.0)
        workspace = Workspace(Path(folder, "workspace"))
        return [fine_tuned(workspace, paths, review, usual, ["schedule.epochs=6"])]


_UNET = ("schedule.epochs=6", "schedule.examples=256", "schedule.batch_size=4")
_DEEPSLEEP = ("schedule.epochs=5",)
CHECKS = {
    "unet": partial(_scratch_check, "unet", "", _UNET),
    **{
        f"deepsleep-{channels}": partial(_scratch_check, "deepsleep-lab", channels, _DEEPSLEEP)
        for channels in ("D1", "D2", "D3", "D4")
    },
    "deepsleep-D2-events": partial(
        _scratch_check, "deepsleep-lab", "D2", (*_DEEPSLEEP, "target=event")
    ),
    "msed": partial(_scratch_check, "msed-lab", "", ("card.rate=32", "schedule.epochs=16")),
    "bilstm": partial(_scratch_check, "bilstm-lab", "", ()),
    "bilstm-reras": partial(_scratch_check, "bilstm-lab", "", ("labels=rera",)),
    "other-signals": partial(_lab_check, Lab(grinding_per_hour=60), import_truth),
    "other-habits": partial(_lab_check, Lab(weakest_scored=0.5), import_truth),
    "both-onsets-alone": partial(_lab_check, OTHER_LAB, answer_candidates),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(CHECKS)}; default: all")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - CHECKS.keys():
        parser.error(f"there is no check {unknown.pop()!r}")
    log, results = sys.stderr if arguments.json else sys.stdout, []
    print("Mean F2 on unseen simulated nights. These are not accuracy figures.", file=log)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
        for name in arguments.checks or CHECKS:
            started = time.process_time()
            rows = CHECKS[name](Path(root))
            seconds = round(time.process_time() - started)
            for row in rows:
                results.append({"check": name, **asdict(row), "cpu_seconds": seconds})
                print(
                    f"{'pass' if row.passed else 'FAIL'}  {name:20}{row.events:12}{row.f2:.2f}, "
                    f"{row.rival} {row.rival_f2:.2f}  ({seconds} s of CPU)  {row.note}",
                    file=log,
                    flush=True,
                )
    if arguments.json:
        print(json.dumps({"simulated": True, "checks": results}))
    return int(not all(result["passed"] for result in results))


if __name__ == "__main__":
    sys.exit(main())
