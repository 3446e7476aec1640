"""Carries what an earlier release stored forward to today's format.

To change a format, append a step: the step at index i turns format i + 1 into format i + 2, so
the current format is one more than the number of steps. Steps work on plain stored data and
are never edited once released. Reviews are upgraded as they are read, so that the log on disk
stays exactly as it was written.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sleepreview.domain import FileError

Step = Callable[[str, dict[str, Any]], dict[str, Any]]
"""Takes the name of a log action or a document, and its data."""


def _to_format_2(name: str, data: dict[str, Any]) -> dict[str, Any]:
    if name == "workspace":
        # Choosing the default was no choice of its chain, which a calibration may have to keep.
        data = {key: it for key, it in data.items() if (key, it) != ("model", "unet_v2")}
        # The lab's system has been set up for the labels that it has had so far.
        return {"export_labels": {"style": "sleepreview"}, **data}
    if name == "context":
        events = [[*row, None, False] for row in data["events"]]
        return {"layers": [{"events": events, "hypnogram": data["hypnogram"], "mixed": True}]}
    return data


DOCUMENT_STEPS: list[Step] = [_to_format_2]


def current(steps: Sequence[Step]) -> int:
    return len(steps) + 1


def refuse_newer(path: Path, version: int, steps: Sequence[Step]) -> None:
    if version > current(steps):
        raise FileError(
            path,
            f"written by a newer SleepReview (format {version}; this one reads up to "
            f"{current(steps)}). Update SleepReview to open it. Nothing was changed.",
        )


def upgrade(
    path: Path, name: str, data: dict[str, Any], version: int, steps: Sequence[Step]
) -> dict[str, Any]:
    refuse_newer(path, version, steps)
    for step in steps[version - 1 :]:
        data = step(name, data)
    return data
