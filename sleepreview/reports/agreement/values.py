"""What an agreement report holds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple

from sleepreview.domain import EPOCH
from sleepreview.reports.agreement.metrics import COLUMN, Values
from sleepreview.reports.selection import Selection
from sleepreview.scoring.agreement import BlandAltman
from sleepreview.scoring.uncertainty import ConfidenceInterval


class Basis(StrEnum):
    """Who had seen a model's candidates. Figures on different bases are never pooled."""

    BLIND = "blind"
    MIXED = "mixed"
    ASSISTED = "assisted"
    ADJUDICATED = "adjudicated"


class Against(StrEnum):
    COLLEAGUES = "colleagues"
    CONSENSUS = "consensus"
    REFERENCE = "reference"
    MODEL = "model"
    SELF = "self"
    COLLEAGUE = "colleague"


class Key(NamedTuple):
    """`name` is the colleague's, the reference scorer's or the model's."""

    clinician: str
    basis: Basis
    against: Against
    name: str = ""


FEWEST_EPOCHS = 200
"""As many as one study of an audit has."""
LAB = ""
"""Stands for the clinician in the mean over all pairs of them."""


@dataclass
class Workload:
    """Of finished reviews. `added` is what the model missed; `unaided` was marked without it.

    `exposed` reviews were blind, but their clinician saw candidates or others' marks before the
    end. In `unseen` ones, nothing is known to have been looked at.
    """

    nights: int = 0
    modes: Counter[str] = field(default_factory=Counter)
    under_way: int = 0
    accepted: int = 0
    rejected: int = 0
    added: int = 0
    unaided: int = 0
    unsure: int = 0
    pending: int = 0
    exposed: int = 0
    unseen: int = 0
    seconds: float = 0.0

    def include(self, other: "Workload") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


@dataclass(frozen=True, eq=False)
class ScorerComparison:
    """`table` has a row of `Figures` for each of `nights`, scored on `days`.

    `means` are by the name of the figure. `trend` is F1 by the first day of each period.
    """

    key: Key
    nights: Sequence[str]
    days: Sequence[date]
    table: Values
    means: Mapping[str, ConfidenceInterval]
    index: BlandAltman
    icc: ConfidenceInterval
    trend: Mapping[date, ConfidenceInterval]

    def column(self, name: str) -> Values:
        return self.table[:, COLUMN[name]]

    @property
    def epochs(self) -> int:
        return round(float(self.column("epochs").sum()))

    @property
    def epochs_compared(self) -> int:
        """What F1 rests on. A candidate's page lies across two epochs, and makes neither whole."""
        if not self.partial_nights:
            return self.epochs
        return round(float(self.column("hours").sum()) * 3600 / EPOCH)

    @property
    def has_enough(self) -> bool:
        """It rests on enough epochs to be a headline."""
        return self.epochs >= FEWEST_EPOCHS

    @property
    def partial_nights(self) -> int:
        return int((self.column("partial") > 0).sum())


@dataclass(frozen=True)
class Clinician:
    name: str
    workload: Workload
    comparisons: Sequence[ScorerComparison]

    def against(self, against: Against) -> list[ScorerComparison]:
        return [found for found in self.comparisons if found.key.against == against]


@dataclass(frozen=True)
class Report:
    """`period` is the trend's step. `warnings` name what was left out.

    `models` says on how many nights each model and threshold was compared. `scorers` counts
    everyone with a finished review of the chosen nights, whether reported on or not.
    `model_recall` is pooled over the nights with a spot check. `shifted` points out scorings
    that fit far better at another time.
    """

    selection: Selection
    made_at: datetime
    simulated: bool
    nights: int
    unstaged_nights: int
    scorers: int
    days: tuple[date, date] | None
    period: str
    lab: Mapping[Basis, ScorerComparison]
    clinicians: Sequence[Clinician]
    models: Mapping[str, int]
    warnings: Sequence[str]
    model_recall: ConfidenceInterval
    shifted: Sequence[str]
