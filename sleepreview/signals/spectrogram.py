"""One pass over a whole EEG lead: its spectrogram and its faults."""

from dataclasses import dataclass

import numpy as np

from sleepreview.domain import EPOCH, Progress, Recording, Samples, Spans, epoch_count, no_progress
from sleepreview.signals.leads import Lead, lead_rate, read_lead
from sleepreview.signals.quality import Fault, find_faults

TOP_HZ = 25.0
_SEGMENT = 2.0
_BLOCK_EPOCHS = 20
# Mains hum lies above all that the default model hears, so it alone does not spoil a lead.
_SPOILING = (Fault.FLAT, Fault.CLIPPED, Fault.NOISE)
_BAD_SHARE = 0.05
_BAD_MAINS_SHARE = 0.25


@dataclass(frozen=True)
class Spectrogram:
    """`decibels` has a row for each epoch and a column for each half hertz up to `TOP_HZ`."""

    lead: Lead
    decibels: Samples
    faults: dict[Fault, Spans]
    recorded_seconds: float

    def share(self, *faults: Fault) -> float:
        spoilt = Spans(span for fault in faults or Fault for span in self.faults[fault])
        return spoilt.seconds / max(self.recorded_seconds, 1.0)

    @property
    def is_bad(self) -> bool:
        return self.share(*_SPOILING) > _BAD_SHARE or self.share(Fault.MAINS) > _BAD_MAINS_SHARE


def lead_spectrogram(
    recording: Recording, lead: Lead, progress: Progress = no_progress
) -> Spectrogram:
    rate, epochs = lead_rate(recording, lead), epoch_count(recording.duration)
    decibels = np.full((epochs, round(TOP_HZ * _SEGMENT)), np.nan, np.float32)
    faults = dict.fromkeys(Fault, Spans())
    for first in range(0, epochs, _BLOCK_EPOCHS):
        progress(first / epochs, "Reading the EEG")
        count = min(_BLOCK_EPOCHS, epochs - first)
        raw = read_lead(recording, lead, first * EPOCH, (first + count) * EPOCH)
        power = _epoch_power(raw, rate, count)[:, : decibels.shape[1]]
        decibels[first : first + count, : power.shape[1]] = 10 * np.log10(power + 1e-20)
        for fault, spans in find_faults(recording, lead, raw, first * EPOCH).items():
            faults[fault] |= spans
    return Spectrogram(lead, decibels, faults, recording.recorded.seconds)


def _epoch_power(raw: Samples, rate: float, epochs: int) -> Samples:
    size, per_epoch = max(2, int(_SEGMENT * rate)), round(EPOCH / _SEGMENT)
    starts = np.linspace(0, len(raw) - size, epochs * per_epoch).astype(int)
    segments = np.lib.stride_tricks.sliding_window_view(raw, size)[starts]
    tapered = (segments - segments.mean(axis=1, keepdims=True)) * np.hanning(size)
    power = np.abs(np.fft.rfft(tapered)) ** 2
    return np.asarray(power.reshape(epochs, per_epoch, -1).mean(axis=1), np.float32)
