"""A file held open and read at any position, from any thread.

Not memory-mapped: a mapped file that shrinks or drops off the network kills the process.
"""

import os
import stat
import sys
import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import FileError, naming

Bytes = NDArray[np.uint8]

_BLOCK = 2**19  # Stays in the processor's cache.
_WORTH_SKIPPING = 2**14  # Copying this much costs about one system call.


class OpenFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with naming(path):
            mode = path.stat().st_mode
            if stat.S_ISDIR(mode):
                raise FileError(path, "this is a folder, not a file")
            if not stat.S_ISREG(mode):
                raise FileError(path, "this is not an ordinary file")
            self._file = path.open("rb", buffering=0)
            weakref.finalize(self, self._file.close)
            self.size = os.fstat(self._file.fileno()).st_size
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenFile, (self.path,)

    def head(self, count: int) -> bytes:
        """The first `count` bytes, or fewer if the file is shorter."""
        return self.read(0, min(count, self.size)).tobytes()

    def read(self, offset: int, count: int) -> Bytes:
        data = np.empty(count, np.uint8)
        with naming(self.path):
            self._fill(data, offset)
        return data

    def columns(self, offset: int, stride: int, rows: int, first: int, width: int) -> Bytes:
        """Bytes `first` to `first + width` of each of `rows` records that are `stride` long."""
        if width == stride:
            return self.read(offset, rows * stride).reshape(rows, stride)
        result = np.empty((rows, width), np.uint8)
        with naming(self.path):
            if stride - width > _WORTH_SKIPPING:
                for index, row in enumerate(result):
                    self._fill(row, offset + index * stride + first)
                return result
            step = max(1, _BLOCK // stride)
            block = np.empty((min(step, rows), stride), np.uint8)
            # As one item a row, numpy copies each row in one move instead of byte by byte.
            item = np.dtype((np.void, width))
            for index in range(0, rows, step):
                part = block[: rows - index]
                self._fill(part.reshape(-1), offset + index * stride)
                result[index : index + step].view(item)[:] = part[:, first : first + width].view(
                    item
                )
        return result

    def _fill(self, target: Bytes, offset: int) -> None:
        view = target.data
        while view.nbytes:
            count = self._read_into(view, offset)
            if not count:
                raise FileError(self.path, "the file has become shorter since it was opened")
            view, offset = view[count:], offset + count

    def _read_into(self, view: memoryview, offset: int) -> int:
        if sys.platform != "win32" and hasattr(os, "preadv"):
            return os.preadv(self._file.fileno(), [view], offset)
        with self._lock:
            self._file.seek(offset)
            return self._file.readinto(view) or 0
