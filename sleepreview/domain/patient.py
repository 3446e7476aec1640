"""Whom a file's header names."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from difflib import SequenceMatcher

_MISSPELT = 0.8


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
        return any(ours != theirs for ours, theirs in self._stated_by_both(other))

    def is_another(self, other: "Patient") -> bool:
        """Whether more speaks against one patient than for it: no slip of typing explains it."""
        pairs = self._stated_by_both(other)
        agreeing = sum(ours == theirs for ours, theirs in pairs)
        names = _name(self), _name(other)
        # Twins have like names and one birthday, so a like name excuses nothing else.
        only_the_name = names[0] != names[1] and all(names) and agreeing == len(pairs) - 1
        if only_the_name and SequenceMatcher(None, *names).ratio() >= _MISSPELT:
            agreeing += 1
        return agreeing < len(pairs) - agreeing

    def _stated_by_both(self, other: "Patient") -> list[tuple[object, object]]:
        pairs = (
            (_name(self), _name(other)),
            ("".join(_words(self.number)), "".join(_words(other.number))),
            (self.born, other.born),
        )
        return [(ours, theirs) for ours, theirs in pairs if ours and theirs]


def _name(patient: Patient) -> str:
    return " ".join(sorted(_words(patient.name)))


def _words(text: str) -> list[str]:
    # Strict EDF has no accents, and writes spaces as underscores.
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
