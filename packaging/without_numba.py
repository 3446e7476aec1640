"""Stands in for numba in the bundle, which would otherwise carry a compiler for one function.

Automatic staging imports antropy, and antropy imports numba. Of the functions that it compiles,
staging calls only Higuchi's fractal dimension, and that one is here in numpy. The others stay
plain Python: slow, but right. There is no `prange`, so MNE goes on as if numba were missing.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Function = Callable[..., Any]

types = SimpleNamespace(Array=lambda *_, **__: None, float64=None, int32=None)


def jit(*_signature: object, **_options: object) -> Callable[[Function], Function]:
    def compiled(function: Function) -> Function:
        return higuchi_dimension if function.__name__ == "_higuchi_fd" else function

    return compiled


def higuchi_dimension(x: "NDArray[np.float64]", kmax: int) -> float:
    """The slope of the curve's log length against log 1/k, for lags k from 1 to `kmax`."""
    import numpy as np

    lags, lengths = np.arange(1, kmax + 1), []
    for lag in lags:
        steps = np.abs(x[lag:] - x[:-lag])
        offsets = np.arange(len(steps)) % lag
        means = np.bincount(offsets, steps) / np.bincount(offsets)
        lengths.append(means.mean() * (len(x) - 1) / lag**2)
    scales = -np.log(lags)
    scales -= scales.mean()
    # A flat epoch has no length, and so no dimension.
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(scales @ np.log(lengths) / (scales @ scales))
