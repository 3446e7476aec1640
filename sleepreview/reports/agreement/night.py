"""Which scorings of one night are compared with which."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from sleepreview.detection import DEFAULT_MODEL, Model
from sleepreview.detection.model import published_model
from sleepreview.domain import FileError, Kind, SleepReviewError
from sleepreview.reports.agreement.metrics import Metrics, Values, averaged, compare
from sleepreview.reports.agreement.scorings import NightScorings, day_of
from sleepreview.reports.agreement.sheets import Sheet
from sleepreview.reports.agreement.values import LAB, Against, Basis, Key, Workload
from sleepreview.reports.selection import Selection
from sleepreview.review import Mode, Proposal, ReviewSnapshot, Verdict, feedback
from sleepreview.review.session import read_review
from sleepreview.review.stored import Stored
from sleepreview.scoring.counts import Counts
from sleepreview.scoring.matching import Times
from sleepreview.scoring.spot_check import Missed
from sleepreview.scoring.timing import better_shift
from sleepreview.workspace import Workspace, lab_model
from sleepreview.workspace.detecting import make_proposal, own_scores
from sleepreview.workspace.nights import NightFolder

_POOR_F1 = 0.6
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
    shifted: list[str] = field(default_factory=list)
    spot_checked: tuple[Counts, Missed] | None = None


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


class CachedProposals:
    """What the lab's model would propose, for nights on which it has been run."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    @cached_property
    def _model(self) -> Model:
        return lab_model(self._workspace)

    def of(self, folder: NightFolder) -> Proposal | None:
        # Nights from before the default had conditioning were run through the publisher's chain.
        earlier = [published_model()] if self._model.name == DEFAULT_MODEL else []
        for model in (self._model, *earlier) if folder.known else ():
            if scores := own_scores(self._workspace, folder, model):
                return make_proposal(self._workspace, model, {}, scores)
        return None


def measure_night(
    folder: NightFolder, selection: Selection, cached: CachedProposals
) -> NightResult:
    damaged: list[FileError] = []
    night = NightScorings(folder, damaged.append)
    result = NightResult(night.name)
    if night.stand:
        result.simulated = night.stand[0].review.night.simulated
        for stored in night.stand:
            review = stored.review
            if not selection.covers(review.clinician, day_of(review)):
                continue
            if review.finished and not night.counts(stored):
                result.warnings.append(
                    f"Left out: the import of {night.name} for {review.clinician} "
                    "holds no arousals."
                )
            elif review.mode is not Mode.CONSENSUS:
                _count_work(stored, result)
        _Night(folder, night, selection, cached, result).measure()
    of_night = f" of {result.name}" if result.name else ""
    result.warnings += [f"Left out, one review{of_night}: {error}" for error in damaged]
    return result


def _count_work(stored: Stored, result: NightResult) -> None:
    review, counts = stored.review, stored.verdicts
    work = result.workloads.setdefault(review.clinician, Workload())
    if not review.finished:
        work.under_way += 1
        return
    result.days.add(day_of(review))
    work.nights = 1
    work.modes[Mode.IMPORTED.value if review.is_import else review.mode.value] += 1
    work.unseen += not review.seen
    work.accepted += counts[Verdict.ACCEPTED]
    work.rejected += counts[Verdict.REJECTED]
    work.unsure += counts[Verdict.UNSURE]
    work.pending += review.pending
    work.added += counts[Verdict.ADDED] - stored.unaided
    work.unaided += stored.unaided
    work.seconds += 0 if review.is_import else review.seconds_spent
    if review.spot_check:
        # One that went on to a full pass stays in, or only the good nights would be pooled.
        whole = read_review(review.path)
        told = feedback(whole)
        if told.counts and (told.missed or whole.covered):
            result.spot_checked = told.counts, told.missed or Missed(nights=1)


def _basis(own: _Scored, *others: _Scored) -> Basis:
    if any(other.review.mode is Mode.CONSENSUS for other in others):
        return Basis.ADJUDICATED
    if own.aided != any(other.aided for other in others):
        return Basis.MIXED
    return Basis.ASSISTED if own.aided else Basis.BLIND


class _Night:
    def __init__(
        self,
        folder: NightFolder,
        night: NightScorings,
        selection: Selection,
        cached: CachedProposals,
        result: NightResult,
    ) -> None:
        self._folder, self._every, self._cached = folder, night.stand, cached
        self._selection, self._result = selection, result
        self._rows: dict[Key, tuple[date, Metrics]] = {}
        self._pairs: dict[tuple[Sheet, Sheet], Metrics | None] = {}
        self._models: dict[tuple[object, ...], Sheet] = {}
        self._frame = night.frame(selection.stretch)
        result.staged = night.hypnogram is not None
        self._history: dict[str, list[_Scored]] = {}
        # Only up to the last date, so that a past period's report stays the same.
        for scoring in night.scorings(selection.until):
            stored, review = scoring.stored, scoring.stored.review
            scored = _Scored(stored, scoring.aided, self._frame.of_review(stored), day_of(review))
            self._history.setdefault(review.clinician, []).append(scored)
            work = result.workloads.get(review.clinician)
            if work and review.unaided and selection.covers(review.clinician, scored.day):
                work.exposed += scoring.aided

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
            self._point_out_shifts(people)

    def _point_out_shifts(self, people: dict[str, dict[bool, _Scored]]) -> None:
        """Of two scorings that fit badly, the one that fits the others worse is the suspect."""
        poor = {
            (key.clinician, key.name): found.f1
            for key, (_, found) in self._rows.items()
            if key.against is Against.COLLEAGUE and found.f1 < _POOR_F1
        }
        misfits = Counter(name for name, _ in poor)
        told: set[str] = set()
        for name, other in sorted(poor, key=lambda pair: -misfits[pair[0]]):
            own, theirs = (next(iter(people[who].values())).sheet.onsets for who in (name, other))
            if not {name, other} & told and (better := better_shift(own, theirs)):
                told.add(name)
                way = "later" if better[0] > 0 else "earlier"
                self._result.shifted.append(
                    f"On {self._result.name}, the scoring by {name} fits that by {other} far "
                    f"better when shifted {abs(better[0]):.0f} s {way} (F1 {better[1]:.2f}, not "
                    f"{poor[name, other]:.2f}). Check both start times."
                )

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
            if not (copy and own.review.is_import):
                self._add(own, earlier.sheet, _basis(own, earlier), Against.SELF)
                return

    def _with_model(self, own: _Scored) -> None:
        if not (found := _shown(own.stored) or self._proposal):
            return
        used, onsets = found
        settings = (used.weights, onsets.tobytes())
        if settings not in self._models:
            self._models[settings] = self._frame.of_model(onsets, used.not_scorable)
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
            made = self._cached.of(self._folder)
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
