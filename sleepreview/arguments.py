"""Checks what a script passes to the API, so that bad input raises `SleepReviewError`."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from sleepreview.domain import Cause, Event, Scoring, SleepReviewError
from sleepreview.workspace import Workspace

Location = Path | str
Wanted = TypeVar("Wanted")


def checked(value: object, wanted: type[Wanted]) -> Wanted:
    if not isinstance(value, wanted):
        raise SleepReviewError(f"Expected a {wanted.__name__}, and got {type(value).__name__}.")
    return value


def as_event(value: object) -> Event:
    event = checked(value, Event)
    duration = None if event.duration is None else as_seconds(event.duration, "A duration")
    if (duration or 0) < 0:
        raise SleepReviewError(f"The event at {event.onset} s has a negative duration.")
    return replace(event, onset=as_seconds(event.onset, "An onset"), duration=duration)


def as_scoring(value: object) -> Scoring:
    scoring = checked(value, Scoring)
    return replace(scoring, events=tuple(map(as_event, scoring.events)))


def as_path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
        raise SleepReviewError(f"{value!r} is not the path of a file or folder.")
    return Path(value)


def as_model(value: Location | None) -> Location | None:
    return value if value is None or isinstance(value, str) else as_path(value)


def as_workspace(folder: Location | None) -> Workspace:
    return Workspace(as_path(folder) if folder else None)


def as_seconds(value: Any, what: str) -> float:
    try:
        if math.isfinite(seconds := float(value)):
            return seconds
    except (TypeError, ValueError):
        pass
    raise SleepReviewError(f"{what} is a number of seconds, and not {value!r}.")


def as_cause(name: str | None) -> Cause | None:
    if name and name not in list(Cause):
        raise SleepReviewError(f"{name!r} is not a cause. Use one of: {', '.join(Cause)}.")
    return Cause(name) if name else None
