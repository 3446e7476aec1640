"""Filtered samples for the pages, read a few pages at a time while the clinician pages on."""

from dataclasses import dataclass

from sleepreview.domain import Recording, Samples, Spans
from sleepreview.signals import Lead, lead_rate
from sleepreview.signals.filters import Band, read_filtered
from sleepreview.signals.quality import Fault, find_faults

_AHEAD = 240.0
# Each trace reads a different length, so that they do not all run out on the same page.
_STAGGER, _STAGGERS = 30.0, 8


@dataclass(frozen=True)
class _Stretch:
    first: int
    samples: Samples
    faults: dict[Fault, Spans]
    follows_another: bool

    @property
    def last(self) -> int:
        return self.first + len(self.samples)


class ReadAhead:
    """Most of a page's cost is per read, not per sample. A jump reads no more than it needs."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._paged: dict[tuple[Lead, Band], list[_Stretch]] = {}

    def read(
        self, lead: Lead, band: Band, start: float, stop: float
    ) -> tuple[Samples, dict[Fault, Spans]]:
        rate = lead_rate(self.recording, lead)
        first, last = round(start * rate), round(stop * rate)
        kept = self._paged.setdefault((lead, band), [])
        stretch = next((it for it in kept if it.first <= first and last <= it.last), None)
        if stretch is None:
            ahead, before = 0.0, [it for it in kept if it.first <= first <= it.last]
            if any(it.follows_another for it in before):
                ahead = _AHEAD + _STAGGER * (list(self._paged).index((lead, band)) % _STAGGERS)
            samples, raw = read_filtered(self.recording, lead, band, start, stop + ahead)
            faults = find_faults(self.recording, lead, raw, start)
            stretch = _Stretch(first, samples, faults, bool(before))
            # Two, since the next candidate's page is prepared beside the one that follows.
            kept[:] = [stretch, *kept[:1]]
        faults = {fault: spans.within(start, stop) for fault, spans in stretch.faults.items()}
        return stretch.samples[first - stretch.first : last - stretch.first], faults
