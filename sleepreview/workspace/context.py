"""A night's stages and events that were scored elsewhere, kept by where each came from."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from sleepreview.domain import Event, Hypnogram, Kind, Scoring, Span, Spans, Subtype, prevailing
from sleepreview.domain.scoring import lights_of
from sleepreview.formats.annotations.vocabulary import Vocabulary, load_vocabulary
from sleepreview.review import codec
from sleepreview.storage.documents import decoding, editing_document, read_document

# Two scorers mark the same one a little differently.
_COUNTED = (Subtype.APNEA, Subtype.HYPOPNEA)


@dataclass(frozen=True)
class Layer:
    """What one file brought.

    `recording` is the fingerprint of the file whose own annotations these are, and `review` the
    import that they came with. Only a layer that was `loaded` on purpose replaces scored stages.
    A `mixed` one is from format 1, which kept no sources apart. `measured` desaturations were
    found in the SpO2 for a night in which nobody scored any. A later layer of the same `source`
    is a newer version of the file. `read_with` stands for the vocabulary of that time.
    """

    events: tuple[Event, ...] = ()
    hypnogram: Hypnogram | None = None
    recording: str = ""
    review: str = ""
    loaded: bool = False
    mixed: bool = False
    measured: bool = False
    withdrawn: bool = False
    source: str = ""
    read_with: str = ""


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


def as_taught(layers: list[Layer], vocabulary: Vocabulary) -> list[Layer]:
    """With the meanings that labels have been given since the files were read."""

    def taught(event: Event) -> Event:
        said = vocabulary.taught(event.label)
        # A RERA may have been settled as the breathing event, and a column may give the cause.
        if not said or not said.kind or (said.subtype and said.subtype is event.subtype):
            return event
        cause = said.cause or (event.cause if said.kind is event.kind else None)
        return replace(event, kind=said.kind, cause=cause, subtype=said.subtype)

    return [replace(layer, events=tuple(map(taught, layer.events))) for layer in layers]


def _updated(old: Layer, new: Layer) -> Layer:
    """A lab may export stages, and then events, under one file name."""
    kinds = {event.kind for event in new.events}
    events = (*new.events, *(event for event in old.events if event.kind not in kinds))
    return replace(new, events=events, hypnogram=new.hypnogram or old.hypnogram)


def merged(layers: list[Layer]) -> Scoring:
    """Events join, and what two files both hold counts once. The stages are those that prevail."""
    ranked: list[Layer] = []
    for layer in (layer for layer in layers if not layer.withdrawn):
        at = next((n for n, it in enumerate(ranked) if it.source == layer.source != ""), None)
        if at is not None:
            layer = _updated(ranked.pop(at), layer)
        # One scorer's stages must not replace those that colleagues are already working with.
        ranked.insert(0 if layer.loaded else len(ranked) if at is None else at, layer)
    events: dict[object, Event] = {}
    for layer in ranked:
        known = Spans((e.onset, e.end) for e in events.values() if e.subtype in _COUNTED)
        for e in layer.events:
            if not (e.subtype in _COUNTED and known.within(e.onset, e.end)):
                events.setdefault((round(e.onset, 3), e.duration, e.kind, e.label), e)
    in_order = tuple(sorted(events.values(), key=lambda event: event.onset))
    return Scoring(in_order, prevailing(*(layer.hypnogram for layer in ranked)))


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
            # A recording's own layer keeps its place, which decides whose stages prevail.
            own = [n for n, it in enumerate(layers) if it.recording == layer.recording != ""]
            if own:
                layers[own[0]] = layer
            else:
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
