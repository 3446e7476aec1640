from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sleepreview.detection import score_night
from sleepreview.detection.model import default_model, published_model
from sleepreview.detection.networks.unet import CONTEXT
from sleepreview.domain import Channel, Kind, Recording, Spans
from sleepreview.signals import choose_leads, lead_rate, read_lead

MODEL, PUBLISHED = default_model(), published_model()
LABELS = ("C4-M1", "E1-M2", "Chin")


@dataclass
class Arrays:
    signals: list

    def read(self, channel, first, last):
        return self.signals[channel][first:last]


def in_memory(signals, gaps=(), simulated=True):
    """A recording from {label: (samples, rate)}."""
    channels = tuple(Channel(label, rate, "uV") for label, (_, rate) in signals.items())
    arrays = [np.asarray(samples, np.float32) for samples, _ in signals.values()]
    duration = len(arrays[0]) / channels[0].rate
    source = Arrays(arrays)
    return Recording(
        Path("night.edf"), channels, duration, source, gaps=Spans(gaps), simulated=simulated
    )


def signals_of(recording, stop=None):
    return {label: (recording.read(label, 0, stop), 200.0) for label in LABELS}


def at_rate(samples, rate):
    """A 200 Hz signal at another rate, by plain interpolation."""
    times = np.arange(round(len(samples) / 200 * rate)) / rate
    return np.interp(times, np.arange(len(samples)) / 200, samples), rate


def leads_of(recording, model=MODEL):
    return choose_leads(recording, model.card.slots)


def scored(recording, model=MODEL, **options):
    return score_night(recording, model, leads_of(recording, model), **options)


def track(scores):
    return scores.tracks[Kind.AROUSAL]


def publishers_input(recording):
    from psgscoring import arousal_unet

    arguments = []
    for lead in leads_of(recording).values():
        if lead is None:
            arguments += [np.zeros(round(recording.duration * 50)), 50]
        else:
            arguments += [read_lead(recording, lead), lead_rate(recording, lead)]
    return arousal_unet.prepare_input(*arguments)


def onnxruntime_scores(inputs):
    from psgscoring import arousal_unet

    return arousal_unet.predict(inputs, 1, "unet_v2")


def mirrored_scores(inputs):
    mirrored = np.pad(inputs, ((0, 0), (CONTEXT, CONTEXT)), "reflect")
    return onnxruntime_scores(mirrored)[CONTEXT:-CONTEXT]
