"""The stored form of a review's values. Changing it needs a new format and a migration.

Marks and candidates are rows rather than objects, since a report reads millions of them.
"""

from collections.abc import Iterable
from datetime import datetime, time
from pathlib import Path
from typing import Any

from sleepreview.domain import Candidate, Cause, Event, Hypnogram, Kind, Spans, Stage, StageRun
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.values import Mode, Night, Origin, Overlay, Proposal, ReviewSnapshot

Row = list[Any]
Table = dict[str, Any]

_KINDS = {kind.value: kind for kind in Kind}
_VERDICTS = {verdict.value: verdict for verdict in Verdict}
_CAUSES = {cause and cause.value: cause for cause in (None, *Cause)}
_STAGES = {stage.value: stage for stage in Stage}


def dump_candidate(c: Candidate) -> Row:
    return [c.onset, c.start, c.end, c.score, c.peak, c.kind]


def load_candidate(row: Row) -> Candidate:
    return Candidate(row[0], row[1], row[2], row[3], row[4], _KINDS[row[5]])


def dump_mark(m: Mark) -> Row:
    shown = m.candidate and dump_candidate(m.candidate)
    return [
        m.id,
        m.verdict,
        m.onset,
        m.kind,
        m.duration,
        m.cause,
        m.reason,
        m.note,
        shown,
        m.unaided,
    ]


def load_mark(row: Row) -> Mark:
    id_, verdict, onset, kind, duration, cause, reason, note, shown, unaided = row
    candidate = load_candidate(shown) if shown else None
    return Mark(
        id_, _VERDICTS[verdict], onset, _KINDS[kind], duration, _CAUSES[cause], reason, note,
        candidate, unaided,
    )  # fmt: skip


def dump_event(e: Event) -> Row:
    return [e.onset, e.duration, e.kind, e.label, e.cause, e.note]


def load_event(row: Row) -> Event:
    return Event(row[0], row[1], _KINDS[row[2]], row[3], _CAUSES[row[4]], row[5])


def dump_hypnogram(hypnogram: Hypnogram | None) -> Table | None:
    if hypnogram is None:
        return None
    runs: list[Row] = []
    for run in hypnogram.runs:
        if runs and runs[-1][2] is run.stage and abs(sum(runs[-1][:2]) - run.onset) < 1e-6:
            runs[-1][1] = run.end - runs[-1][0]
        else:
            runs.append([run.onset, run.duration, run.stage])
    return {"runs": runs, "automatic": hypnogram.automatic}


def load_hypnogram(table: Table | None) -> Hypnogram | None:
    if table is None:
        return None
    runs = tuple(StageRun(onset, length, _STAGES[stage]) for onset, length, stage in table["runs"])
    return Hypnogram(runs, table["automatic"])


def dump_night(night: Night) -> Table:
    start, clock = (value.isoformat() if value else None for value in (night.start, night.clock))
    return {
        "fingerprint": night.fingerprint,
        "name": night.name,
        "duration": night.duration,
        "start": start,
        "clock": clock,
        "gaps": list(night.gaps),
        "simulated": night.simulated,
    }


def load_night(table: Table) -> Night:
    return Night(
        table["fingerprint"],
        table["name"],
        table["duration"],
        _moment(table["start"]),
        time.fromisoformat(table["clock"]) if table["clock"] else None,
        Spans(table["gaps"]),
        table["simulated"],
    )


def dump_proposal(proposal: Proposal) -> Table:
    return {
        "model": proposal.model,
        "weights": proposal.weights,
        "thresholds": dict(proposal.thresholds),
        "origin": proposal.origin,
        "nights": proposal.nights,
        "leads": dict(proposal.leads),
        "eeg_only": proposal.eeg_only,
        "candidates": [dump_candidate(candidate) for candidate in proposal.candidates],
        "complete": proposal.complete,
    }


def load_proposal(table: Table) -> Proposal:
    return Proposal(
        table["model"],
        table["weights"],
        {Kind(kind): value for kind, value in table["thresholds"].items()},
        Origin(table["origin"]),
        table["nights"],
        table["leads"],
        table["eeg_only"],
        tuple(map(load_candidate, table["candidates"])),
        table["complete"],
    )


def dump_overlays(overlays: Iterable[Overlay]) -> list[Row]:
    return [[overlay.name, overlay.onsets, list(overlay.seen)] for overlay in overlays]


def load_overlays(rows: Iterable[Row]) -> tuple[Overlay, ...]:
    return tuple(Overlay(name, tuple(onsets), Spans(seen)) for name, onsets, seen in rows)


def dump_review(review: ReviewSnapshot) -> Table:
    first_pass = review.first_pass
    return {
        "night": dump_night(review.night),
        "clinician": review.clinician,
        "mode": review.mode,
        "started_at": review.started_at.isoformat(),
        "updated_at": review.updated_at.isoformat(),
        "finished_at": review.finished_at and review.finished_at.isoformat(),
        "seconds_spent": review.seconds_spent,
        "marks": [dump_mark(mark) for mark in review.marks],
        "proposal": review.proposal and dump_proposal(review.proposal),
        "hypnogram": dump_hypnogram(review.hypnogram),
        "seen": list(review.seen),
        "stretch": review.stretch,
        "first_pass": None if first_pass is None else [dump_mark(mark) for mark in first_pass],
        "overlays": dump_overlays(review.overlays),
        "clusters": [dump_candidate(cluster) for cluster in review.clusters],
    }


def load_review(path: Path, table: Table) -> ReviewSnapshot:
    first_pass, stretch = table["first_pass"], table["stretch"]
    return ReviewSnapshot(
        path,
        load_night(table["night"]),
        table["clinician"],
        Mode(table["mode"]),
        datetime.fromisoformat(table["started_at"]),
        datetime.fromisoformat(table["updated_at"]),
        _moment(table["finished_at"]),
        table["seconds_spent"],
        tuple(map(load_mark, table["marks"])),
        load_proposal(table["proposal"]) if table["proposal"] else None,
        load_hypnogram(table["hypnogram"]),
        Spans(table["seen"]),
        (stretch[0], stretch[1]) if stretch else None,
        None if first_pass is None else tuple(map(load_mark, first_pass)),
        load_overlays(table["overlays"]),
        tuple(map(load_candidate, table["clusters"])),
    )


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
