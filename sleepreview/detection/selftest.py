"""Runs the default model on a moment of noise, to show that this installation can."""

import os
from typing import Any

import numpy as np

from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.devices import choose_device, gpus
from sleepreview.detection.model import default_model
from sleepreview.domain import SleepReviewError

_TOLERANCE = 0.001
_LONG, _SHORT, _COMPARED = 40_960, 8192, 3072


def device_report(problems: list[str]) -> dict[str, Any]:
    """The devices that torch sees. What does not work is added to `problems`."""
    try:
        import torch
    except (ImportError, OSError) as error:
        windows = " On Windows it needs Microsoft's Visual C++ Redistributable (vc_redist.x64.exe)."
        problems.append(f"torch cannot be loaded: {error}{windows if os.name == 'nt' else ''}")
        return {}
    device, advice = choose_device("auto")
    problems += advice
    try:
        _compare(device)
    except (SleepReviewError, RuntimeError) as error:
        problems.append(f"The default model does not run on {device}: {error}")
    return {
        "used": device,
        "gpus": gpus(),
        "cuda": torch.version.cuda,
        "threads": torch.get_num_threads(),
        "instructions": torch.backends.cpu.get_cpu_capability(),
    }


def _compare(device: str) -> None:
    model = default_model()
    architecture = architecture_of(model.card)
    network = architecture.load(model)
    noise = np.random.default_rng(0).standard_normal((len(model.card.slots), _LONG), np.float32)
    # A short input takes the plain layers, and a long one the way that a night takes.
    plain = architecture.predict(network, noise[:, :_SHORT])
    there = architecture.predict(network.to(device), noise)
    if not np.allclose(plain[:, :_COMPARED], there[:, :_COMPARED], rtol=0, atol=_TOLERANCE):
        raise SleepReviewError("its scores are wrong")
