"""Which scorings of one night are compared with which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from sleepreview.detection import Model, ScoreCache
from sleepreview.domain import FileError, Kind, SleepReviewError
from sleepreview.reports.agreement.metrics import Metrics, Values, averaged, compare
from sleepreview.reports.agreement.sheets import Frame, Sheet
from sleepreview.reports.agreement.values import LAB, Against, Basis, Key, Workload
from sleepreview.reports.selection import Selection
from sleepreview.review import Mode, Proposal, ReviewSnapshot, Verdict
from sleepreview.review.stored import Stored, read_night
from sleepreview.scoring.matching import Times
from sleepreview.workspace import Workspace, lab_model
from sleepreview.workspace.detecting import make_proposal
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import CONSENSUS_BY

# One object for each key keeps what a process hands back small.
_key = lru_cache(maxsize=10_000)(Key)


@dataclass
class NightResult:
    """For each of `keys`, `scored_on` has the day of scoring and `table` the `Metrics`."""

    name: str
    simulated: bool = False
    staged: bool = True
    scorers: set[str] = field(default_factory=set)
    days: set[date] = field(default_factory=set)
    workloads: dict[str, Workload] = field(default_factory=dict)
    keys: Sequence[Key] = ()
    scored_on: Sequence[date] = ()
    table: Values = field(default_factory=lambda: np.empty((0, len(Metrics._fields))))
    models: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Scored:
    """One scoring. `aided` if its scorer had seen this night's candidates or others' marks."""

    stored: Stored
    aided: bool
    sheet: Sheet
    day: date

    @property
    def review(self) -> ReviewSnapshot:
        return self.stored.review


def _day(review: ReviewSnapshot) -> date:
    return (review.finished_at or review.updated_at).date()


class CachedProposals:
    """What the lab's model would propose, for nights on which it has been run."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    @cached_property
    def _model(self) -> Model:
        return lab_model(self._workspace)

    def of(self, fingerprint: str) -> Proposal | None:
        scores = ScoreCache(self._workspace.cache_folder).latest(fingerprint, self._model)
        return make_proposal(self._workspace, self._model, {}, scores) if scores else None


def measure_night(
    folder: NightFolder, selection: Selection, cached: CachedProposals
) -> NightResult:
    damaged: list[FileError] = []
    every = sorted(
        read_night(folder.review_files(), damaged.append), key=lambda s: s.review.started_at
    )
    result = NightResult(every[0].review.night.name if every else "")
    of_night = f" of {result.name}" * bool(result.name)
    result.warnings += [f"Left out, one review{of_night}: {error}" for error in damaged]
    if not every:
        return result
    result.simulated = every[0].review.night.simulated
    for stored in every:
        review = stored.review
        if review.mode is not Mode.CONSENSUS and selection.covers(review.clinician, _day(review)):
            _count_work(stored, result)
    _Night(every, selection, cached, result).measure()
    return result


def _count_work(stored: Stored, result: NightResult) -> None:
    review, counts = stored.review, stored.verdicts
    work = result.workloads.setdefault(review.clinician, Workload())
    if not review.finished:
        work.under_way += 1
        return
    result.days.add(_day(review))
    work.nights = 1
    work.modes[review.mode.value] += 1
    work.accepted += counts[Verdict.ACCEPTED]
    work.rejected += counts[Verdict.REJECTED]
    work.unsure += counts[Verdict.UNSURE]
    work.pending += review.pending
    work.added += counts[Verdict.ADDED] - stored.unaided
    work.unaided += stored.unaided
    work.seconds += review.seconds_spent * (review.mode is not Mode.IMPORTED)


def _basis(own: _Scored, *others: _Scored) -> Basis:
    if any(other.review.mode is Mode.CONSENSUS for other in others):
        return Basis.ADJUDICATED
    sides = own.aided + any(other.aided for other in others)
    return (Basis.BLIND, Basis.MIXED, Basis.ASSISTED)[sides]


