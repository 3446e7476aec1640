"""Runs a model over a night: around its gaps, and on the CPU if the GPU gives up."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sleepreview.detection.architecture import Leads, Pass, Piece, architecture_of
from sleepreview.detection.devices import (
    CPU,
    GPU_FAULTS,
    check_device,
    choose_device,
    gpu_failure,
)
from sleepreview.detection.inputs import usable_inputs
from sleepreview.detection.model import Model
from sleepreview.detection.scores import GrowingScores, Scores, Update, silenced
from sleepreview.detection.timeline import Timeline
from sleepreview.domain import FileError, Progress, Recording, no_progress


def score_night(
    recording: Recording,
    model: Model,
    leads: Leads,
    *,
    device: str = "auto",
    progress: Progress = no_progress,
) -> Scores:
    """The model's scores for a whole recording, computed in this process."""
    growing = GrowingScores(model.card, recording.duration, recording.recorded)
    for update in score_updates(recording, model, leads, device, lambda: 0.0, progress):
        growing.add(update)
    return growing.complete()


def score_updates(
    recording: Recording,
    model: Model,
    leads: Leads,
    device: str,
    focus: Callable[[], float],
    progress: Progress,
) -> Iterator[Update]:
    """Scores as they are found, from the time that `focus` gives onward."""
    check_device(device)
    if not recording.recorded:
        raise FileError(recording.path, "the recording holds no samples")
    progress(0.0, "Loading the model")
    timeline, rate = Timeline(recording), model.card.score_rate
    inputs = usable_inputs(timeline.joined, model.card, leads)
    not_scorable = timeline.true_spans(inputs.not_scorable)
    device, notes = choose_device(device)
    work = Pass(
        timeline.joined, inputs.leads, device, lambda: timeline.joined_time(focus()), progress
    )
    for (first, values), used, failure in _with_fallback(model, work):
        warnings = (*inputs.warnings, *notes, *failure)
        silenced(values, first, rate, inputs.not_scorable)
        for index, part in timeline.stretches(first, first + values.shape[1], rate):
            yield Update(index, values[:, part], used, inputs.missing, warnings, not_scorable)
    progress(1.0, "Done")


def _with_fallback(model: Model, work: Pass) -> Iterator[tuple[Piece, str, tuple[str, ...]]]:
    failure: tuple[str, ...] = ()
    if work.device != CPU:
        try:
            yield from ((piece, work.device, ()) for piece in _on_gpu(model, work))
            return
        except GPU_FAULTS as error:
            failure = (gpu_failure(work.device, error),)
    try:
        yield from ((piece, CPU, failure) for piece in _checked(model, replace(work, device=CPU)))
    except FloatingPointError as error:
        cause = f"the model {model.name} gave scores that are not numbers"
        raise FileError(work.recording.path, cause) from error


def _on_gpu(model: Model, work: Pass) -> Iterator[Piece]:
    import torch

    # cuDNN would otherwise convolve with 10-bit mantissas, and scores would depend on the device.
    with torch.backends.cudnn.flags(enabled=True, allow_tf32=False):
        yield from _checked(model, work)


def _checked(model: Model, work: Pass) -> Iterator[Piece]:
    for first, values in architecture_of(model.card).stream(model, work):
        # NaN means "not recorded" from here on, so it must not hide a failure.
        if not np.isfinite(values).all():
            raise FloatingPointError
        yield first, values
