"""The workspace's small JSON files, each with a format version."""

import contextlib
import copy
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sleepreview.domain import FileError, naming
from sleepreview.storage.files import patiently, write_atomically
from sleepreview.storage.locking import WriteLock
from sleepreview.storage.migrations import DOCUMENT_STEPS, current, upgrade
from sleepreview.storage.permissions import make_folder

_EDIT_WAIT = 10.0


class DamagedError(FileError):
    """A stored file is there, but makes no sense."""


@contextlib.contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Report stored data of the wrong shape as damage to `path`."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DamagedError(
            path, "the file is damaged. It has been left as it is; restore it from a backup."
        ) from error


def read_document(path: Path, name: str | None = None) -> dict[str, Any]:
    """Empty if the file does not exist. `name` tells migrations what it is; default: its stem."""
    with naming(path):
        try:
            content = patiently(path.read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            return {}
    with decoding(path):
        data = json.loads(content)
        return upgrade(path, name or path.stem, data, data.pop("format"), DOCUMENT_STEPS)


def write_document(path: Path, data: Mapping[str, Any]) -> None:
    with naming(path):
        make_folder(path.parent)
        write_atomically(path, json.dumps({"format": current(DOCUMENT_STEPS), **data}))


@contextlib.contextmanager
def editing_document(path: Path, name: str | None = None) -> Iterator[dict[str, Any]]:
    """Yield the document to be changed in place, while other workstations wait their turn."""
    with WriteLock(path, wait=_EDIT_WAIT):
        before = read_document(path, name)
        data = copy.deepcopy(before)
        yield data
        if data != before:
            write_document(path, data)


def update_document(path: Path, **changes: Any) -> None:
    """Set these keys, and keep the others. What is already so needs no right to write."""
    known, changes = read_document(path), json.loads(json.dumps(changes))
    if any(known.get(key) != value for key, value in changes.items()):
        with editing_document(path) as data:
            data.update(changes)
