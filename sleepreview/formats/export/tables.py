"""Export as a plain CSV or as BIDS events."""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path

from sleepreview.formats.annotations.labels import stage_label
from sleepreview.formats.annotations.provenance import SOFTWARE
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.export.job import ExportJob, decimal
from sleepreview.formats.spreadsheet import spreadsheet_text

_BIDS_COLUMNS = {
    "trial_type": "The event or sleep stage. Automatic stages say so.",
    "cause": "What the clinician took to have caused the arousal.",
    "note": "The clinician's note.",
    "clinician": "Who scored.",
    "mode": "How the model was shown to the clinician.",
    "model": "The model that proposed candidates.",
    "weights": "SHA-256 of the model's weights.",
    "threshold": "The score above which the model proposed a candidate.",
    "simulated": "Whether the data are simulated.",
    "software": "The program that wrote this file.",
    "stretch": "The part of the night that was assigned, from..to in seconds.",
    "exposed": "The clinician had seen a model's candidates or other scorers' marks.",
}


def write_csv(path: Path, job: ExportJob) -> None:
    rows = list(_rows(job))
    if not rows:
        job.warnings.append("A CSV file without events has no row in which to say who scored.")
    # Excel takes a file without the mark for Windows text, and scripts stumble over the mark.
    encoding = "utf-8-sig" if job.contents.byte_order_mark else "utf-8"
    with path.open("w", encoding=encoding, newline="") as file:
        titles = ["onset", "duration", "label", "cause", "note", *job.facts]
        csv.writer(file).writerows([titles, *rows])


def write_bids(path: Path, job: ExportJob) -> None:
    # BIDS has one line a row, and "n/a" for an empty cell.
    rows = ([re.sub(r"[\t\n]", " ", cell) or "n/a" for cell in row] for row in _rows(job))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([["onset", "duration", *_bids_columns(job)], *rows])


def _bids_columns(job: ExportJob) -> list[str]:
    return ["trial_type", "cause", "note", *job.facts]


def bids_description(job: ExportJob) -> tuple[Path, str] | None:
    """The JSON file that goes beside BIDS events, unless another program's is in its place."""
    path = job.target.with_suffix(".json")
    if path == job.target or (
        path.exists() and SOFTWARE.encode() not in OpenFile(path).head(2**14)
    ):
        job.warnings.append(f"{path.name} exists already and is left as it is.")
        return None
    facts = "; ".join(f"{name}: {value}" for name, value in job.facts.items() if value)
    description = {name: {"Description": _BIDS_COLUMNS[name]} for name in _bids_columns(job)}
    description["trial_type"]["LongName"] = f"Scored events ({facts})"
    return path, json.dumps(description, indent=2)


def _rows(job: ExportJob) -> Iterator[list[str]]:
    facts = job.facts.values()
    entries = [
        *((e.onset, e.duration, e.label, e.cause or "", e.note) for e in job.every_event),
        *((r.onset, r.duration, stage_label(r.stage, job.automatic), "", "") for r in job.runs),
    ]
    for onset, duration, *texts in sorted(entries, key=lambda entry: entry[0]):
        length = "" if duration is None else decimal(duration)
        yield [decimal(onset), length, *(spreadsheet_text(str(text)) for text in (*texts, *facts))]
