"""The lab's montages: the one in use and the named ones, for each set of channels."""

import contextlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sleepreview.domain import Recording, SleepReviewError
from sleepreview.signals.montage import Montage, Trace
from sleepreview.storage.documents import (
    DamagedError,
    decoding,
    editing_document,
    read_document,
    write_document,
)
from sleepreview.workspace.identity import digest


class Montages:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def saved(self, recording: Recording) -> Montage | None:
        """The montage last used for a recording with the same channels."""
        path = self._file(recording)
        # A damaged montage costs only the layout, and the default is always right.
        with contextlib.suppress(DamagedError), decoding(path):
            if data := read_document(path, "montage"):
                return _load(data["traces"], recording)
        return None

    def save(self, recording: Recording, montage: Montage) -> None:
        write_document(self._file(recording), {"traces": list(map(asdict, montage))})

    def named(self, recording: Recording) -> dict[str, Montage]:
        """Those of the lab's named montages that show anything of this recording."""
        path = self._folder / "named.json"
        with contextlib.suppress(DamagedError), decoding(path):
            every = sorted(read_document(path).get("montages", {}).items())
            loaded = {name: _load(traces, recording) for name, traces in every}
            return {name: it for name, it in loaded.items() if any(t.visible for t in it)}
        return {}

    def name(self, name: str, montage: Montage | None) -> None:
        """Keep a montage under a name; with None, drop the name."""
        if not (name := " ".join(name.split())):
            raise SleepReviewError("A montage needs a name.")
        with editing_document(self._folder / "named.json") as data:
            data.setdefault("montages", {}).pop(name, None)
            if montage:
                data["montages"][name] = list(map(asdict, montage))

    def _file(self, recording: Recording) -> Path:
        channels = sorted((channel.label, channel.unit) for channel in recording.channels)
        return self._folder / f"{digest(channels)}.json"


def _load(rows: list[dict[str, Any]], recording: Recording) -> Montage:
    return tuple(trace for trace in map(Trace.from_json, rows) if trace.lead.is_in(recording))
