"""What a check has changed in the scoring that it started from."""

from dataclasses import dataclass

from sleepreview.review.values import ReviewSnapshot

_SAME_TIME = 0.001


@dataclass(frozen=True)
class Changes:
    """An arousal is `moved` if either of its ends is. An unsure one is `removed` for now."""

    kept: int
    removed: int
    added: int
    moved: int

    @property
    def text(self) -> str:
        return ", ".join(f"{count} {name}" for name, count in vars(self).items())


def changes(review: ReviewSnapshot) -> Changes | None:
    """None unless the review is a check."""
    if (original := review.original) is None:
        return None
    standing = {mark.id: mark.event for mark in review.marks if mark.stands}
    pairs = [(old, standing[n]) for n, old in enumerate(original, 1) if n in standing]
    kept = sum(
        abs(new.onset - old.onset) < _SAME_TIME
        and abs(new.end - min(old.end, review.night.duration)) < _SAME_TIME
        for old, new in pairs
    )
    added = len(review.arousals) - len(pairs)
    return Changes(kept, len(original) - len(pairs), added, len(pairs) - kept)
