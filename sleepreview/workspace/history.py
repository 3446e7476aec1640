"""The record of imports and corrections: who, when, what and why.

What concerns one night is kept in that night's folder, and so is erased with it.
"""

from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from sleepreview.review.session import now
from sleepreview.storage.documents import decoding, editing_document, read_document
from sleepreview.workspace.names import account


@dataclass(frozen=True)
class Correction:
    """`who` is the clinician at the window, if there is one. The account is noted anyway."""

    who: str = ""
    why: str = ""


@dataclass(frozen=True)
class HistoryEntry:
    at: str
    who: str
    account: str
    what: str
    why: str = ""
    night: str = ""

    @property
    def moment(self) -> datetime:
        return datetime.fromisoformat(self.at)


class History:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "history.json"

    def entries(self) -> list[HistoryEntry]:
        with decoding(self._path):
            return [HistoryEntry(**row) for row in read_document(self._path).get("entries", ())]

    def add(self, correction: Correction, what: str) -> None:
        who = correction.who or account()
        self._extend([HistoryEntry(now().isoformat(), who, account(), what, correction.why)])

    def take_in(self, other: "History") -> None:
        self._extend(other.entries())

    def _extend(self, entries: list[HistoryEntry]) -> None:
        with editing_document(self._path) as data:
            data["entries"] = [asdict(it) for it in dict.fromkeys([*self.entries(), *entries])]
