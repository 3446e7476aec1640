"""What the codes in a BIDS events file mean, from the JSON files that describe it."""

import json
from collections.abc import Iterator
from pathlib import Path

from sleepreview.domain import FileError
from sleepreview.formats.annotations.reading import ParserState
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.text import read_text

_FOLDERS_UP = 4  # Modality, session, subject, data set.


def read_levels(title: str, reading: ParserState) -> dict[str, str]:
    """The `Levels` of one column, from the nearest description that has them."""
    for path in _descriptions(reading.path):
        try:
            description = json.loads(read_text(path, limit=limits.MAX_HEADER_BYTES))
        except (FileError, ValueError, RecursionError):
            reading.warn(f"{path.name} is not valid JSON, so the codes in it were not read.")
            continue
        columns = description.items() if isinstance(description, dict) else ()
        column = next((value for key, value in columns if key.lower() == title.lower()), None)
        levels = column.get("Levels") if isinstance(column, dict) else None
        if isinstance(levels, dict):
            return {
                code: str(text.get("Description", "") if isinstance(text, dict) else text)
                for code, text in levels.items()
            }
    return {}


def _descriptions(table: Path) -> Iterator[Path]:
    own = table.with_suffix(".json")
    if own != table and own.is_file():
        yield own
    if not table.stem.endswith("_events"):
        return
    # BIDS lets a file higher up describe every table whose name has all of its parts.
    parts = set(table.stem.split("_"))
    for folder in list(table.absolute().parents)[:_FOLDERS_UP]:
        inherited = [p for p in folder.glob("*events.json") if set(p.stem.split("_")) <= parts]
        yield from sorted(inherited, key=lambda path: -len(path.name))
        if (folder / "dataset_description.json").exists():
            return
