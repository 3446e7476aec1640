"""A model's card: what it reads, what it marks, and where it came from."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from math import isfinite
from pathlib import Path
from typing import Any

from sleepreview.domain import Kind
from sleepreview.storage.toml_tables import from_table, toml_file

FORMAT = 1


class Onset(StrEnum):
    """Where in a candidate its onset lies."""

    HALF_PEAK = "half-peak"
    PEAK = "peak"
    START = "start"


@dataclass(frozen=True, slots=True)
class EventRule:
    """How one score track becomes candidates. `smooth` and `merge` are seconds; 0 is off.

    `threshold_alone` applies where inputs are missing: see `Card.is_reduced`.
    """

    threshold: float
    onset: Onset = Onset.PEAK
    smooth: float = 3.0
    merge: float = 10.0
    threshold_alone: float | None = None

    def __post_init__(self) -> None:
        for threshold in (self.threshold, self.threshold_alone):
            if threshold is not None and not 0 <= threshold <= 1:
                raise ValueError("a threshold must lie between 0 and 1")
        if not (0 <= self.smooth <= 600 and 0 <= self.merge <= 600):
            raise ValueError("smooth and merge must lie between 0 and 600 seconds")


@dataclass(frozen=True)
class Card:
    """`slots` are the inputs in order; `optional` ones may be missing, and are then zeros.

    `rate` is the input's and `score_rate` the tracks', in Hz. `events` has one entry for each
    track, in order. `options` belong to the architecture and hold plain TOML values.
    """

    name: str
    architecture: str
    slots: tuple[str, ...]
    rate: float
    score_rate: float
    events: Mapping[Kind, EventRule]
    optional: tuple[str, ...] = ()
    description: str = ""
    preprocessing: str = ""
    threshold_origin: str = ""
    training_data: str = ""
    credit: str = ""
    licence: str = ""
    simulated: bool = False
    weights_sha256: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (self.name.strip() and self.slots and self.events):
            raise ValueError("a card needs a name, slots and events")
        if len(set(self.slots)) < len(self.slots):
            raise ValueError("a slot is listed twice")
        if not set(self.optional) <= set(self.slots):
            raise ValueError("every optional input must be one of the slots")
        if not all(isfinite(rate) and 0 < rate <= 10_000 for rate in (self.rate, self.score_rate)):
            raise ValueError("rate and score_rate must lie above 0 and at most at 10,000 Hz")

    @property
    def conditioned(self) -> bool:
        """Its input is conditioned against faults, as `rough_signals.py` does it."""
        return bool(self.options.get("conditioning"))

    @property
    def scales_by_sleep(self) -> bool:
        return self.options.get("z_score") == "sleep"

    def is_reduced(self, missing: Collection[str]) -> bool:
        """Whether a night without these inputs takes `threshold_alone` and a calibration apart."""
        if self.conditioned and "emg" in self.optional:
            return "emg" in missing
        return bool(self.optional) and set(self.optional) <= set(missing)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(self.events)

    @property
    def thresholds(self) -> dict[Kind, float]:
        return {kind: rule.threshold for kind, rule in self.events.items()}


def read_card(path: Path) -> Card:
    with toml_file(path, "model card", FORMAT) as (table, _):
        return from_table(Card, table)


def card_text(card: Card) -> str:
    """The card as TOML."""
    import tomli_w

    events = {
        kind.value: {key: value for key, value in asdict(rule).items() if value is not None}
        for kind, rule in card.events.items()
    }
    plain = {entry.name: getattr(card, entry.name) for entry in fields(card)}
    return tomli_w.dumps({"format": FORMAT, **plain, "events": events})
