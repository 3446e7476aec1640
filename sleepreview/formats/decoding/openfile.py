"""A file held open and read at any position, from any thread.

Not memory-mapped: a mapped file that shrinks or drops off the network kills the process.
"""

import contextlib
import os
import stat
import sys
import threading
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import FileError, naming

Bytes = NDArray[np.uint8]

_AGAIN = "Close the night and open it again; no decision is lost"
_SHORTER = "the file has become shorter since it was opened"
_BLOCK = 2**19  # Stays in the processor's cache.
_WORTH_SKIPPING = 2**14  # Copying this much costs about one system call.


_PROBES, _PROBE_BYTES = 16, 1024
_OPEN: "weakref.WeakSet[OpenFile]" = weakref.WeakSet()
_OPEN_LOCK = threading.Lock()


def let_go_of(path: Path) -> None:
    """Close whatever still reads that file. A traceback can keep a reader alive for long."""
    with _OPEN_LOCK:
        readers = [file for file in _OPEN if file.path == path]
    for file in readers:
        file.close()


class OpenFile:
    """Refuses to read on once the file has changed, so that no two files' contents get mixed."""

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
            self._status = os.fstat(self._file.fileno())
        self.size = self._status.st_size
        self._touched = self._status.st_ctime_ns
        self._lock = threading.Lock()
        self._probed: bytes | None = None
        self._successor: OpenFile | None = None
        with _OPEN_LOCK:
            _OPEN.add(self)

    @property
    def stamp(self) -> tuple[object, ...]:
        it = self._status
        return str(self.path.absolute()), it.st_size, it.st_mtime_ns, it.st_ctime_ns, it.st_ino

    @property
    def identity(self) -> object:
        return self.size, self._status.st_mtime_ns, zlib.crc32(self._probed or b"")

    def held(self) -> Self:
        """Remember bytes from all over the file, which tell it from one of its size and date."""
        with naming(self.path):
            self._probed = self._probe()
        return self

    def verify(self) -> None:
        with naming(self.path):
            self._reopen_if_stale()
            self._refuse_if_changed()
            if not self.path.exists():
                return
            now = OpenFile(self.path)
            same = now.stamp == self.stamp or now.held().identity == self.identity
            now.close()
        if not same:
            raise FileError(self.path, f"another file has taken this name. {_AGAIN}")

    def close(self) -> None:
        self._file.close()

    def _probe(self) -> bytes:
        step = max(_PROBE_BYTES, self.size // _PROBES)
        parts = []
        for offset in range(0, self.size, step):
            parts.append(np.empty(min(_PROBE_BYTES, self.size - offset), np.uint8))
            self._fill(parts[-1], offset)
        return b"".join(part.tobytes() for part in parts)

    def _refuse_if_changed(self) -> None:
        if self._file.closed:
            raise FileError(self.path, "the recording has been closed")
        now = os.fstat(self._file.fileno())
        if now.st_size < self.size:
            raise FileError(self.path, _SHORTER)
        same = (now.st_size, now.st_mtime_ns) == (self.size, self._status.st_mtime_ns)
        # A copy can bring its own date along; a mere rename touches the file too.
        if same and now.st_ctime_ns != self._touched and self._probed is not None:
            same = self._probe() == self._probed
        if not same:
            raise FileError(self.path, f"the file has been changed since it was opened. {_AGAIN}")
        self._touched = now.st_ctime_ns

    def _reopen_if_stale(self) -> None:
        """A drive that has dropped and come back no longer knows the handle."""
        try:
            if not self._file.closed:
                os.fstat(self._file.fileno())
        except OSError:
            now = OpenFile(self.path).held()
            if now.identity != self.identity:
                raise FileError(self.path, f"another file has taken this name. {_AGAIN}") from None
            with contextlib.suppress(OSError):
                self._file.close()
            self._file, self._successor = now._file, now

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        with naming(self.path):
            self._reopen_if_stale()
            try:
                yield
            except ValueError:
                # Another thread may have closed it.
                self._refuse_if_changed()
                raise
            self._refuse_if_changed()

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenFile, (self.path,)

    def head(self, count: int) -> bytes:
        """The first `count` bytes, or fewer if the file is shorter."""
        return self.read(0, min(count, self.size)).tobytes()

    def read(self, offset: int, count: int) -> Bytes:
        data = np.empty(count, np.uint8)
        with self._reading():
            self._fill(data, offset)
        return data

    def columns(self, offset: int, stride: int, rows: int, first: int, width: int) -> Bytes:
        """Bytes `first` to `first + width` of each of `rows` records that are `stride` long."""
        if width == stride:
            return self.read(offset, rows * stride).reshape(rows, stride)
        result = np.empty((rows, width), np.uint8)
        with self._reading():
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
                raise FileError(self.path, _SHORTER)
            view, offset = view[count:], offset + count

    def _read_into(self, view: memoryview, offset: int) -> int:
        if sys.platform != "win32" and hasattr(os, "preadv"):
            return os.preadv(self._file.fileno(), [view], offset)
        with self._lock:
            self._file.seek(offset)
            return self._file.readinto(view) or 0
