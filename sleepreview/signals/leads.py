"""A signal as it is read: one channel, or the difference of two."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sleepreview.domain import FileError, Recording, Samples
from sleepreview.signals.roles import Role


@dataclass(frozen=True, slots=True)
class Lead:
    name: str
    role: Role
    plus: str
    minus: str | None = None
    inverted: bool = field(default=False, repr=False)

    @classmethod
    def of(cls, role: Role, plus: str, minus: str | None = None) -> "Lead":
        return cls(plus if minus is None else f"{plus}-{minus}", role, plus, minus)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Lead":
        return cls(
            data["name"],
            Role(data["role"]),
            data["plus"],
            data["minus"],
            data.get("inverted", False),
        )

    @property
    def title(self) -> str:
        """The name, with the role where the name is only electrode numbers."""
        name = f"{self.name} inverted" if self.inverted else self.name
        return name if any(map(str.isalpha, self.name)) else f"{self.role.text} {name}"

    def is_in(self, recording: Recording) -> bool:
        return recording.has(self.plus) and (self.minus is None or recording.has(self.minus))


def lead_rate(recording: Recording, lead: Lead) -> float:
    return recording.channel(lead.plus).rate


def lead_unit(recording: Recording, lead: Lead) -> str:
    """The unit of `read_lead`'s result; "" where the file gives none."""
    channel = recording.channel(lead.plus)
    return "µV" if channel.microvolts else channel.unit


def why_not_derivable(recording: Recording, plus: str, minus: str) -> str | None:
    first, second = recording.channel(plus), recording.channel(minus)
    if plus == minus:
        return "a channel minus itself is flat"
    if first.rate != second.rate:
        return f"their sampling rates differ ({first.rate:g} and {second.rate:g} Hz)"
    if first.unit != second.unit and not (first.microvolts and second.microvolts):
        return f"their units differ ({first.unit or 'unknown'} and {second.unit or 'unknown'})"
    return None


def read_lead(
    recording: Recording, lead: Lead, start: float = 0.0, stop: float | None = None
) -> Samples:
    """Voltages in microvolts, anything else in its own unit; NaN where nothing was recorded."""
    samples = _read_scaled(recording, lead.plus, start, stop)
    if lead.minus is None:
        return -samples if lead.inverted else samples
    if reason := why_not_derivable(recording, lead.plus, lead.minus):
        raise FileError(recording.path, f"cannot derive {lead.name}: {reason}")
    return samples - _read_scaled(recording, lead.minus, start, stop)


def _read_scaled(recording: Recording, label: str, start: float, stop: float | None) -> Samples:
    samples = recording.read(label, start, stop)
    factor = recording.channel(label).microvolts or 1.0
    return samples if factor == 1.0 else samples * np.float32(factor)
