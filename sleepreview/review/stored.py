"""Reads a night's reviews from their stored rows, as arrays.

A report goes through millions of marks, and an object for each would double its time.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sleepreview.domain import FileError, Hypnogram, Kind
from sleepreview.domain.events import Source
from sleepreview.review import codec
from sleepreview.review.codec import Row, Table
from sleepreview.review.log import Log
from sleepreview.review.marks import Verdict
from sleepreview.review.session import read_review
from sleepreview.review.values import ReviewSnapshot
from sleepreview.scoring.matching import Times
from sleepreview.storage.documents import decoding

# Places in the rows of `codec.dump_mark` and `codec.dump_candidate`.
_VERDICT, _ONSET, _KIND, _DURATION, _SHOWN, _UNAIDED, _DURATION_SOURCE = 1, 2, 3, 4, 8, 9, 10
_SET = Source.SET.value
_CANDIDATE_ONSET, _PEAK, _CANDIDATE_KIND = 0, 4, 5
_AROUSAL, _UNSURE = Kind.AROUSAL.value, Verdict.UNSURE.value
_STANDING = (Verdict.ACCEPTED.value, Verdict.ADDED.value)


@dataclass(frozen=True, eq=False)
class Stored:
    """A review's arousals. Of its marks and candidates, `review` holds only what is still open.

    `durations` are 0 where the clinician set none: two people who both took a proposed one have
    not agreed on it.
    """

    review: ReviewSnapshot
    onsets: Times
    durations: Times
    verdicts: Counter[str]
    unaided: int
    candidates: Sequence[Row]

    @classmethod
    def of(cls, review: ReviewSnapshot) -> "Stored":
        candidates = list(map(codec.dump_candidate, review.candidates))
        used = review.proposal and replace(review.proposal, candidates=())
        bare = replace(review, marks=(), clusters=(), proposal=used)
        return _reduce(bare, list(map(codec.dump_mark, review.marks)), candidates)

    @property
    def proposed(self) -> Times:
        return np.sort([row[_CANDIDATE_ONSET] for row in self.candidates])


def read_night(paths: Sequence[Path], on_damage: Callable[[FileError], None]) -> Iterator[Stored]:
    known: list[tuple[Table | None, Hypnogram | None]] = []
    for path in paths:
        try:
            with contextlib.closing(Log(path)) as log, decoding(path):
                stored = _read(path, log, known)
        except FileError as error:
            on_damage(error)
        else:
            yield stored


def _read(path: Path, log: Log, known: list[tuple[Table | None, Hypnogram | None]]) -> Stored:
    """A night's reviews mostly have the same hypnogram; `known` are those already built."""
    table = log.snapshot() or codec.dump_review(read_review(path))
    stages, proposal = table["hypnogram"], table["proposal"]
    if not (same := [built for given, built in known if given == stages]):
        same = [codec.load_hypnogram(stages)]
        known.append((stages, same[0]))
    bare: Table = {"marks": [], "clusters": [], "hypnogram": None, "original": None}
    bare["first_pass"] = None if table["first_pass"] is None else []
    bare["proposal"] = proposal and proposal | {"candidates": []}
    review = replace(codec.load_review(path, table | bare), hypnogram=same[0])
    candidates = proposal["candidates"] if proposal else table["clusters"]
    return _reduce(review, table["marks"], candidates)


def _reduce(review: ReviewSnapshot, marks: Sequence[Row], candidates: Sequence[Row]) -> Stored:
    marks = [row for row in marks if row[_KIND] == _AROUSAL]
    candidates = [row for row in candidates if row[_CANDIDATE_KIND] == _AROUSAL]
    standing = [row for row in marks if row[_VERDICT] in _STANDING]
    return Stored(
        _with_what_is_open(review, marks, candidates),
        np.array([row[_ONSET] for row in standing], np.float64),
        np.array(
            [row[_DURATION] if row[_DURATION_SOURCE] == _SET else 0 for row in standing], np.float64
        ),
        Counter([row[_VERDICT] for row in marks]),
        sum([row[_UNAIDED] for row in standing]),
        candidates,
    )


def _with_what_is_open(
    review: ReviewSnapshot, marks: Sequence[Row], candidates: Sequence[Row]
) -> ReviewSnapshot:
    """A candidate whose very peak was answered is settled, and so is one set aside in wake."""
    unanswered = {row[_PEAK]: row for row in candidates}
    loose = [
        row
        for row in marks
        if row[_VERDICT] == _UNSURE
        or not (row[_SHOWN] and unanswered.pop(row[_SHOWN][_PEAK], None))
    ]
    rows = [row for row in unanswered.values() if row[_CANDIDATE_ONSET] in review.queued]
    if not rows and not (loose := [row for row in loose if row[_VERDICT] == _UNSURE]):
        return review
    left = tuple(map(codec.load_candidate, rows))
    proposal = review.proposal and replace(review.proposal, candidates=left)
    return replace(
        review, marks=tuple(map(codec.load_mark, loose)), proposal=proposal, clusters=left
    )
