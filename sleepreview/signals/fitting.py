"""Fits a trace to its lane, for a night in which the usual sensitivity does not suit."""

from dataclasses import replace

from sleepreview.domain import Recording
from sleepreview.signals.montage import NUMERIC_ROLES, Scale, Trace, measure_scale
from sleepreview.signals.roles import Role

# A fitted trace fills about half its lane, so at this ratio it runs through both neighbours.
_SWAMPING = 5.0


def fitted_scale(recording: Recording, trace: Trace) -> Scale:
    return measure_scale(recording, replace(trace, sensitivity=None))


def scale_if_swamping(recording: Recording, trace: Trace) -> Scale | None:
    """The fitted scale, where the trace's own would hide its neighbours for most of the night."""
    if trace.sensitivity is None or trace.lead.role in (*NUMERIC_ROLES, Role.POSITION):
        return None
    fitted = fitted_scale(recording, trace)
    return fitted if fitted.span >= _SWAMPING * trace.sensitivity else None
