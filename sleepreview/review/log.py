"""A review on disk: one SQLite file that holds an append-only log."""

import contextlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from sleepreview.domain import FileError, naming
from sleepreview.review.migrations import ENTRY_STEPS, SNAPSHOT
from sleepreview.storage.documents import DamagedError, decoding
from sleepreview.storage.files import atomic_path
from sleepreview.storage.migrations import current, refuse_newer, upgrade
from sleepreview.storage.permissions import make_folder

_SCHEMA = """
CREATE TABLE log (
    seq INTEGER PRIMARY KEY, format INTEGER NOT NULL, at TEXT NOT NULL, who TEXT NOT NULL,
    action TEXT NOT NULL, data TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE TRIGGER no_update BEFORE UPDATE ON log BEGIN SELECT RAISE(ABORT, 'append only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON log BEGIN SELECT RAISE(ABORT, 'append only'); END;
CREATE TABLE snapshot (
    seq INTEGER NOT NULL, format INTEGER NOT NULL, data TEXT NOT NULL, crc INTEGER NOT NULL
);
"""
_CAUSES = {
    "SQLITE_FULL": "the disk is full",
    "SQLITE_READONLY_DBMOVED": "the review was moved or deleted while it was open",
    "SQLITE_READONLY": "the workspace is read-only",
    "SQLITE_CANTOPEN": "the review cannot be reached, was moved or deleted, or is read-only",
    "SQLITE_IOERR": "the drive cannot be reached, or is full",
    "SQLITE_BUSY": "another program is holding the review",
    "SQLITE_CONSTRAINT": "the review was changed from another window; open it again",
}


class Action(StrEnum):
    BEGIN = "begin"
    PROPOSE = "propose"
    MARK = "mark"
    REMOVE = "remove"
    STAGE = "stage"
    UNDO = "undo"
    REDO = "redo"
    HYPNOGRAM = "hypnogram"
    VIEW = "view"
    ASSIGN = "assign"
    REVEAL = "reveal"
    FINISH = "finish"
    REOPEN = "reopen"
    TAKE = "take"
    LIGHTS = "lights"
    SPOT_CHECK = "spot_check"
    RENAME = "rename"


@dataclass(frozen=True, slots=True)
class Entry:
    at: datetime
    who: str
    action: Action
    data: dict[str, Any]


def _crc(text: str) -> int:
    # SQLite checks its structure but not its content, and a flipped digit would shift an onset.
    return zlib.crc32(text.encode())


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.length = self._connect()

    def _connect(self) -> int:
        """Returns the number of entries on disk."""
        path = self.path
        with self._explaining():
            # mode=rw never creates a file, and falls back to reading on a read-only drive.
            self._db = sqlite3.connect(_uri(path), uri=True, timeout=5, check_same_thread=False)
        try:
            with self._explaining():
                refuse_newer(path, self._one("PRAGMA user_version"), ENTRY_STEPS)
                self._db.execute("PRAGMA synchronous = FULL")
                # On macOS a plain sync leaves the entry in the drive's own cache.
                self._db.execute("PRAGMA fullfsync = ON")
                # WAL does not work on network drives, and this syncs less than deleting does.
                self._db.execute("PRAGMA journal_mode = TRUNCATE")
                length: int = self._one("SELECT coalesce(max(seq), 0) FROM log")
        except FileError:
            self.close()
            raise
        return length

    @classmethod
    def create(cls, path: Path, entries: Sequence[Entry]) -> None:
        """The file appears whole, with its first entries, or not at all."""
        with naming(path), atomic_path(path) as scratch, _explaining(path):
            make_folder(path.parent)
            with contextlib.closing(sqlite3.connect(scratch)) as db:
                db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_SCHEMA}")
                _insert(db, 0, entries)
                db.execute(f"PRAGMA user_version = {current(ENTRY_STEPS)}")

    def append(self, entries: Sequence[Entry]) -> None:
        """On disk when this returns; if it raises, nothing was written."""
        try:
            with self._explaining():
                _insert(self._db, self.length, entries)
        except FileError as error:
            # A drive that has dropped and come back needs a new connection.
            self.close()
            grown = self._connect() - self.length
            if grown and (grown != len(entries) or self._last_time() != entries[-1].at.isoformat()):
                raise FileError(self.path, _CAUSES["SQLITE_CONSTRAINT"]) from error
            if not grown:
                with self._explaining():
                    _insert(self._db, self.length, entries)
        self.length += len(entries)

    def _last_time(self) -> object:
        with self._explaining():
            return self._one("SELECT at FROM log ORDER BY seq DESC LIMIT 1")

    def entries(self) -> Iterator[Entry]:
        """In order. Raises at the first one that is damaged or missing."""
        with self._explaining(), decoding(self.path):
            query = "SELECT seq, format, at, who, action, data, crc FROM log WHERE seq = ?"
            for expected in range(1, self.length + 1):
                _, version, at, who, action, text, crc = self._db.execute(
                    query, (expected,)
                ).fetchone()
                if crc != _crc(action + text):
                    raise ValueError("an entry fails its checksum")
                data = upgrade(self.path, action, json.loads(text), version, ENTRY_STEPS)
                yield Entry(datetime.fromisoformat(at), who, Action(action), data)

    def snapshot(self) -> dict[str, Any] | None:
        """The folded state, if one is stored and the log has not grown since."""
        query = "SELECT data, crc, format FROM snapshot WHERE seq = ?"
        # An older snapshot does not say when the model was revealed, or first finished.
        replayed = "SELECT count(*) FROM log WHERE action IN ('reveal', 'reopen')"
        try:
            row = self._db.execute(query, (self.length,)).fetchone()
            if not row or (row[2] != current(ENTRY_STEPS) and self._one(replayed)):
                return None
        except sqlite3.DatabaseError:
            return None
        if row[1] != _crc(str(row[0])):
            return None
        return upgrade(self.path, SNAPSHOT, json.loads(row[0]), row[2], ENTRY_STEPS)

    def store_snapshot(self, data: dict[str, Any]) -> None:
        text = _to_text(data)
        with self._explaining(), self._db:
            self._db.execute("DELETE FROM snapshot")
            row = (self.length, current(ENTRY_STEPS), text, _crc(text))
            self._db.execute("INSERT INTO snapshot VALUES (?, ?, ?, ?)", row)

    def close(self) -> None:
        self._db.close()

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _explaining(self) -> contextlib.AbstractContextManager[None]:
        return _explaining(self.path)


def _uri(path: Path) -> str:
    # SQLite takes a network share only as file:////server/share.
    uri = path.absolute().as_uri()
    return f"{uri if uri.startswith('file:///') else uri.replace('//', '////', 1)}?mode=rw"


def _to_text(data: dict[str, Any]) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _insert(db: sqlite3.Connection, after: int, entries: Sequence[Entry]) -> None:
    # Explicit numbers make a second writer fail, should the lock not hold on some drive.
    version, texts = current(ENTRY_STEPS), [_to_text(entry.data) for entry in entries]
    rows = [
        (seq, version, e.at.isoformat(), e.who, e.action.value, text, _crc(e.action + text))
        for seq, (e, text) in enumerate(zip(entries, texts, strict=True), after + 1)
    ]
    with db:
        db.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.ProgrammingError as error:
        raise FileError(path, "the review has been closed, or cannot be reached") from error
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        for prefix, cause in _CAUSES.items():
            if name.startswith(prefix):
                raise FileError(path, cause) from error
        raise DamagedError(
            path, "the review is damaged. It has been left as it is; restore it from a backup."
        ) from error
