"""How many candidates a fault costs, with conditioning and with the publisher's chain.

    python benchmarks/robustness.py RECORDING... [--json]

Faults are added to the EEG of real recordings of half an hour or more. The clean run of the same
chain is the reference, so this is stability and not accuracy. Candidates within 15 s of a fault's
own seconds are left out. The chin's faults are tried on a simulated night.
"""

import argparse
import json
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepreview.detection import Model, default_thresholds, find_candidates, score_night
from sleepreview.detection.model import default_model, published_model
from sleepreview.domain import Candidate, Channel, Recording, Samples, Span, Spans
from sleepreview.formats import open_recording
from sleepreview.signals import choose_leads
from sleepreview.simulation import simulate_night
from sleepreview.simulation.faults import LeadFault

MODELS = {"conditioned": default_model(), "published": published_model()}
BUFFER = 15.0
CUTS, CUT_SECONDS, EDGE = 12, 1500.0, 20.0

Candidates = Sequence[Candidate]


class InMemory:
    def __init__(self, rows: Sequence[Samples]) -> None:
        self.rows = rows

    def read(self, channel: int, first: int, last: int) -> Samples:
        return self.rows[channel][first:last].copy()


def altered(recording: Recording, change: Callable[[Channel, Samples], Samples]) -> Recording:
    rows = [change(channel, recording.read(channel.label)) for channel in recording.channels]
    duration = len(rows[0]) / recording.channels[0].rate
    channels = tuple(replace(channel, limits=None) for channel in recording.channels)
    return replace(recording, source=InMemory(rows), duration=duration, channels=channels)


def with_fault(recording: Recording, fault: LeadFault, slot: str) -> Recording:
    if (lead := choose_leads(recording, [slot])[slot]) is None:
        raise SystemExit(f"{recording.path} has no {slot}.")
    label = lead.plus

    def change(channel: Channel, samples: Samples) -> Samples:
        if channel.label != label:
            return samples
        size = round(30 * channel.rate)
        usual = np.median(samples[: len(samples) // size * size].reshape(-1, size).std(axis=1))
        return fault.spoil(samples, 0.0, channel.rate, float(usual))

    return altered(recording, change)


def candidates(recording: Recording, model: Model, without: Iterable[str] = ()) -> Candidates:
    leads = choose_leads(recording, model.card.slots, chosen=dict.fromkeys(without))
    scores = score_night(recording, model, leads, device="cpu")
    return find_candidates(scores, model, default_thresholds(model, scores))


def changes(clean: Candidates, found: Candidates, left_out: Iterable[Span]) -> Counter[str]:
    """A candidate is kept if one of the other run's lies within the buffer of it."""
    away = Spans((start - BUFFER, end + BUFFER) for start, end in left_out)

    def alone(ours: Candidates, theirs: Candidates) -> int:
        near = Spans((c.start - BUFFER, c.end + BUFFER) for c in theirs)
        return sum(not near.within(c.start, c.end) for c in ours)

    def outside(every: Candidates) -> Candidates:
        return [c for c in every if not away.within(c.start, c.end)]

    lost, gained = alone(outside(clean), found), alone(outside(found), clean)
    return Counter(clean=len(outside(clean)), lost=lost, gained=gained)


def at_the_ends(recording: Recording, model: Model, clean: Candidates) -> Counter[str]:
    """Candidates in the first and last seconds of pieces that are cut out of the night."""
    total = Counter[str]()
    for start in np.linspace(60, recording.duration - CUT_SECONDS - 60, CUTS).round():
        stop = start + CUT_SECONDS

        def cut(
            channel: Channel, samples: Samples, start: float = start, stop: float = stop
        ) -> Samples:
            return samples[round(start * channel.rate) : round(stop * channel.rate)]

        found = [
            replace(c, start=c.start + start, end=c.end + start)
            for c in candidates(altered(recording, cut), model)
        ]
        near = Spans((c.start - BUFFER, c.end + BUFFER) for c in clean)
        edges = Spans([(start, start + EDGE), (stop - EDGE, stop)])
        at_edge = [c for c in found if edges.within(c.start, c.end)]
        total.update(ends=2, false=sum(not near.within(c.start, c.end) for c in at_edge))
    return total


def measure(paths: Sequence[Path]) -> dict[str, Any]:
    rows: dict[str, dict[str, Counter[str]]] = {}
    ends = {name: Counter[str]() for name in MODELS}

    def add(row: str, chain: str, counts: Counter[str]) -> None:
        rows.setdefault(row, {}).setdefault(chain, Counter()).update(counts)

    for recording in map(open_recording, paths):
        clean = {name: candidates(recording, model) for name, model in MODELS.items()}
        add(
            "clean, against the published chain",
            "conditioned",
            changes(clean["published"], clean["conditioned"], ()),
        )
        for fault in (fault for fault in LeadFault if fault is not LeadFault.SLOW_CHIN):
            spoilt, covered = with_fault(recording, fault, "eeg"), fault.covers(recording.duration)
            for name, model in MODELS.items():
                add(fault.value, name, changes(clean[name], candidates(spoilt, model), covered))
        for name, model in MODELS.items():
            ends[name].update(at_the_ends(recording, model, clean[name]))
    with tempfile.TemporaryDirectory() as folder:
        simulate_night(Path(folder) / "night.edf", seed=1, hours=4)
        with open_recording(Path(folder) / "night.edf") as night:
            spoilt = with_fault(night, LeadFault.SLOW_CHIN, "emg")
            for name, model in MODELS.items():
                whole = candidates(night, model)
                add("slow chin (simulated)", name, changes(whole, candidates(spoilt, model), ()))
                found = candidates(night, model, without=["emg"])
                add("no chin (simulated)", name, changes(whole, found, ()))
    faults = {
        row: {
            name: {"clean": c["clean"], **{k: c[k] / c["clean"] for k in ("lost", "gained")}}
            for name, c in chains.items()
        }
        for row, chains in rows.items()
    }
    return {"recordings": [path.name for path in paths], "faults": faults, "ends": ends}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    result = measure(options.recordings)
    if options.json:
        print(json.dumps(result))
        return
    for row, chains in result["faults"].items():
        cells = (
            f"{name}: {c['lost']:.1%} lost, {c['gained']:.1%} gained of {c['clean']}"
            for name, c in chains.items()
        )
        print(f"{row:36}", "; ".join(cells))
    for name, count in result["ends"].items():
        print(f"{name}: {count['false']} false candidates at {count['ends']} cut ends")


if __name__ == "__main__":
    main()
