"""What one user of one workstation likes. Losing it loses no work."""

import contextlib
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

from sleepreview.domain import FileError
from sleepreview.storage.documents import read_document, write_document
from sleepreview.workspace.places import user_folder

_RECENT = 8


def _file() -> Path:
    return user_folder() / "preferences.json"


@dataclass
class Preferences:
    clinician: str = ""
    theme: str = "light"
    page: float = 30.0
    lower_page: float = 120.0
    pace: float = 2.0
    show_patients: bool = True
    figures_folded: bool = False
    geometry: str = ""
    recent: list[str] = field(default_factory=list)

    @classmethod
    def load(cls) -> "Preferences":
        loaded = cls()
        with contextlib.suppress(FileError):
            stored = read_document(_file())
            for name in (each.name for each in fields(cls)):
                if isinstance(stored.get(name), type(getattr(loaded, name))):
                    setattr(loaded, name, stored[name])
        return loaded

    def save(self) -> None:
        with contextlib.suppress(FileError):
            write_document(_file(), asdict(self))

    def remember(self, path: Path) -> None:
        self.recent = list(dict.fromkeys([str(path.absolute()), *self.recent]))[:_RECENT]
        self.save()

    def forget(self, paths: Collection[Path]) -> None:
        self.recent = [name for name in self.recent if Path(name) not in paths]
        self.save()
