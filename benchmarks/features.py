"""Time the BiLSTM's 465 features on a simulated night. Target: under 60 s for 8 h.

The peer is the textbook scattering transform, every path at the full rate with SciPy's FFT. It
runs on one signal for a quarter of an hour and is scaled up, and leaves out the other 75 features.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.fft import fft, fftfreq, ifft

from sleepreview.detection.features.catalogue import SETS, slots_of
from sleepreview.detection.features.scattering import PATHS
from sleepreview.detection.features.windows import RATE, WINDOW, triangle
from sleepreview.detection.networks.bilstm import FeatureBiLstm
from sleepreview.formats import open_recording
from sleepreview.signals import choose_leads
from sleepreview.simulation import Lab, simulate_night

PEER_HOURS = 0.25


def timed(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def full_rate_scattering(signal: np.ndarray) -> Callable[[], object]:
    frequencies = fftfreq(len(signal), 1 / RATE)
    wavelets = {wavelet for path in PATHS for wavelet in path}
    gains = {w: (w.response(frequencies) * (frequencies > 0)).astype(np.float32) for w in wavelets}

    def run() -> list[np.ndarray]:
        spectra: dict[tuple[object, ...], np.ndarray] = {(): fft(signal)}
        means = []
        for path in PATHS[1:]:
            envelope = np.abs(ifft(spectra[path[:-1]] * gains[path[-1]]))
            means.append(envelope.reshape(-1, WINDOW) @ triangle(WINDOW))
            if len(path) == 1:
                spectra[path] = fft(envelope)
        return means

    return run


def measure(hours: float) -> dict[str, float]:
    architecture = FeatureBiLstm(FeatureBiLstm.example())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "night.edf"
        _, simulating = timed(lambda: simulate_night(path, hours=hours, lab=Lab(full_montage=True)))
        recording = open_recording(path)
        leads = choose_leads(recording, architecture.card.slots)
        wall, cpu = timed(lambda: architecture.prepare(recording, leads))
        sample = np.nan_to_num(recording.read("ECG", 0, PEER_HOURS * 3600))
    scale = hours / PEER_HOURS * len(slots_of(SETS["scattering"]))
    peer = timed(full_rate_scattering(sample))[1] * scale
    return {
        "hours": hours,
        "features": len(architecture.features),
        "seconds": round(wall, 2),
        "cpu_seconds": round(cpu, 2),
        "target_seconds": 60 * hours / 8,
        "peer_cpu_seconds": round(peer, 2),
        "cpu_ratio_to_peer": round(cpu / peer, 3),
        "simulation_cpu_seconds": round(simulating, 2),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    result = measure(arguments.hours)
    lines = "\n".join(f"{name}: {value}" for name, value in result.items())
    print(json.dumps(result) if arguments.json else lines)