class _Night:
    def __init__(
        self,
        every: Sequence[Stored],
        selection: Selection,
        cached: CachedProposals,
        result: NightResult,
    ) -> None:
        self._every, self._cached = every, cached
        self._selection, self._result = selection, result
        self._rows: dict[Key, tuple[date, Metrics]] = {}
        self._pairs: dict[tuple[Sheet, Sheet], Metrics | None] = {}
        self._models: dict[tuple[object, ...], Sheet] = {}
        stages = [stored.review.hypnogram for stored in every if stored.review.hypnogram]
        hypnogram = min(stages, key=lambda found: found.automatic, default=None)
        self._frame = Frame(every[0].review.night, hypnogram, selection.stretch)
        result.staged = hypnogram is not None
        self._history: dict[str, list[_Scored]] = {}
        for stored, aided in self._scorings():
            scored = _Scored(stored, aided, self._frame.of_review(stored), _day(stored.review))
            self._history.setdefault(stored.review.clinician, []).append(scored)

    def _scorings(self) -> Iterator[tuple[Stored, bool]]:
        """Finished reviews up to the last date, so that a past period's report stays the same."""
        shown: set[str] = set()
        for stored in self._every:
            review = stored.review
            knew = review.clinician in shown and review.mode is not Mode.IMPORTED
            sees = review.mode is Mode.ASSISTED or stored.first_pass is not None
            if review.proposal:
                shown.add(review.clinician)
            elif review.mode is Mode.CONSENSUS:
                shown.add(review.clinician.removeprefix(CONSENSUS_BY))
            if review.finished and _day(review) <= (self._selection.until or date.max):
                work = self._result.workloads.get(review.clinician)
                if work and self._selection.covers(review.clinician, _day(review)):
                    work.exposed += knew and review.mode in (Mode.BLIND, Mode.SECOND_LOOK)
                if stored.first_pass:
                    yield stored.first_pass, knew
                yield stored, knew or sees

    def measure(self) -> None:
        # Of each scorer, the latest blind scoring and the latest assisted one.
        latest = {name: {s.aided: s for s in every} for name, every in self._history.items()}
        people = {
            name: found
            for name, found in latest.items()
            if self._history[name][0].review.mode is not Mode.CONSENSUS
        }
        self._result.scorers = set(people)
        for name, scorings in people.items():
            own = {a: s for a, s in scorings.items() if self._selection.covers(name, s.day)}
            others = {other: found for other, found in people.items() if other != name}
            for other, theirs in others.items():
                self._with_scorer(own, theirs, Against.COLLEAGUE, other)
            for other, theirs in latest.items():
                if (
                    other != name
                    and other.casefold() == (self._selection.reference or "").casefold()
                ):
                    self._with_scorer(own, theirs, Against.REFERENCE, other)
            for scored in own.values():
                self._with_consensus(scored, list(others.values()))
                self._with_model(scored)
                self._with_earlier(scored)
        if self._rows:
            self._pool()

    def _add(
        self, own: _Scored, other: Sheet, basis: Basis, against: Against, name: str = ""
    ) -> None:
        pair = (own.sheet, other)
        if pair not in self._pairs:
            figures = self._pairs[pair] = compare(own.sheet, other, self._frame)
            self._pairs[other, own.sheet] = figures and figures.mirrored()
        if found := self._pairs[pair]:
            self._rows[_key(own.review.clinician, basis, against, name)] = (own.day, found)

    def _with_scorer(
        self, own: dict[bool, _Scored], theirs: dict[bool, _Scored], against: Against, name: str
    ) -> None:
        """Like with like; blind with assisted only where the night offers nothing else."""
        alike = [(own[aided], theirs[aided]) for aided in own if aided in theirs]
        for ours, other in alike or zip(own.values(), theirs.values(), strict=False):
            self._add(ours, other.sheet, _basis(ours, other), against, name)

    def _with_consensus(self, own: _Scored, others: list[dict[bool, _Scored]]) -> None:
        voters = [found[own.aided] for found in others if own.aided in found]
        if len(voters) < 2:
            voters = [found.get(own.aided) or found[not own.aided] for found in others]
        if len(voters) >= 2:
            consensus = self._frame.consensus([voter.sheet for voter in voters])
            self._add(own, consensus, _basis(own, *voters), Against.CONSENSUS)

    def _with_earlier(self, own: _Scored) -> None:
        """A second look's own first pass is no second scoring, nor is a file imported twice."""
        every = self._history[own.review.clinician]
        for earlier in reversed(every[: every.index(own)]):
            if earlier.aided or earlier.review.path == own.review.path:
                continue
            copy = np.array_equal(earlier.sheet.onsets, own.sheet.onsets)
            if not (copy and own.review.mode is Mode.IMPORTED):
                self._add(own, earlier.sheet, _basis(own, earlier), Against.SELF)
                return

    def _with_model(self, own: _Scored) -> None:
        if not (found := _shown(own.stored) or self._proposal):
            return
        used, onsets = found
        settings = (used.weights, onsets.tobytes())
        if settings not in self._models:
            self._models[settings] = self._frame.of_model(onsets)
        basis = Basis.ASSISTED if own.aided else Basis.BLIND
        self._add(own, self._models[settings], basis, Against.MODEL, used.model)
        self._result.models.add(
            f"{used.model} at threshold {used.threshold:g} ({used.origin_text})"
        )

    @cached_property
    def _proposal(self) -> tuple[Proposal, Times] | None:
        """For someone who saw no candidates: those a colleague saw, or else the cached ones."""
        if shown := next(filter(None, map(_shown, self._every)), None):
            return shown
        try:
            made = self._cached.of(self._every[0].review.night.fingerprint)
        except SleepReviewError as error:
            self._result.warnings.append(f"Not compared with the lab's model: {error}")
            return None
        if made is None or Kind.AROUSAL not in made.thresholds:
            return None
        return made, np.array([c.onset for c in made.candidates if c.kind is Kind.AROUSAL])

    def _pool(self) -> None:
        """A night counts once in a mean over colleagues, however many scored it."""
        groups: dict[Key, list[int]] = {}
        for row, key in enumerate(self._rows):
            if key.against is Against.COLLEAGUE:
                for whose in (key.clinician, LAB):
                    groups.setdefault(_key(whose, key.basis, Against.COLLEAGUES), []).append(row)
        days, figures = zip(*self._rows.values(), strict=True)
        table, result = np.array(figures, np.float64), self._result
        result.keys = [*self._rows, *groups]
        result.scored_on = [*days, *(max(days[row] for row in rows) for rows in groups.values())]
        result.table = np.vstack([table, *(averaged(table[rows]) for rows in groups.values())])


def _shown(stored: Stored) -> tuple[Proposal, Times] | None:
    used = stored.review.proposal
    usable = used and used.complete and Kind.AROUSAL in used.thresholds
    return (used, stored.proposed) if used and usable else None
