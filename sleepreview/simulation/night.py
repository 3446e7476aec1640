"""A whole simulated night, from the plan to the file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np

from sleepreview.domain import (
    Channel,
    Kind,
    Progress,
    Samples,
    Scoring,
    SleepReviewError,
    naming,
    no_progress,
)
from sleepreview.simulation.artefacts import Artefacts
from sleepreview.simulation.chest import Heart, Lungs
from sleepreview.simulation.edf import write_night
from sleepreview.simulation.faults import LeadFault
from sleepreview.simulation.head import Head
from sleepreview.simulation.lab import Lab
from sleepreview.simulation.muscles import Muscles
from sleepreview.simulation.plan import Plan, plan_night
from sleepreview.simulation.synthesis import (
    BLOCK_SECONDS,
    RATE,
    BlockState,
    Bump,
    Envelope,
    StageMix,
)
from sleepreview.storage.files import atomic_path

_USUAL_LAB = Lab()
_EYES = ("E1-M2", "E2-M2")
_USUAL = (
    *("F4-M1", "C4-M1", "O2-M1", "C3-M2", *_EYES, "Chin", "ECG"),
    *("Nasal pressure", "Thorax", "Abdomen", "SpO2", "Leg"),
)
_FULL = (
    *("F4-M1", "C4-M1", "O2-M1", "F3-M2", "C3-M2", "O1-M2", *_EYES, "Chin", "ECG"),
    *("Nasal pressure", "Airflow", "Thorax", "Abdomen", "SpO2", "Pulse", "Leg L", "Leg R"),
)
_USUAL_RMS = {"C4-M1": 18.0, "Chin": 4.0}
_SCALES = {
    "ECG": ("uV", (-4000, 4000)),
    "Nasal pressure": ("cmH2O", (-4, 4)),
    "SpO2": ("%", (0, 128)),
    "Pulse": ("bpm", (0, 256)),
}


def simulate_night(
    path: Path | str,
    *,
    seed: int = 0,
    hours: float = 8.0,
    lab: Lab = _USUAL_LAB,
    annotate: bool = False,
    progress: Progress = no_progress,
) -> Scoring:
    """Write an EDF+ night and return the truth about it.

    The file's annotations hold the stages and all events but the arousals, which `annotate` adds.
    """
    path, seconds = Path(path), round(hours * 3600)
    if seconds < 1 or lab.arousals_per_hour <= 0:
        raise SleepReviewError("A simulated night needs a length and an arousal rate above zero.")
    if unknown := set(lab.faults) - set(LeadFault):
        raise SleepReviewError(f"{min(unknown)!r} is no fault. Use: {', '.join(LeadFault)}.")
    planning, drawing = np.random.default_rng(seed).spawn(2)
    plan = plan_night(planning, float(seconds), lab)
    truth = plan.scoring(lab)
    events = tuple(event for event in truth.events if annotate or event.kind is not Kind.AROUSAL)
    labels = _FULL if lab.full_montage else _USUAL
    channels = [Channel(n, RATE, *_SCALES.get(n, ("uV", (-1600, 1600)))) for n in labels]
    blocks = _blocks(drawing, plan, labels, lab, progress)
    with naming(path), atomic_path(path) as scratch, scratch.open("wb") as file:
        write_night(file, channels, seconds, blocks, replace(truth, events=events), seed)
    return truth


def _blocks(
    rng: np.random.Generator, plan: Plan, labels: Sequence[str], lab: Lab, progress: Progress
) -> Iterator[dict[str, Samples]]:
    head_leads = [label for label in labels if "-M" in label]
    head, artefacts = Head(rng, plan, head_leads, lab), Artefacts(rng, plan, head_leads)
    muscles, lungs, heart = Muscles(rng, plan), Lungs(rng, plan), Heart(rng, plan)
    for now in _moments(plan):
        progress(now.start / plan.duration, "Simulating a night")
        moving = artefacts.movement.at(now.start)
        signals = lungs.next(now, moving)
        signals |= heart.next(now, signals["volume"], moving)
        signals |= muscles.next(now, moving, signals["ECG"])
        signals |= head.next(now, signals["scalp"], signals["ECG"])
        artefacts.spoil(signals, now.start, moving)
        for fault in map(LeadFault, lab.faults):
            label = "Chin" if fault is LeadFault.SLOW_CHIN else "C4-M1"
            signals[label] = fault.spoil(signals[label], now.start, RATE, _USUAL_RMS[label])
        yield signals


def _moments(plan: Plan) -> Iterator[BlockState]:
    arousals = plan.arousals + plan.near_misses
    bumps = [Bump(a.onset, a.onset + a.duration - 0.5, a.strength) for a in arousals]
    aroused, strength = Envelope(b._replace(height=1.0) for b in bumps), Envelope(bumps)
    stages = StageMix(plan.hypnogram)
    for block in range(ceil(plan.duration / BLOCK_SECONDS)):
        start = float(block * BLOCK_SECONDS)
        yield BlockState(
            start, stages.at(start), np.minimum(aroused.at(start), 1), strength.at(start)
        )
