"""Fits stored values into EDF's 16 bits or BDF's 24, exactly wherever they allow it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from sleepreview.formats.annotations.reading import listed
from sleepreview.formats.decoding.channels import unique_labels
from sleepreview.formats.decoding.samples import Digital, Scale
from sleepreview.formats.edf.header import Signal
from sleepreview.formats.edf.recording import EdfSource
from sleepreview.formats.edf.writer import fit_number, strict
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.export.records import Records, Values


@dataclass
class _Extent:
    low: float = np.inf
    high: float = -np.inf
    fraction: float = 0.0
    missing: bool = False

    @property
    def whole(self) -> bool:
        """Float error aside. Values that are all tiny lie near a whole number too, but are not."""
        return self.fraction <= min(1e-3, 1e-5 * max(abs(self.low), abs(self.high)))

    def add(self, values: Values) -> None:
        if values.dtype.kind == "f":
            present = np.isfinite(values)
            self.missing |= not present.all()
            values = values[present]
            self.fraction = float(np.abs(values - np.rint(values)).max(initial=self.fraction))
        if values.size:
            self.low, self.high = (
                min(self.low, float(values.min())),
                max(self.high, float(values.max())),
            )


@dataclass(frozen=True)
class Fit:
    """written = stored * factor + shift."""

    signal: Signal
    factor: float = 1.0
    shift: float = 0.0

    def digital(self, values: Values) -> Digital:
        if values.dtype.kind == "i" and (self.factor, self.shift) == (1, 0):
            return values
        low, high = self.signal.digital_min, self.signal.digital_max
        scaled = np.rint(values * self.factor + self.shift)
        return np.asarray(np.nan_to_num(scaled, nan=low).clip(low, high), np.int32)


def fit_signals(records: Records, width: int, job: ExportJob) -> list[Fit]:
    source = job.recording.source
    top = 2 ** (8 * width - 1)
    if isinstance(source, EdfSource) and source.edf.header.width <= width:
        # Every stored value fits, even where the header's limits say otherwise.
        extents = [_Extent(max(s.low, -top), min(s.high, top - 1)) for s in records.scales]
    else:
        extents = _measure(records, job)
    fits, rounded, off = [], [], []
    for signal, scale, extent in zip(records.signals, records.scales, extents, strict=True):
        if extent.low > extent.high:
            extent = _Extent(0, 1, missing=extent.missing)
        if fit := _exact(signal, scale, extent, top):
            if (error := _calibration_error(fit, scale, extent)) > abs(scale.step) / 2:
                off.append(f"{signal.label} ({error:.2g} {signal.unit})")
        else:
            fit = _rounded(signal, scale, extent, top)
            rounded.append(
                f"{signal.label} (steps of {abs(scale.step / fit.factor):.2g} {signal.unit})"
            )
        fits.append(fit)
    missing = [
        s.label for s, extent in zip(records.signals, extents, strict=True) if extent.missing
    ]
    advice = " BDF+ (.bdf) has 24." if width == 2 else ""
    for names, text in (
        (rounded, f"Not kept exactly, but rounded to {8 * width} bits: {{}}.{advice}"),
        (off, "The samples are exact, but the header rounds their calibration by up to: {}."),
        (missing, "EDF has no mark for a missing sample. Those of {} hold the lowest value."),
    ):
        job.warnings += [text.format(listed(names))] if names else []
    return _with_labels(fits, job)


def _measure(records: Records, job: ExportJob) -> list[_Extent]:
    extents = [_Extent() for _ in records.signals]
    for first, last in records.batches():
        job.progress(0.0, "Measuring the signals")
        for extent, values in zip(extents, records.read(first, last), strict=True):
            extent.add(values)
    return extents


def _exact(signal: Signal, scale: Scale, extent: _Extent, top: int) -> Fit | None:
    low, high = round(extent.low) - extent.missing, round(extent.high)
    if not extent.whole or high - low >= 2 * top:
        return None
    shift = 0 if -top <= low and high < top else -top - low
    low, high = low + shift, high + shift
    # The widest range keeps a clipped amplifier recognisable; a narrower one may state its
    # limits more exactly in 8 characters.
    declared = max(-top, min(scale.low + shift, low)), min(top - 1, max(scale.high + shift, high))
    ranges = [declared if scale.low < scale.high else (-top, top - 1)]
    ranges += [
        (max(-top, low - low % step), min(top - 1, high + step - high % step))
        for step in (100_000, 10_000, 1000, 100)
    ]
    fits = [_between(signal, scale, bottom, upper, shift) for bottom, upper in ranges]
    fits = [fit for fit in fits if fit.signal.physical_min != fit.signal.physical_max]
    errors = [max(_calibration_error(fit, scale, extent), abs(scale.step) / 20) for fit in fits]
    return fits[errors.index(min(errors))] if fits else None


def _between(signal: Signal, scale: Scale, low: int, high: int, shift: int) -> Fit:
    # Rounding off float error first keeps the limits of an EDF source to the letter.
    span = abs(scale.step) * (high - low)
    bottom, top = (
        float(f"{value:.11g}") if abs(value) > 1e-11 * span else 0.0
        for value in (scale.value(low - shift), scale.value(high - shift))
    )
    limited = replace(
        signal, physical_min=bottom, physical_max=top, digital_min=low, digital_max=high
    )
    return Fit(strict(limited), shift=shift)


def _calibration_error(fit: Fit, scale: Scale, extent: _Extent) -> float:
    written = _scale(fit.signal)
    return max(
        abs(written.value(v + fit.shift) - scale.value(v)) for v in (extent.low, extent.high)
    )


def _rounded(signal: Signal, scale: Scale, extent: _Extent, top: int) -> Fit:
    low, high = sorted((scale.value(extent.low), scale.value(extent.high)))
    # A margin keeps the extremes from looking like a clipped amplifier.
    margin = (high - low) / 100 or abs(low) / 100 or 1.0
    bottom = fit_number(low - margin - abs(low) * 1e-9, ROUND_FLOOR)
    upper = fit_number(high + margin + abs(high) * 1e-9, ROUND_CEILING)
    limited = strict(
        replace(
            signal, physical_min=bottom, physical_max=upper, digital_min=-top, digital_max=top - 1
        )
    )
    written = _scale(limited)
    factor = scale.step / written.step
    return Fit(limited, factor, written.zero - scale.zero * factor)


def _scale(signal: Signal) -> Scale:
    low, high = int(signal.digital_min), int(signal.digital_max)
    return Scale.between(low, high, signal.physical_min, signal.physical_max)


def _with_labels(fits: Sequence[Fit], job: ExportJob) -> list[Fit]:
    """Labels that were different stay different when cut to 16 ASCII characters."""
    originals = [channel.label for channel in job.recording.channels]
    labels = [fit.signal.label if not fit.signal.is_annotations else "Signal" for fit in fits]
    read_as = unique_labels(labels)[0]
    for index, (label, original) in enumerate(zip(read_as, originals, strict=True)):
        if label != original and label != labels[index]:
            number = f"#{index + 1}"
            labels[index] = labels[index][: 16 - len(number)] + number
    changed = [
        f"{a} as {b}" for a, b in zip(originals, unique_labels(labels)[0], strict=True) if a != b
    ]
    if changed:
        job.warnings.append(f"EDF+ labels are 16 ASCII characters. Written: {listed(changed, 3)}.")
    return [
        replace(f, signal=replace(f.signal, label=x)) for f, x in zip(fits, labels, strict=True)
    ]
