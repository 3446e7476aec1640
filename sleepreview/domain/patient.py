"""Whom a file's header names."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True, slots=True, repr=False)
class Patient:
    """Empty where the header does not say. It has no `repr`, so that it cannot slip into a log."""

    name: str = ""
    number: str = ""
    born: date | None = None

    def __bool__(self) -> bool:
        return bool(self.name or self.number or self.born)

    @property
    def text(self) -> str:
        born = f"born {self.born}" if self.born else ""
        return ", ".join(filter(None, (self.name, self.number, born)))

    def differs_from(self, other: "Patient") -> bool:
        """Whether something that both headers state is not the same."""
        pairs = (
            (sorted(_words(self.name)), sorted(_words(other.name))),
            ("".join(_words(self.number)), "".join(_words(other.number))),
            (self.born, other.born),
        )
        return any(ours and theirs and ours != theirs for ours, theirs in pairs)


def _words(text: str) -> list[str]:
    # Strict EDF has no accents, and writes spaces as underscores.
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
