"""The target mask of the PhysioNet/CinC Challenge 2018."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import FileError
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.openfile import OpenFile

_RATE = 200
_PIECE = 2**20


def read_target_mask(path: Path) -> NDArray[np.int8]:
    """`data/arousals` of an `-arousal.mat`: for each sample 1, 0, or -1 where it is not scored.

    The mask is padded around each event. It serves the challenge's score; events are in `.arousal`.
    """
    import h5py

    OpenFile(path)
    try:
        with h5py.File(path, "r") as file:
            stored = file["data/arousals"]
            limits.check_length(path, stored.size / _RATE)
            if stored.ndim > 2 or stored.size != max(stored.shape):
                raise FileError(path, "its arousal mask is not one value a sample")
            mask = np.empty(stored.size, np.int8)
            for start in range(0, len(mask), _PIECE):
                part = slice(start, start + _PIECE)
                values = (stored[part] if len(stored) > 1 else stored[..., part]).reshape(-1)
                if not np.isin(values, (-1, 0, 1)).all():
                    raise FileError(path, "its arousal mask holds values other than 1, 0 and -1")
                mask[part] = values
    except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise FileError(path, "it is not a MATLAB 7.3 file that holds data/arousals") from error
    return mask
