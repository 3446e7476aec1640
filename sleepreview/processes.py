"""Running a function in a child process, with progress, messages, cancel and errors."""

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import wait
from typing import Any, TypeVar

from sleepreview.domain import CancelledError, Progress, SleepReviewError, no_progress

Result = TypeVar("Result")

_DIED = "The background process stopped unexpectedly. The computer may have run out of memory."
_WRITER_WAIT = 5.0


class Link:
    """The child's side. `inbox` receives what the parent sends."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._sending = threading.Lock()
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def progress(self, share: float, doing: str) -> None:
        self._post("progress", (share, doing))

    def send(self, message: object) -> None:
        self._post("message", message)

    def _post(self, tag: str, content: object) -> None:
        with self._sending, contextlib.suppress(ConnectionError):
            self._connection.send((tag, content))

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self.inbox.put(self._connection.recv())
        # The pipe closes however the parent ends, even if it is killed.
        os._exit(1)


class Child:
    """Runs `function(link, *arguments)` at low priority, in a process that dies with this one.

    The function must be importable, and its arguments and result picklable. Nothing blocks
    but `poll` with a timeout. The attributes change only in `poll` and `cancel`.
    """

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self.progress = 0.0
        self.doing = ""
        self.finished = False
        self.result: Any = None
        self.error: SleepReviewError | None = None
        self._received: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # Not among the process's arguments: on Windows, handing more than a few kilobytes to a
        # child that dies while starting blocks for ever.
        self.send((function, arguments))
        # Spawned, because a fork would inherit Qt's and torch's threads in an unknown state.
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        self.pid = self._process.pid
        theirs.close()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._listen, daemon=True).start()

    def poll(self, timeout: float = 0.0) -> list[Any]:
        """The child's new messages. Waits up to `timeout` seconds for the first news."""
        messages = []
        while not self.finished:
            try:
                tag, content = self._received.get(timeout=timeout)
            except queue.Empty:
                break
            timeout = 0.0
            if tag == "message":
                messages.append(content)
            elif tag == "progress":
                self.progress, self.doing = content
            elif tag == "result":
                self.result, self.progress, self.finished = content, 1.0, True
            else:
                self.error, self.finished = content, True
        return messages

    def send(self, message: object) -> None:
        """Put something into the child's inbox, if it still runs."""
        self._outbox.put(pickle.dumps(message))

    def cancel(self) -> None:
        if not self.finished:
            self.error, self.finished = CancelledError(), True
            self._process.kill()

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outbox.get()) is not None:
                self._connection.send_bytes(message)

    def _listen(self) -> None:
        # In a thread, so that a large message from a starved child never stalls the window.
        # The process is watched too: on Windows, the pipe outlives a child that never took it up.
        with contextlib.suppress(EOFError, OSError):
            while wait([self._connection, self._process.sentinel]) and self._connection.poll():
                self._received.put(self._connection.recv())
        self._received.put(("error", SleepReviewError(_DIED)))
        self._outbox.put(None)
        self._writer.join(_WRITER_WAIT)
        if not self._writer.is_alive():
            self._connection.close()
        self._process.join()


def run_in_process(
    function: Callable[..., Result], *arguments: object, progress: Progress = no_progress
) -> Result:
    """`function(*arguments, progress=...)` in a child. An error from `progress` stops it."""
    child = Child(_with_progress, function, *arguments)
    try:
        while not child.finished:
            child.poll(timeout=0.1)
            progress(child.progress, child.doing)
    finally:
        child.cancel()
    if child.error is not None:
        raise child.error
    result: Result = child.result
    return result


def _with_progress(link: Link, function: Callable[..., object], *arguments: object) -> object:
    return function(*arguments, progress=link.progress)


def _serve(connection: Any) -> None:
    # Ctrl+C reaches the whole process group; the parent decides what happens.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _lower_priority()
    try:
        work = connection.recv_bytes()
    except (EOFError, OSError):
        return
    link = Link(connection)
    try:
        function, arguments = pickle.loads(work)
        link._post("result", function(link, *arguments))
    except SleepReviewError as error:
        link._post("error", error)
    except Exception as error:  # noqa: BLE001 - the parent must hear of every failure
        link._post("error", SleepReviewError(f"Unexpected {type(error).__name__}: {error}"))


def _lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        this_process, below_normal = ctypes.c_void_p(-1), 0x4000
        ctypes.windll.kernel32.SetPriorityClass(this_process, below_normal)
    else:
        with contextlib.suppress(OSError):
            os.nice(10)
