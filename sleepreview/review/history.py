"""A review's log in words, and what can still be read of one that is damaged."""

import contextlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from sleepreview.domain import EPOCH, EVENT_LABELS
from sleepreview.domain.words import counted
from sleepreview.review.log import Action, Entry, Log
from sleepreview.review.marks import Mark
from sleepreview.review.state import Change, MarkChange, ReviewState
from sleepreview.review.values import Night
from sleepreview.storage.documents import DamagedError

_FIXED = {
    Action.REVEAL: "Finished scoring unaided; the model was revealed",
    Action.FINISH: "Finished the review",
    Action.REOPEN: "Reopened the review",
    Action.SPOT_CHECK: "Drew the pages of the spot check",
}


def describe_mark(mark: Mark, night: Night) -> str:
    details = [
        mark.cause.text if mark.cause and mark.stands else "",
        f"{mark.duration:.1f} s" if mark.duration else "",
        mark.reason,
        mark.note,
    ]
    given = ", ".join(filter(None, details))
    name = EVENT_LABELS[mark.kind].lower()
    verb = "Kept" if mark.label and mark.stands else mark.verdict.capitalize()
    what = f"{verb}: {name} at {night.time_text(mark.onset)}"
    return f"{what} ({given})" if given else what


def describe_change(change: Change, night: Night) -> str:
    if not isinstance(change, MarkChange):
        return f"Staged the epoch at {night.time_text(change.onset)} as {change.after}"
    before, after = change.before, change.after
    if after is None:
        return f"Removed the mark at {night.time_text(change.onset)}"
    origin = before or after.candidate
    moved = after.onset - origin.onset if origin else 0.0
    return describe_mark(after, night) + (f", onset moved {moved:+.2f} s" if moved else "")


def history(entries: Sequence[Entry]) -> Iterator[tuple[datetime, str, str]]:
    """When, who and what, for everything but the turning of pages."""
    state = ReviewState(Path(), entries[:1])
    yield entries[0].at, entries[0].who, f"Began the review ({state.mode.text.lower()})"
    for entry in entries[1:]:
        state.apply(entry)
        if entry.action is not Action.VIEW:
            yield entry.at, entry.who, _FIXED.get(entry.action) or _describe(entry.action, state)


def _describe(action: Action, state: ReviewState) -> str:
    if action is Action.PROPOSE and (it := state.proposal):
        found = f"{len(it.candidates)} candidates" if it.complete else "detecting"
        model = f"{it.model} ({it.weights[:8]})"
        return f"Model {model}, threshold {it.threshold:.2f} ({it.origin_text}): {found}"
    if action is Action.HYPNOGRAM:
        if state.given_hypnogram is None:
            return "Gave up the hypnogram"
        return "Took automatic stages" if state.given_hypnogram.automatic else "Took a hypnogram"
    if action is Action.ASSIGN:
        if state.stretch is None:
            return "Assigned the whole night"
        start, end = state.stretch
        return f"Assigned {round((end - start) / EPOCH)} epochs from {state.night.time_text(start)}"
    if action is Action.TAKE:
        return f"Took {counted(len(state.original or ()), 'arousal')} from the scoring to check"
    if action is Action.LIGHTS:
        times = " to ".join(map(state.night.time_text, state.lights or ()))
        return f"Lights off from {times}" if times else "Lights off and on were cleared"
    if action is Action.RENAME:
        return f"The clinician's name became {state.clinician}"
    return _describe_change(action, state)


def _describe_change(action: Action, state: ReviewState) -> str:
    if action is Action.UNDO:
        return f"Undid: {describe_change(state.undone[-1], state.night)}"
    prefix = "Redid: " if action is Action.REDO else ""
    return prefix + describe_change(state.done[-1], state.night)


def readable_entries(path: Path) -> list[Entry]:
    """The log of a damaged review, up to the damage."""
    entries: list[Entry] = []
    with contextlib.suppress(DamagedError), contextlib.closing(Log(path)) as log:
        for entry in log.entries():
            entries.append(entry)
    return entries
