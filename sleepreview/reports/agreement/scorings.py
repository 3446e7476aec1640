"""A night's scorings that count, for the report and the audit, and whether each was blind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from sleepreview.domain import EpochGrid, FileError, Hypnogram, Span, prevailing
from sleepreview.reports.agreement.sheets import Frame
from sleepreview.review import ReviewSnapshot
from sleepreview.review.stored import Stored, read_night
from sleepreview.workspace import counting
from sleepreview.workspace.names import same_name
from sleepreview.workspace.nights import NightFolder


def day_of(review: ReviewSnapshot) -> date:
    return (review.finished_at or review.updated_at).date()


@dataclass(frozen=True)
class CountedScoring:
    """`aided` if its scorer had seen this night's candidates or others' marks."""

    stored: Stored
    aided: bool


class NightScorings:
    """`every` review of the night, oldest first, and the ones among them that `stand`."""

    def __init__(self, folder: NightFolder, on_damage: Callable[[FileError], None]) -> None:
        self._on_damage = on_damage
        found = read_night(folder.reviews.every(), on_damage)
        self.every = sorted(found, key=lambda stored: stored.review.started_at)
        self._standing = set(folder.reviews.standing())
        self.stand = [stored for stored in self.every if stored.review.path in self._standing]
        known = folder.known
        self.name = (
            known.night.name if known else next((s.review.night.name for s in self.every), "")
        )

    def counts(self, stored: Stored) -> bool:
        return counting.counts(stored.review, stored.verdicts.total(), self._standing)

    @property
    def hypnogram(self) -> Hypnogram | None:
        return prevailing(*(stored.review.hypnogram for stored in self.stand))

    def frame(self, stretch: Callable[[EpochGrid], Span | None]) -> Frame:
        lights = next((s.review.lights for s in self.stand if s.review.lights), None)
        stages = self.hypnogram
        return Frame(self.every[0].review.night, stages, stretch(EpochGrid.of(stages)), lights)

    def unaided_attempts(self, clinician: str) -> int:
        """How many that clinician finished, the withdrawn ones too."""
        reviews = (it.review for it in self.every if same_name(it.review.clinician, clinician))
        return sum(review.finished and review.shown_at is None for review in reviews)

    def scorings(
        self, until: date | None = None, *, trust_imports: bool = True
    ) -> Iterator[CountedScoring]:
        """Those finished by that day. A review that began blind gives its blind part first."""
        reviews = [stored.review for stored in self.every]
        for stored in filter(self.counts, self.stand):
            review, last = stored.review, until or date.max
            exposure = counting.exposed_at(review, reviews, trust_imports=trust_imports)
            aided = counting.is_aided(review, exposure)
            try:
                blind = counting.blind_part(review, exposure) if aided else None
            except FileError as error:
                self._on_damage(error)
                continue
            if blind and day_of(blind) <= last:
                yield CountedScoring(Stored.of(blind), aided=False)
            if day_of(review) <= last:
                yield CountedScoring(stored, aided)
