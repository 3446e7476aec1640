"""Knows a night by its content. Reviews are stored under this value: it must never change."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Recording
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.edf.joined import edf_parts
from sleepreview.formats.through_mne import MneSource
from sleepreview.formats.wfdb.recording import WfdbSource

_PIECE = 2**23
_READ = 2**19
_SECONDS = 600


def fingerprint(recording: Recording) -> str:
    """SHA-256 over the SHA-256 of each 8 MiB piece of each file, so that two cores can share it."""
    total = hashlib.sha256(b"SleepReview fingerprint 1\n")
    with ThreadPoolExecutor(2) as pool:
        for part in _parts(recording):
            if isinstance(part, bytes):
                total.update(len(part).to_bytes(8, "little") + hashlib.sha256(part).digest())
                continue
            total.update(part.size.to_bytes(8, "little"))
            starts = range(0, part.size, _PIECE)
            for digest in pool.map(_hash_piece, [part] * len(starts), starts):
                total.update(digest)
    return total.hexdigest()


def sample_print(recording: Recording) -> str | None:
    """Equal for the same signals under any header, annotations, record size or channel order.

    None where every channel is constant, which would make all empty recordings one night.
    """
    digests = [hashlib.sha256(f"{channel.rate:.6g}".encode()) for channel in recording.channels]
    varies = False
    with ThreadPoolExecutor(2) as pool:
        for batch in _samples(recording):
            varies = varies or any(values.size and np.ptp(values) != 0 for values in batch)
            list(pool.map(_take_in, digests, batch))
    gaps = [(round(start, 2), round(end, 2)) for start, end in recording.gaps]
    channels = sorted(digest.hexdigest() for digest in digests)
    return hashlib.sha256(ascii((channels, gaps)).encode()).hexdigest() if varies else None


def _take_in(digest: "hashlib._Hash", values: NDArray[Any]) -> None:
    # The low 16 bits are the same in a BDF copy of an EDF, and tell any two nights apart.
    digest.update(np.ascontiguousarray(values, "<i2" if values.dtype.kind == "i" else "<f4").data)


def _samples(recording: Recording) -> Iterator[Sequence[NDArray[Any]]]:
    """Batches of every channel's values: the stored ones of an EDF, else the physical ones."""
    parts = edf_parts(recording)
    for edf in (part.source.edf for part in parts):
        step = max(1, _PIECE // edf.header.stride)
        for first in range(0, edf.header.records, step):
            yield edf.digital(first, min(first + step, edf.header.records))
    for start in () if parts else range(0, ceil(recording.duration), _SECONDS):
        stop = min(start + _SECONDS, recording.duration)
        yield [np.nan_to_num(recording.read(c.label, start, stop)) for c in recording.channels]


def _parts(recording: Recording) -> list[OpenFile | bytes]:
    source = recording.source
    if parts := edf_parts(recording):
        return [part.source.edf.file for part in parts]
    if isinstance(source, WfdbSource | MneSource):
        return source.content
    return [OpenFile(path) for path in recording.files or (recording.path,)]


def _hash_piece(file: OpenFile, start: int) -> bytes:
    digest, end = hashlib.sha256(), min(start + _PIECE, file.size)
    for offset in range(start, end, _READ):
        digest.update(file.read(offset, min(_READ, end - offset)).data)
    return digest.digest()
