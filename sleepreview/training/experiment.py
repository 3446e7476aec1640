"""Carries out a request: trains each model, compares it, and saves it whole or not at all."""

import csv
import io
import shutil
from collections.abc import Sequence
from dataclasses import asdict, astuple, replace
from pathlib import Path

from sleepreview.detection import Card, Model, load_model, save_model
from sleepreview.detection.devices import CPU, GPU_FAULTS, choose_device, gpu_failure
from sleepreview.domain import FileError, Kind, Progress, naming, no_progress
from sleepreview.evaluation.predictors import SIMULATED_NOTE
from sleepreview.formats.spreadsheet import spreadsheet_text
from sleepreview.storage.files import write_atomically
from sleepreview.storage.locking import InUseError, WriteLock
from sleepreview.training.comparison import compare
from sleepreview.training.metrics import baseline_metrics
from sleepreview.training.planning import Plan, destination, make_plan
from sleepreview.training.prepared import inputs_key
from sleepreview.training.record import Record, read_record, write_record
from sleepreview.training.request import Request, Result, TrainingResult
from sleepreview.training.run import Run, Trained, TrainingJob, part, titled
from sleepreview.workspace import Calibration, Workspace, lab_model
from sleepreview.workspace.models import learnt_from

TABLE_FILE = "table.csv"


def train(request: Request, progress: Progress = no_progress) -> TrainingResult:
    """After an interruption, the same request goes on from the last finished epoch."""
    workspace = Workspace(request.workspace)
    out = destination(request, workspace)
    scratch = out / ".training" if request.several else out.with_name(f".{out.name}.training")
    device, notes = choose_device(request.device)
    plan = make_plan(request, workspace, out, scratch, part(progress, 0.0, 0.02))
    plan.warnings.extend(notes)
    lock = _claim(scratch)
    try:
        results = []
        for done, (folder, job) in enumerate(plan.jobs.items()):
            low, high = (0.02 + 0.98 * end / len(plan.jobs) for end in (done, done + 1))
            _tidy(scratch, list(plan.jobs.values())[done:])
            within = titled(part(progress, low, high), folder.name if request.several else "")
            try:
                result = _finished(folder, job) or _train(workspace, plan, folder, device, within)
            except GPU_FAULTS as error:
                if device == CPU:
                    raise
                # The checkpoints are the same for any device, so no finished epoch is lost.
                plan.warnings.append(gpu_failure(device, error))
                device = CPU
                result = _train(workspace, plan, folder, device, within)
            results.append(result)
        outcome = _outcome(plan, results, device)
        if request.several:
            with naming(out):
                write_atomically(out / TABLE_FILE, _table_csv(outcome))
    finally:
        lock.release()
    shutil.rmtree(scratch, ignore_errors=True)
    return outcome


def _claim(scratch: Path) -> WriteLock:
    try:
        return WriteLock(scratch / "training")
    except InUseError as error:
        raise FileError(scratch.parent, "this model is already being trained") from error


def _tidy(scratch: Path, waiting: Sequence[TrainingJob]) -> None:
    """Delete what no model still to be trained can use: for a data set, that is many gigabytes."""
    wanted = tuple(key for job in waiting for key in (inputs_key(job.card), job.signature))
    with naming(scratch):
        for path in scratch.iterdir():
            if path.suffix in (".npy", ".checkpoint", ".part") and not path.name.startswith(wanted):
                path.unlink()


def _finished(folder: Path, job: TrainingJob) -> Result | None:
    """A model of a table that an earlier run completed."""
    if not folder.exists() or not any(folder.iterdir()):
        return None
    record = read_record(folder)
    if record is None or record.signature != job.signature:
        raise FileError(folder, "this holds the result of another training; choose another --out")
    return Result(_row(job), load_model(folder), record.epochs, record.metrics)


def _row(job: TrainingJob) -> str:
    return job.recipe.variant or job.recipe.name


def _train(
    workspace: Workspace, plan: Plan, folder: Path, device: str, progress: Progress
) -> Result:
    job = plan.jobs[folder]
    recipe, split = job.recipe, job.split
    end = 0.93 if job.start or recipe.baselines else 1.0
    trained = Run(job, device)(part(progress, 0.0, end))
    card, comparison, last = trained.card, None, part(progress, end, 1.0)
    metrics = [metric for tally in trained.tallies.values() for metric in tally.metrics()]
    if trained.resumed:
        plan.warnings.append(f"{card.name} went on from an earlier, interrupted training.")
    if recipe.baselines:
        rows, notes = baseline_metrics(split, recipe, card.kinds, job.seed, last)
        metrics += rows
        plan.warnings.extend(notes)
    if job.start and Kind.AROUSAL in card.kinds:
        new = trained.tallies[Kind.AROUSAL].counts[recipe.deciding]
        comparison = compare(
            workspace, lab_model(workspace), new, split, recipe, plan.known, device, last
        )
        card = replace(card, description=f"{card.description} {comparison.verdict}")
    learnt = {night.fingerprint for night in (*split.training, *split.validation)}
    record = Record(
        recipe=asdict(replace(recipe, split=replace(recipe.split, test_patients=()))),
        seed=job.seed,
        signature=job.signature,
        simulated=card.simulated,
        epochs=[history[-1].number for history in trained.histories],
        learnt_from=sorted(learnt | learnt_from(job.start)),
        tested_on=[night.fingerprint for night in split.test],
        metrics=metrics,
    )
    _save(folder, job, card, trained, record)
    model = load_model(folder)
    if job.start and folder.parent == workspace.models_folder and trained.calibrated:
        _adopt_thresholds(workspace, model, len(split.validation))
    return Result(_row(job), model, record.epochs, metrics, comparison)


def _adopt_thresholds(workspace: Workspace, model: Model, nights: int) -> None:
    """So that the window and the reports say on how many of the lab's nights they were chosen."""
    rule = model.card.events[Kind.AROUSAL]
    for eeg_only, threshold in ((False, rule.threshold), (True, rule.threshold_alone)):
        if threshold is not None:
            chosen = Calibration(model.name, model.identity, eeg_only, threshold, nights)
            workspace.thresholds.adopt(chosen)


def _save(folder: Path, job: TrainingJob, card: Card, trained: Trained, record: Record) -> None:
    staged = job.scratch / "model"
    shutil.rmtree(staged, ignore_errors=True)
    save_model(staged, card, trained.network.state_dict())
    with naming(folder):
        write_record(staged, record)
        for name, content in trained.files.items():
            write_atomically(staged / name, content)
        if folder.exists():
            folder.rmdir()
        staged.rename(folder)


def _outcome(plan: Plan, results: list[Result], device: str) -> TrainingResult:
    split = next(iter(plan.jobs.values())).split
    nights = {name: [night.name for night in own] for name, own in vars(split).items()}
    simulated = any(result.model.card.simulated for result in results)
    warnings = [SIMULATED_NOTE] * simulated + list(dict.fromkeys(plan.warnings))
    return TrainingResult(results, nights, device, warnings)


def _table_csv(outcome: TrainingResult) -> str:
    text, data = io.StringIO(), "simulated" if outcome.simulated else "recorded"
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ("row", "kind", "protocol", "measure", "value", "low", "high", "nights", "data")
    )
    writer.writerows(
        (spreadsheet_text(row), f.kind, f.protocol, f.measure, *astuple(f.estimate), data)
        for row, f in outcome.table
    )
    return text.getvalue()
