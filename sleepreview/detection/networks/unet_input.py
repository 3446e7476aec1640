"""The U-Net's input: each lead resampled, centred and scaled by its own surroundings."""

import numpy as np

from sleepreview.detection.architecture import Leads
from sleepreview.detection.blocks import Blocks
from sleepreview.detection.card import Card
from sleepreview.detection.resampling import resampled, sample_count
from sleepreview.detection.rough_signals import CLIP, SURROUNDINGS, conditioned_row, relay
from sleepreview.domain import Recording, Samples
from sleepreview.signals import Lead

_LEAST_RMS = 1e-7


class UNetInput:
    """Any stretch of the input, computed on demand in bounded memory."""

    def __init__(self, recording: Recording, leads: Leads, card: Card) -> None:
        self.length = sample_count(recording, card.rate)
        self._rows = [
            _row(recording, lead, card, slot) if (lead := leads.get(slot)) else None
            for slot in card.slots
        ]

    def read(self, first: int, last: int) -> Samples:
        """(slots, n), with zeros past the end and where there is no lead."""
        inputs = np.zeros((len(self._rows), last - first), np.float32)
        stop = min(last, self.length)
        for row, source in zip(inputs, self._rows, strict=True):
            if source is not None:
                row[: stop - first] = source.read(first, stop)
        return inputs


def _row(recording: Recording, lead: Lead, card: Card, slot: str) -> Blocks:
    if card.conditioned:
        return conditioned_row(recording, relay(recording, lead, slot == "eeg"), card.rate)
    return _normalised(resampled(recording, lead, card.rate), round(SURROUNDINGS * card.rate))


def _normalised(signal: Blocks, width: int) -> Blocks:
    """The publisher's chain, exactly."""
    before, after = width // 2, (width - 1) // 2

    def centre(first: int, last: int) -> Samples:
        wide = signal.read(first - before, last + after)
        return wide[before : before + last - first] - _running_mean(wide, width)

    def scale(first: int, last: int) -> Samples:
        wide = centred.read(first - before, last + after)
        # Where a signal goes flat, rounding can leave the running sum just below zero.
        rms = np.sqrt(np.abs(_running_mean(wide * wide, width))) + np.float32(_LEAST_RMS)
        return np.asarray(np.clip(wide[before : before + last - first] / rms, -CLIP, CLIP))

    centred = Blocks(centre, signal.length, width)
    return Blocks(scale, signal.length, width)


def _running_mean(values: Samples, width: int) -> Samples:
    sums = np.empty(len(values) - width + 1)
    sums[0] = values[:width].sum(dtype=np.float64)
    np.subtract(values[width:], values[:-width], out=sums[1:], dtype=np.float64)
    return (np.cumsum(sums) / width).astype(np.float32)
