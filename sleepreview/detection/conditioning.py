"""Whole-night inputs as DeepSleep and MSED take them: resampled, filtered and z-scored."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sleepreview.detection.architecture import Leads
from sleepreview.detection.card import Card
from sleepreview.detection.resampling import resample_lead, sample_count
from sleepreview.domain import EPOCH, Progress, Recording, Samples, SleepReviewError
from sleepreview.signals import Lead, lead_rate


@dataclass(frozen=True)
class Butterworth:
    """A zero-phase high-pass, or band-pass if it has a `high` corner, for some slots."""

    slots: list[str]
    order: int
    low: float
    high: float = np.inf

    def apply(self, samples: Samples, rate: float) -> Samples:
        from scipy.signal import butter, sosfiltfilt

        # A corner beyond what the rate can hold has nothing to remove.
        band = self.high < rate / 2
        corners = (self.low, self.high) if band else self.low
        sections = butter(
            self.order, corners, "bandpass" if band else "highpass", fs=rate, output="sos"
        )
        # A mirror keeps the level, so that a slow high-pass does not ring from the first sample.
        padding = min(len(samples) - 1, round(3 * rate / self.low))
        filtered = sosfiltfilt(sections, samples, padtype="even", padlen=padding)
        return np.asarray(filtered, np.float32)


def filters_of(card: Card) -> dict[str, Butterworth]:
    """The card's `filters` option, by slot."""
    try:
        filters = [Butterworth(**table) for table in card.options.get("filters", [])]
        found = {slot: each for each in filters for slot in each.slots if slot in card.slots}
        valid = all(
            each.order in range(1, 9) and 0 < each.low < min(each.high, card.rate / 2)
            for each in found.values()
        )
    except TypeError:
        valid = False
    if not valid:
        raise SleepReviewError(
            f"{card.name}: each filter needs its slots, an order from 1 to 8 and a low corner "
            "that lies below the high one and below half the rate."
        )
    return found


def conditioned(card: Card, recording: Recording, leads: Leads, progress: Progress) -> Samples:
    """One row for each slot, and zeros for one without a lead.

    The option `z_score` is true, false, or "sleep" to take the mean and SD from sleep alone.
    """
    filters = filters_of(card)
    rows = np.zeros((len(card.slots), sample_count(recording, card.rate)), np.float32)
    for index, slot in enumerate(card.slots):
        progress(index / len(card.slots), "Preparing the signals")
        if (lead := leads.get(slot)) is None:
            continue
        samples = _resampled(recording, lead, card.rate)[: rows.shape[1]]
        if slot in filters:
            samples = filters[slot].apply(samples, card.rate)
        basis = _asleep(samples, card, recording)
        samples = samples - np.float32(basis.mean(dtype=np.float64))
        if card.options.get("z_score", True) and (spread := basis.std(ddof=1, dtype=np.float64)):
            samples /= np.float32(spread)
        rows[index, : len(samples)] = samples
    return rows


def _asleep(samples: Samples, card: Card, recording: Recording) -> Samples:
    """Hours of restless wake would otherwise shrink all of the sleep."""
    sleep = recording.sleep.within(0, len(samples) / card.rate)
    if not card.scales_by_sleep or sleep.seconds < EPOCH:
        return samples
    return np.concatenate([samples[round(a * card.rate) : round(b * card.rate)] for a, b in sleep])


def _resampled(recording: Recording, lead: Lead, rate: float) -> Samples:
    """Polyphase with a Kaiser window of β = 5, as MSED was trained; a flat lead is exactly 0."""
    own_rate = lead_rate(recording, lead)
    samples = resample_lead(recording, lead, own_rate)
    samples = samples - np.median(samples[::101])
    if own_rate == rate or not samples.any():
        return samples
    ratio = Fraction(rate / own_rate).limit_denominator(1000)
    if abs(ratio * own_rate / rate - 1) > 1e-9:
        # The nearest small fraction would drift through the night.
        return resample_lead(recording, lead, rate)
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(samples, ratio.numerator, ratio.denominator), np.float32)


def padded(rows: Samples, first: int, length: int) -> Samples:
    """A copy of `length` samples from `first` on, with zeros beyond either end."""
    part = np.zeros((len(rows), length), np.float32)
    low, high = max(first, 0), min(first + length, rows.shape[1])
    if low < high:
        part[:, low - first : high - first] = rows[:, low:high]
    return part
