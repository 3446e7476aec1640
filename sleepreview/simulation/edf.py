"""Writes a simulated night as EDF+, a block at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time
from typing import BinaryIO

import numpy as np

from sleepreview.domain import Channel, Samples, Scoring
from sleepreview.formats.annotations.labels import stage_label
from sleepreview.formats.decoding.samples import Digital
from sleepreview.formats.edf.file import Annotation
from sleepreview.formats.edf.header import Header, Signal
from sleepreview.formats.edf.writer import TICKS, annotation_signal, spread, write_edf
from sleepreview.simulation.synthesis import RATE

_DIGITAL = 32000  # Round, so that zero and whole percentages are stored exactly.


def write_night(
    file: BinaryIO,
    channels: Sequence[Channel],
    seconds: int,
    blocks: Iterable[Mapping[str, Samples]],
    scoring: Scoring,
    seed: int,
) -> None:
    """One data record a second."""
    onsets = range(0, seconds * TICKS, TICKS)
    placed, room = spread(_annotations(scoring), onsets, 0)
    signals = list(map(_signal, channels))
    header = Header(
        width=2,
        patient=f"SIMULATED-{seed} X X X",
        identification="Startdate 15-JAN-2024 X X SleepReview SIMULATED",
        day=date(2024, 1, 15),
        clock=time(22, 30),
        discontinuous=False,
        records=seconds,
        record_seconds=1,
        signals=(*signals, annotation_signal(2, room, "")),
    )
    write_edf(file, header, onsets, placed, _records(signals, seconds, blocks))


def _signal(channel: Channel) -> Signal:
    low, high = channel.limits or (-1, 1)
    return Signal(channel.label, "", channel.unit, low, high, -_DIGITAL, _DIGITAL, "", RATE)


def _records(
    signals: Sequence[Signal], seconds: int, blocks: Iterable[Mapping[str, Samples]]
) -> Iterator[list[Digital]]:
    for block in blocks:
        count = min(len(block[signals[0].label]) // RATE, seconds)
        yield [_digital(block[s.label][: count * RATE], s).reshape(count, RATE) for s in signals]
        seconds -= count


def _digital(samples: Samples, signal: Signal) -> Digital:
    low, high = signal.physical_min, signal.physical_max
    scaled = (samples - (low + high) / 2) * (2 * _DIGITAL / (high - low))
    return np.clip(np.rint(scaled), -_DIGITAL, _DIGITAL).astype(np.int16)


def _annotations(scoring: Scoring) -> list[Annotation]:
    runs = scoring.hypnogram.runs if scoring.hypnogram else ()
    marks = [(run.onset, run.duration, stage_label(run.stage, automatic=False)) for run in runs]
    marks += [(event.onset, event.duration or 0.0, event.label) for event in scoring.events]
    return [Annotation(round(at, 2), round(length, 2), text) for at, length, text in sorted(marks)]
