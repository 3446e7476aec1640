"""The output folder of `detect`: each night's candidates, a note of how they came, a summary."""

import contextlib
import csv
import hashlib
import io
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from pathlib import Path

from sleepreview.domain import EVENT_LABELS, Candidate, naming
from sleepreview.formats.annotations.provenance import CANDIDATE_COLUMNS
from sleepreview.formats.folders import Found
from sleepreview.formats.spreadsheet import spreadsheet_text
from sleepreview.storage.documents import DamagedError, decoding, read_document, write_document
from sleepreview.storage.files import write_atomically

SUMMARY = "summary.csv"
_SUFFIX = ".candidates.csv"
_NOTES = ".finished"


class Status(StrEnum):
    DONE = "done"
    SKIPPED = "skipped"
    FAILED = "failed"
    NOT_RUN = "not run"


@dataclass(frozen=True)
class NightRow:
    """A line of the summary. `hours` leaves out gaps; `key` stands for input and settings."""

    recording: str
    status: Status
    hours: float | None = None
    candidates: int | None = None
    model: str | None = None
    threshold: float | None = None
    threshold_origin: str | None = None
    channels: dict[str, str | None] = field(default_factory=dict)
    simulated: bool | None = None
    output: str | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    key: str = ""

    @property
    def cells(self) -> dict[str, object]:
        return {name: value for name, value in asdict(self).items() if name != "key"}

    @property
    def channel_text(self) -> str:
        return ", ".join(f"{slot}={lead or 'none'}" for slot, lead in self.channels.items())


class Output:
    """Mirrors the nights' folders. No night ever takes a name that another has, or had."""

    def __init__(self, folder: Path, nights: Sequence[Found]) -> None:
        self._folder = folder
        with naming(folder):
            folder.mkdir(parents=True, exist_ok=True)
        self._names: dict[str, str] = {}
        taken: set[str] = set()
        for night in nights:
            source, plain = str(night.path), night.name.as_posix()
            name = f"{plain}-{_digest(source)[:8]}"
            # Letter case is ignored, as most desktop drives ignore it.
            if plain.casefold() not in taken and self._may_take(plain, name, source):
                name = plain
            taken.add(name.casefold())
            self._names[source] = name

    def finished(self, path: Path) -> NightRow | None:
        """The night's row from an earlier run, if its file is still as it was written."""
        name = self._names[str(path)]
        row, written = self._note(name)
        with contextlib.suppress(OSError):
            if written == _digest((self._folder / f"{name}{_SUFFIX}").read_bytes()):
                return row
        return None

    def write(self, row: NightRow, candidates: Iterable[Candidate]) -> NightRow:
        name = self._names[row.recording]
        row = replace(row, status=Status.DONE, output=f"{name}{_SUFFIX}")
        lines = map(_line, sorted(candidates, key=lambda candidate: candidate.onset))
        content = _table(CANDIDATE_COLUMNS, lines).encode()
        self._store(f"{name}{_SUFFIX}", content)
        write_document(self._note_file(name), {"row": asdict(row), "written": _digest(content)})
        return row

    def write_summary(self, rows: Sequence[NightRow]) -> None:
        lines = (
            {
                **row.cells,
                "channels": row.channel_text,
                "warnings": " | ".join(row.warnings),
            }.values()
            for row in rows
        )
        # With the byte-order mark, Excel reads the names as UTF-8.
        self._store(SUMMARY, _table(rows[0].cells, lines).encode("utf-8-sig", "replace"))

    def _store(self, name: str, content: bytes) -> None:
        with naming(target := self._folder / name):
            target.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(target, content)

    def _may_take(self, plain: str, suffixed: str, source: str) -> bool:
        owner, _ = self._note(plain)
        return owner.recording == source if owner else self._note(suffixed)[0] is None

    def _note(self, name: str) -> tuple[NightRow | None, str]:
        path = self._note_file(name)
        with contextlib.suppress(DamagedError), decoding(path):
            if data := read_document(path, "finished"):
                row = NightRow(**data["row"])
                return replace(row, warnings=tuple(row.warnings)), data["written"]
        return None, ""

    def _note_file(self, name: str) -> Path:
        return self._folder / _NOTES / f"{_digest(name.casefold())[:32]}.json"


def _line(c: Candidate) -> tuple[object, ...]:
    onset, duration, crossing = (round(time, 3) for time in (c.onset, c.end - c.onset, c.start))
    return onset, duration, EVENT_LABELS[c.kind], round(c.score, 4), crossing


def _table(header: Iterable[str], lines: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for line in lines:
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in line)
    return text.getvalue()


def _digest(content: str | bytes) -> str:
    encoded = ascii(content).encode() if isinstance(content, str) else content
    return hashlib.sha256(encoded).hexdigest()
