"""Detection in the background, for a window that must never wait."""

from dataclasses import replace
from pathlib import Path

from sleepreview.detection.architecture import Leads
from sleepreview.detection.cache import ScoreCache
from sleepreview.detection.model import Model
from sleepreview.detection.night import score_updates
from sleepreview.detection.scores import GrowingScores, Scores, Update
from sleepreview.domain import Recording, Spans
from sleepreview.formats.recordings import Address
from sleepreview.processes import Child, Link


class DetectionJob:
    """Scores a night in a child process and caches the result. Call `poll` from a timer.

    `scores` grows from `first_at` onward, then from the start. Each is a snapshot. A job that
    failed or was cancelled is `finished` too, and keeps the scores it had; only failure sets
    `error`.
    """

    def __init__(
        self,
        recording: Recording,
        fingerprint: str,
        model: Model,
        leads: Leads,
        cache_folder: Path,
        *,
        device: str = "auto",
        first_at: float = 0.0,
    ) -> None:
        self.scores: Scores | None = None
        self.progress = 0.0
        self.finished = False
        self.error: str | None = None
        self._card = model.card
        self._growing = GrowingScores(model.card, 0.0, Spans())
        night = (Address.of(recording), fingerprint, model, dict(leads))
        self._child = Child(_detect, *night, cache_folder, device, first_at)

    def poll(self) -> bool:
        """Take in what has arrived, and say whether anything has."""
        if self.finished:
            return False
        messages, child = self._child.poll(), self._child
        for message in messages:
            if isinstance(message, Update):
                self._growing.add(message)
            else:
                self._growing = GrowingScores(self._card, *message)
        grown = any(isinstance(message, Update) for message in messages)
        if child.finished and child.error is None:
            self.scores = replace(self._growing.complete(), warnings=child.result)
        elif grown:
            self.scores = self._growing.so_far()
        moved = child.progress > self.progress
        self.progress = max(self.progress, child.progress)
        self.finished = child.finished
        self.error = None if child.error is None else str(child.error)
        return grown or moved or self.finished

    def focus(self, seconds: float) -> None:
        """Carry on from this time, if it has not been scored yet."""
        self._child.send(seconds)

    def cancel(self) -> None:
        self._child.cancel()
        self.finished = True


def _detect(
    link: Link,
    address: Address,
    fingerprint: str,
    model: Model,
    leads: Leads,
    cache_folder: Path,
    device: str,
    wanted: float,
) -> tuple[str, ...]:
    def focus() -> float:
        nonlocal wanted
        while not link.inbox.empty():
            wanted = link.inbox.get()
        return wanted

    recording = address.open()
    growing = GrowingScores(model.card, recording.duration, recording.recorded)
    link.send((recording.duration, recording.recorded))
    for update in score_updates(recording, model, leads, device, focus, link.progress):
        growing.add(update)
        link.send(update)
    cache = ScoreCache(cache_folder)
    return cache.store(fingerprint, model, leads, growing.complete(), recording.sleep).warnings
