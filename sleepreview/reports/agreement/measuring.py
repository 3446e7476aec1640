"""Goes through a workspace's nights, and takes the means over them."""

import contextlib
import gc
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from sleepreview.domain import FileError, Progress, no_progress
from sleepreview.domain.words import counted
from sleepreview.processes import Child, Link
from sleepreview.reports.agreement.choices import chosen_nights
from sleepreview.reports.agreement.metrics import COLUMN, Values
from sleepreview.reports.agreement.night import CachedProposals, NightResult, measure_night
from sleepreview.reports.agreement.values import (
    LAB,
    Against,
    Basis,
    Clinician,
    Key,
    Report,
    ScorerComparison,
    Workload,
)
from sleepreview.reports.selection import Selection
from sleepreview.review.session import now
from sleepreview.scoring.agreement import bland_altman, icc
from sleepreview.scoring.spot_check import pooled_recall
from sleepreview.scoring.uncertainty import mean_of
from sleepreview.workspace import Workspace
from sleepreview.workspace.audits import usual_reference
from sleepreview.workspace.corrections import known_name
from sleepreview.workspace.nights import NightFolder

_BY_SIDE = ("own_index", "other_index", "other_marking_nothing")
MEANS = tuple(name for name in list(COLUMN)[COLUMN["f1"] :] if name not in _BY_SIDE)
# Starting a process costs about as much as this many nights.
_NIGHTS_FOR_A_PROCESS = 60
_MOST_PROCESSES = 8


def measure_agreement(
    workspace: Workspace,
    selection: Selection,
    progress: Progress = no_progress,
    *,
    parallel: bool = False,
) -> Report:
    """`parallel` shares a large workspace among processes, so `__main__` must be importable."""
    reference = usual_reference(workspace) if selection.reference is None else selection.reference
    selection = replace(
        selection,
        clinicians=[known_name(workspace, name) for name in selection.clinicians],
        reference=reference and known_name(workspace, reference),
    )
    folders = chosen_nights(workspace, selection.nights)
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES, len(folders) // _NIGHTS_FOR_A_PROCESS)
    if parallel and processes > 1:
        results = _in_processes(workspace, folders, selection, processes, progress)
    else:
        results = _measure(workspace, folders, selection, progress)
    return _report(sorted(results, key=lambda night: night.name), selection, workspace.simulated)


def _measure(
    workspace: Workspace, folders: Sequence[NightFolder], selection: Selection, progress: Progress
) -> list[NightResult]:
    results, cached = [], CachedProposals(workspace)
    for done, folder in enumerate(folders):
        progress(done / len(folders), "Comparing the reviews")
        try:
            results.append(measure_night(folder, selection, cached))
        except FileError as error:
            results.append(NightResult("", warnings=[f"Left out, one night: {error}"]))
    return results


def _measure_in_child(
    link: Link, workspace: Path, folders: Sequence[NightFolder], selection: Selection
) -> list[NightResult]:
    # Millions of short-lived marks set off collections that find nothing.
    gc.set_threshold(100_000)
    return _measure(Workspace(workspace), folders, selection, link.progress)


def _in_processes(
    workspace: Workspace,
    folders: Sequence[NightFolder],
    selection: Selection,
    processes: int,
    progress: Progress,
) -> list[NightResult]:
    with contextlib.ExitStack() as stack:
        children = []
        for n in range(processes):
            child = Child(_measure_in_child, workspace.folder, folders[n::processes], selection)
            stack.callback(child.cancel)
            children.append(child)
        while running := [child for child in children if not child.finished]:
            for child in running:
                child.poll(timeout=0.05)
                if child.error:
                    raise child.error
            progress(sum(c.progress for c in children) / processes, "Comparing the reviews")
    return [night for child in children for night in child.result]


def _report(results: Sequence[NightResult], selection: Selection, demo: bool) -> Report:
    warnings = list(dict.fromkeys(warning for night in results for warning in night.warnings))
    worked = [night for night in results if night.workloads]
    real = [night for night in worked if not night.simulated]
    if real and len(real) < len(worked) and not demo:
        warnings.append(f"Left out: {counted(len(worked) - len(real), 'simulated night')}.")
        worked = real
    scored = [night for night in worked if night.days]
    days = sorted(day for night in scored for day in night.days)
    period = _period((days[-1] - days[0]).days if days else 0)
    comparisons = _comparisons(scored, period)
    workloads = {name: Workload() for name in selection.clinicians}
    for night in worked:
        for name, work in night.workloads.items():
            workloads.setdefault(name, Workload()).include(work)
    return Report(
        selection,
        now(),
        demo or any(night.simulated for night in worked),
        len(scored),
        sum(not night.staged for night in scored),
        len({name for night in scored for name in night.scorers}),
        (days[0], days[-1]) if days else None,
        period,
        {found.key.basis: found for found in comparisons if found.key.clinician == LAB},
        [
            Clinician(name, workloads[name], [c for c in comparisons if c.key.clinician == name])
            for name in sorted(workloads, key=str.casefold)
        ],
        Counter(model for night in scored for model in sorted(night.models)),
        warnings,
        pooled_recall(night.spot_checked for night in scored if night.spot_checked),
        [text for night in scored for text in night.shifted],
    )


def _comparisons(nights: Sequence[NightResult], period: str) -> list[ScorerComparison]:
    groups: dict[Key, list[int]] = {}
    for row, key in enumerate(key for night in nights for key in night.keys):
        groups.setdefault(key, []).append(row)
    if not groups:
        return []
    table = np.vstack([night.table for night in nights])
    names = [night.name for night in nights for _ in night.keys]
    days = [day for night in nights for day in night.scored_on]
    return [
        _comparison(key, [names[r] for r in rows], [days[r] for r in rows], table[rows], period)
        for key, rows in sorted(groups.items(), key=lambda group: _position(group[0]))
    ]


def _position(key: Key) -> tuple[int, int, str]:
    return list(Basis).index(key.basis), list(Against).index(key.against), key.name.casefold()


def _comparison(
    key: Key, names: Sequence[str], days: Sequence[date], table: Values, period: str
) -> ScorerComparison:
    means = {name: mean_of(table[:, COLUMN[name]]) for name in MEANS}
    means["kappa"] = mean_of(table[:, COLUMN["kappa"]], (-1, 1))
    indices = table[:, [COLUMN["own_index"], COLUMN["other_index"]]]
    own, other = indices[~np.isnan(indices).any(axis=1)].T.tolist()
    by_period: dict[date, list[float]] = {}
    for day, f1 in sorted(zip(days, table[:, COLUMN["f1"]].tolist(), strict=True)):
        by_period.setdefault(_first_day(day, period), []).append(f1)
    trend = {day: mean for day, values in by_period.items() if (mean := mean_of(values)).nights}
    index = bland_altman(own, other)
    return ScorerComparison(key, names, days, table, means, index, icc(own, other), trend)


def _period(days: int) -> str:
    steps = {"day": 14, "week": 84, "month": 730}
    return next((name for name, longest in steps.items() if days <= longest), "quarter")


@lru_cache(maxsize=10_000)
def _first_day(day: date, period: str) -> date:
    if period == "day":
        return day
    if period == "week":
        return day - timedelta(day.weekday())
    return date(day.year, day.month - (day.month - 1) % 3 if period == "quarter" else day.month, 1)
