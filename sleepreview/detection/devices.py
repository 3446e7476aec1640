"""Where a network runs."""

import atexit
import gc
import os
import re
import sys
from pathlib import Path

from sleepreview.domain import SleepReviewError

CPU = "cpu"
# Out of memory and driver faults are RuntimeErrors; a missing backend asserts, and MPS refuses
# what it lacks with a TypeError.
GPU_FAULTS = (RuntimeError, AssertionError, TypeError, FloatingPointError)


def gpu_failure(device: str, error: BaseException) -> str:
    cause = "ran out of memory" if "out of memory" in str(error).lower() else "failed"
    return f"The GPU ({device}) {cause}; the CPU was used instead."


def has_nvidia_card() -> bool:
    """By the driver's own files, so that it works with a torch that knows no CUDA."""
    if sys.platform == "win32":
        return Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "nvcuda.dll").exists()
    return Path("/proc/driver/nvidia/version").exists()


def _may_have_gpu() -> bool:
    """False where no GPU's driver is installed, so that torch need not be loaded to ask."""
    if sys.platform == "darwin" or has_nvidia_card():
        return True
    if sys.platform == "win32":
        system = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32")
        return any(system.glob("amdhip64*.dll"))
    # NVIDIA in a container, AMD, any card under WSL, and NVIDIA's Jetson.
    return any(Path("/dev", name).exists() for name in ("nvidiactl", "kfd", "dxg", "nvmap"))


def unused_card_advice() -> str | None:
    """What to do about an NVIDIA card that torch cannot use."""
    if not has_nvidia_card():
        return None
    import torch

    if torch.cuda.device_count():
        return None
    remedy = "Update the card's driver."
    if torch.version.cuda is None:
        remedy = (
            "This torch was built without CUDA. Install the CUDA build into SleepReview's "
            "environment, with the command that pytorch.org/get-started gives."
        )
    return f"There is an NVIDIA card, but the model runs on the CPU. {remedy}"


def check_device(name: str) -> str:
    """The name, tidied, if it is one. Needs no torch."""
    if not re.fullmatch(r"auto|cpu|mps|cuda(:\d{1,2})?", tidy := name.strip().lower()):
        raise SleepReviewError(f"{name!r} is not a device. Use auto, cpu, cuda, cuda:N or mps.")
    return tidy


def load_torch() -> None:
    """Import torch without the garbage collector, which would spend half a second on its
    objects: while they are made, and again when the process ends.
    """
    if "torch" in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        import torch  # noqa: F401
    finally:
        gc.enable()
    atexit.register(gc.freeze)


def gpus() -> list[str]:
    load_torch()
    import torch

    found = [f"cuda:{index}" for index in range(torch.cuda.device_count())]
    return [*found, "mps"] if torch.backends.mps.is_available() else found


def choose_device(name: str) -> tuple[str, tuple[str, ...]]:
    """The device to start on, and a warning if that is not the one asked for."""
    name = check_device(name)
    if name == CPU:
        return CPU, ()
    worth_asking = name != "auto" or "torch" in sys.modules or _may_have_gpu()
    for gpu in gpus() if worth_asking else ():
        if name in ("auto", gpu, gpu.partition(":")[0]):
            return gpu, ()
    notes = (
        [] if name == "auto" else [f"The device {name} is not available; the CPU was used instead."]
    )
    return CPU, (*notes, *filter(None, [unused_card_advice()]))
