"""The stored form of a review's values. Changing it needs a new format and a migration.

Marks and candidates are rows rather than objects, since a report reads millions of them.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime, time
from pathlib import Path
from typing import Any

from sleepreview.domain import (
    Candidate,
    Cause,
    Event,
    Hypnogram,
    Kind,
    Span,
    Spans,
    Stage,
    StageRun,
)
from sleepreview.domain.events import Source, Subtype
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.values import (
    Imported,
    Mode,
    Night,
    Origin,
    Overlay,
    Proposal,
    ReviewSnapshot,
    SpotCheck,
)

Row = list[Any]
Table = dict[str, Any]

_KINDS = {kind.value: kind for kind in Kind}
_VERDICTS = {verdict.value: verdict for verdict in Verdict}
_CAUSES = {cause and cause.value: cause for cause in (None, *Cause)}
_SOURCES = {source and source.value: source for source in (None, *Source)}
_STAGES = {stage.value: stage for stage in Stage}


def dump_candidate(c: Candidate) -> Row:
    return [c.onset, c.start, c.end, c.score, c.peak, c.kind, c.offset]


def load_candidate(row: Row) -> Candidate:
    return Candidate(row[0], row[1], row[2], row[3], row[4], _KINDS[row[5]], row[6])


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
        m.duration_source,
        m.cause_source,
        m.label,
    ]


def load_mark(row: Row) -> Mark:
    id_, verdict, onset, kind, duration, cause, reason, note, shown, unaided = row[:10]
    candidate = load_candidate(shown) if shown else None
    return Mark(
        id_, _VERDICTS[verdict], onset, _KINDS[kind], duration, _CAUSES[cause], reason, note,
        candidate, unaided, _SOURCES[row[10]], _SOURCES[row[11]], row[12],
    )  # fmt: skip


def dump_event(e: Event) -> Row:
    row = [e.onset, e.duration, e.kind, e.label, e.cause, e.note, e.subtype, e.automatic]
    return [*row, e.channel] if e.channel else row


def load_event(row: Row) -> Event:
    return Event(
        row[0],
        row[1],
        _KINDS[row[2]],
        row[3],
        _CAUSES[row[4]],
        row[5],
        row[6] and Subtype(row[6]),
        row[7],
        channel="".join(row[8:]),
    )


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
        "not_scorable": list(proposal.not_scorable),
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
        Spans(table.get("not_scorable", ())),
    )


def dump_overlays(overlays: Iterable[Overlay]) -> list[Row]:
    return [[overlay.name, overlay.onsets, list(overlay.seen)] for overlay in overlays]


def load_overlays(rows: Iterable[Row]) -> tuple[Overlay, ...]:
    return tuple(Overlay(name, tuple(onsets), Spans(seen)) for name, onsets, seen in rows)


def dump_spot_check(check: SpotCheck) -> Table:
    return {"pages": check.pages, "frame": list(check.frame), "least": check.least}


def load_spot_check(table: Table) -> SpotCheck:
    pages = tuple((start, end, chance) for start, end, chance in table["pages"])
    return SpotCheck(pages, Spans(table["frame"]), table["least"])


def load_imported(table: Table | None) -> Imported | None:
    return Imported(tuple(table["files"]), table["account"], table["aided"]) if table else None


def load_span(row: Row | None) -> Span | None:
    return (row[0], row[1]) if row else None


def review_id(table: Table, started_at: str) -> str:
    """The one that it was given. A review of format 1 is known by how it began."""
    fingerprint = table["night"]["fingerprint"]
    beginning = ascii((fingerprint, table["clinician"], started_at)).encode()
    return table.get("id") or f"{fingerprint[:6]}-{hashlib.sha256(beginning).hexdigest()[:6]}"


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
        "id": review.id,
        "imported": review.imported and asdict(review.imported),
        "original": None if review.original is None else list(map(dump_event, review.original)),
        "shown_at": review.shown_at and review.shown_at.isoformat(),
        "lights": review.lights,
        "spot_check": review.spot_check and dump_spot_check(review.spot_check),
        "every_epoch": review.every_epoch,
    }


def load_review(path: Path, table: Table) -> ReviewSnapshot:
    first_pass, original, check = (
        table["first_pass"],
        table.get("original"),
        table.get("spot_check"),
    )
    return ReviewSnapshot(
        path=path,
        night=load_night(table["night"]),
        clinician=table["clinician"],
        mode=Mode(table["mode"]),
        started_at=datetime.fromisoformat(table["started_at"]),
        updated_at=datetime.fromisoformat(table["updated_at"]),
        finished_at=_moment(table["finished_at"]),
        seconds_spent=table["seconds_spent"],
        marks=tuple(map(load_mark, table["marks"])),
        proposal=load_proposal(table["proposal"]) if table["proposal"] else None,
        hypnogram=load_hypnogram(table["hypnogram"]),
        seen=Spans(table["seen"]),
        stretch=load_span(table["stretch"]),
        first_pass=None if first_pass is None else tuple(map(load_mark, first_pass)),
        overlays=load_overlays(table["overlays"]),
        clusters=tuple(map(load_candidate, table["clusters"])),
        id=review_id(table, table["started_at"]),
        imported=load_imported(table.get("imported")),
        original=None if original is None else tuple(map(load_event, original)),
        shown_at=_moment(table["shown_at"]),
        lights=load_span(table.get("lights")),
        spot_check=load_spot_check(check) if check else None,
        every_epoch=table.get("every_epoch", False),
    )


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
