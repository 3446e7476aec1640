"""The steps that carry a log's entries to today's format. See `storage/migrations.py`."""

from typing import Any

from sleepreview.storage.migrations import Step

SNAPSHOT = "snapshot"


def _candidate_2(row: list[Any]) -> list[Any]:
    """Format 1 has no proposed end."""
    return [*row, None]


def _mark_2(row: list[Any]) -> list[Any]:
    """In format 1, only events other than arousals took their duration from the model."""
    onset, kind, duration, cause, shown = row[2], row[3], row[4], row[5], row[8]
    proposed = duration and shown and kind != "arousal" and abs(onset + duration - shown[2]) < 0.01
    duration_source = None if duration is None else "proposed" if proposed else "set"
    return [*row[:8], shown and _candidate_2(shown), row[9], duration_source, cause and "set", ""]


def _to_format_2(action: str, data: dict[str, Any]) -> dict[str, Any]:
    if action == "mark":
        return {"mark": _mark_2(data["mark"])}
    if action == "propose":
        return data | {"candidates": list(map(_candidate_2, data["candidates"]))}
    if action == "begin":
        return data | {"clusters": list(map(_candidate_2, data.get("clusters", ())))}
    if action == SNAPSHOT:
        shown = data["proposal"] or data["mode"] == "consensus"
        return _to_format_2("begin", data) | {
            "marks": list(map(_mark_2, data["marks"])),
            "proposal": data["proposal"] and _to_format_2("propose", data["proposal"]),
            "shown_at": data["started_at"] if shown else None,
        }
    return data


ENTRY_STEPS: list[Step] = [_to_format_2]
