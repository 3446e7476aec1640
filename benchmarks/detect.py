"""Detection on a simulated night, beside psgscoring (the same weights in onnxruntime).

    python benchmarks/detect.py [--json] [--hours 8] [--threads 2] [--repeats 3]

Every measurement is a fresh process with an empty workspace, and the two sides take turns.
"From the file" leaves out imports; the whole process includes them. Memory is the process's
peak resident size. The fastest of the repeats counts. Needs Linux or macOS.
"""

import argparse
import compileall
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

LABELS = ("C4-M1", "E1-M2", "Chin")
LONGER = 10


def simulate(night: str, hours: str) -> dict[str, Any]:
    from sleepreview.simulation import simulate_night

    simulate_night(Path(night), seed=1, hours=float(hours))
    return {}


def _peer_arguments(night: str) -> tuple[Any, float, Any, float, Any, float]:
    import edfio

    edf = edfio.read_edf(night)
    eeg, eog, emg = ((it.data, it.sampling_frequency) for it in map(edf.get_signal, LABELS))
    return *eeg, *eog, *emg


def _threads() -> int:
    return int(os.environ["OMP_NUM_THREADS"])


def _preload(*modules: str) -> None:
    for module in modules:
        __import__(module)


def _clocks() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


def _usage(started: tuple[float, float]) -> dict[str, Any]:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    mib = peak / (2**20 if sys.platform == "darwin" else 2**10)
    seconds, cpu = (now - then for now, then in zip(_clocks(), started, strict=True))
    return {"seconds": seconds, "cpu": cpu, "mib": mib}


def peer(night: str) -> dict[str, Any]:
    from psgscoring.arousal_unet import detect_arousals_unet

    _preload("edfio", "onnxruntime", "mne.filter", "scipy.signal", "psgscoring.arousal")
    started = _clocks()
    arguments = _peer_arguments(night)
    asleep = ["N2"] * int(len(arguments[0]) / arguments[1] / 30 + 1)
    result = detect_arousals_unet(*arguments, asleep, threads=_threads(), weight="unet_v2")
    if not result["success"]:
        raise RuntimeError(result["error"])
    return _usage(started)


def ours(night: str) -> dict[str, Any]:
    from sleepreview.formats import open_recording
    from sleepreview.workspace import Workspace, detect_night

    _preload("sleepreview.detection.networks.unet")
    started = _clocks()
    detect_night(Workspace(), open_recording(Path(night)), device="cpu")
    return _usage(started)


def first_scores(night: str) -> dict[str, Any]:
    """As the window runs it: in a new process, from the middle of the night."""
    from sleepreview.detection import DetectionJob
    from sleepreview.formats import open_recording
    from sleepreview.signals import choose_leads
    from sleepreview.workspace import Workspace, lab_model

    workspace, recording = Workspace(), open_recording(Path(night))
    model = lab_model(workspace)
    leads, started = choose_leads(recording, model.card.slots), _clocks()
    middle, cache = recording.duration / 2, workspace.cache_folder
    job = DetectionJob(recording, "", model, leads, cache, device="cpu", first_at=middle)
    while job.scores is None:
        time.sleep(0.01)
        if job.poll() and job.error:
            raise RuntimeError(job.error)
    job.cancel()
    return _usage(started)


def equality(night: str) -> dict[str, Any]:
    """The published chain against the peer. Conditioning changes the scores on purpose."""
    import numpy as np
    from psgscoring import arousal_unet

    from sleepreview.detection.architecture import architecture_of
    from sleepreview.detection.model import published_model
    from sleepreview.formats import open_recording
    from sleepreview.workspace import Workspace, detect_night

    recording = open_recording(Path(night))
    found = detect_night(Workspace(), recording, model=published_model(), device="cpu")
    (scores,) = found.scores.tracks.values()
    inputs = {
        "network": architecture_of(found.model.card).prepare(recording, found.leads),
        "chain": arousal_unet.prepare_input(*_peer_arguments(night)),
    }
    return {
        name: float(np.abs(scores - arousal_unet.predict(x, _threads(), "unet_v2")).max())
        for name, x in inputs.items()
    }


STEPS = {step.__name__: step for step in (simulate, peer, ours, first_scores, equality)}


def _process(*arguments: object) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as workspace:
        command = [sys.executable, *map(str, arguments)]
        environment = {
            **os.environ,
            "SLEEPREVIEW_WORKSPACE": workspace,
            "SLEEPREVIEW_HOME": workspace,
        }
        started, cpu = time.perf_counter(), sum(os.times()[2:4])
        output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
        seconds, cpu = time.perf_counter() - started, sum(os.times()[2:4]) - cpu
        return {**json.loads(output), "process": seconds, "process_cpu": cpu}


def _step(*arguments: object) -> dict[str, Any]:
    return _process(__file__, "--step", *arguments)


def measure(folder: Path, hours: float, repeats: int) -> dict[str, Any]:
    night, long_night = folder / "night.edf", folder / "long.edf"
    _step("simulate", night, hours)
    command = ("-m", "sleepreview", "detect", night, "--device", "cpu", "--json")
    rounds = [
        (
            _step("peer", night),
            _step("ours", night),
            _process(*command),
            _step("first_scores", night),
        )
        for _ in range(repeats)
    ]

    def best(side: int, figure: str) -> float:
        return float(min(sides[side][figure] for sides in rounds))

    def versus(theirs: float, own: float) -> dict[str, float]:
        return {"peer": theirs, "sleepreview": own, "peer_over_sleepreview": theirs / own}

    _step("simulate", long_night, hours * LONGER)
    longer, difference = _step("ours", long_night), _step("equality", night)
    return {
        "night": f"simulated, {hours:g} h, 13 channels at 200 Hz",
        "threads": _threads(),
        "seconds_from_the_file": versus(best(0, "seconds"), best(1, "seconds")),
        "cpu_seconds_from_the_file": versus(best(0, "cpu"), best(1, "cpu")),
        "peak_mib": versus(best(0, "mib"), best(1, "mib")),
        "seconds_whole_process": versus(best(0, "process"), best(2, "process")),
        "cpu_seconds_whole_process": versus(best(0, "process_cpu"), best(2, "process_cpu")),
        "seconds_to_first_scores_in_the_background": best(3, "seconds"),
        "ten_times_the_length": {
            "seconds": longer["seconds"],
            "peak_mib": longer["mib"],
            "time_ratio": longer["seconds"] / best(1, "seconds"),
            "cpu_ratio": longer["cpu"] / best(1, "cpu"),
            "memory_ratio": longer["mib"] / best(1, "mib"),
        },
        "largest_score_difference": {name: difference[name] for name in ("network", "chain")},
    }


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {_text(item)}" for key, item in value.items())
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--step", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step:
        print(json.dumps(STEPS[options.step[0]](*options.step[1:])))
        return
    # pip has compiled the peer, and compiles us too unless the installation is editable.
    compileall.compile_dir(Path(__file__).parents[1] / "sleepreview", quiet=2)
    os.environ["OMP_NUM_THREADS"] = str(options.threads)
    with tempfile.TemporaryDirectory() as folder:
        result = measure(Path(folder), options.hours, options.repeats)
    lines = (f"{key.replace('_', ' ')}: {_text(value)}" for key, value in result.items())
    print(json.dumps(result) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
