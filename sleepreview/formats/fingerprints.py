"""Knows a night by its content. Reviews are stored under this value: it must never change."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

from sleepreview.domain import Recording
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.edf.recording import EdfSource
from sleepreview.formats.through_mne import MneSource
from sleepreview.formats.wfdb.recording import WfdbSource

_PIECE = 2**23
_READ = 2**19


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


def _parts(recording: Recording) -> list[OpenFile | bytes]:
    source = recording.source
    if isinstance(source, EdfSource):
        return [source.edf.file]
    if isinstance(source, WfdbSource | MneSource):
        return source.content
    return [OpenFile(path) for path in recording.files or (recording.path,)]


def _hash_piece(file: OpenFile, start: int) -> bytes:
    digest, end = hashlib.sha256(), min(start + _PIECE, file.size)
    for offset in range(start, end, _READ):
        digest.update(file.read(offset, min(_READ, end - offset)).data)
    return digest.digest()
