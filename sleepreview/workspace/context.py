"""A night's stages and events that were scored elsewhere, kept by where each came from."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from sleepreview.domain import Event, Hypnogram, Kind, Scoring, Span, Subtype, prevailing
from sleepreview.domain.scoring import lights_of
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from sleepreview.review import codec
from sleepreview.storage.documents import decoding, editing_document, read_document


@dataclass(frozen=True)
class Layer:
    """What one file brought.

    `recording` is the fingerprint of the file whose own annotations these are, and `review` the
    import that they came with. Only a layer that was `loaded` on purpose replaces scored stages.
    A `mixed` one is from format 1, which kept no sources apart. `measured` desaturations were
    found in the SpO2 for a night in which nobody scored any.
    """

    events: tuple[Event, ...] = ()
    hypnogram: Hypnogram | None = None
    recording: str = ""
    review: str = ""
    loaded: bool = False
    mixed: bool = False
    measured: bool = False
    withdrawn: bool = False


@cache
def _subtype(label: str, kind: Kind) -> Subtype | None:
    return load_vocabulary().subtype(label, kind)


def _load(table: dict[str, Any]) -> Layer:
    events = tuple(map(codec.load_event, table["events"]))
    if table.get("mixed"):
        events = tuple(replace(e, subtype=_subtype(e.label, e.kind)) for e in events)
    hypnogram = codec.load_hypnogram(table["hypnogram"])
    return replace(Layer(**table), events=events, hypnogram=hypnogram)


def _dump(layer: Layer) -> dict[str, Any]:
    events = list(map(codec.dump_event, layer.events))
    return vars(layer) | {"events": events, "hypnogram": codec.dump_hypnogram(layer.hypnogram)}


def merged(layers: list[Layer]) -> Scoring:
    """Events join, and loading twice doubles nothing. The stages are those that prevail."""
    hypnogram, present = None, [layer for layer in layers if not layer.withdrawn]
    for layer in present:
        # One scorer's stages must not replace those that colleagues are already working with.
        order = (layer.hypnogram, hypnogram) if layer.loaded else (hypnogram, layer.hypnogram)
        hypnogram = prevailing(*order)
    events = {
        (round(e.onset, 3), e.duration, e.kind, e.label): e for it in present for e in it.events
    }
    return Scoring(tuple(sorted(events.values(), key=lambda event: event.onset)), hypnogram)


class Context:
    def __init__(self, path: Path) -> None:
        self._path = path

    @property
    def layers(self) -> list[Layer]:
        data = read_document(self._path)
        with decoding(self._path):
            return list(map(_load, data.get("layers", ())))

    @property
    def scoring(self) -> Scoring:
        return merged(self.layers)

    @contextlib.contextmanager
    def editing(self) -> Iterator[list[Layer]]:
        with editing_document(self._path) as data:
            yield (layers := self.layers)
            data["layers"] = list(map(_dump, layers))

    def add(self, layer: Layer) -> None:
        with self.editing() as layers:
            layers[:] = [*(old for old in layers if _dump(old) != _dump(layer)), layer]

    def lights(self, scoring: Scoring, duration: float) -> Span | None:
        """As set by hand, or else as the night's events say."""
        data = read_document(self._path)
        with decoding(self._path):
            return (
                codec.load_span(data["lights"])
                if "lights" in data
                else lights_of(scoring.events, duration)
            )

    def set_lights(self, span: Span | None) -> None:
        with editing_document(self._path) as data:
            data["lights"] = span
