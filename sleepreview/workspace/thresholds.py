"""The thresholds that a lab has adopted, with their history."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sleepreview.review.session import now
from sleepreview.storage.documents import decoding, editing_document, read_document


@dataclass(frozen=True)
class Calibration:
    """An arousal threshold for one set of weights. EEG-only nights have one of their own."""

    model: str
    weights: str
    eeg_only: bool
    threshold: float
    nights: int
    at: str = ""
    withdrawn: bool = False


class Thresholds:
    def __init__(self, path: Path) -> None:
        self._path = path

    def history(self, weights: str, eeg_only: bool = False) -> list[Calibration]:
        """Oldest first, the withdrawn ones too."""
        return [c for c in self._all() if (c.weights, c.eeg_only) == (weights, eeg_only)]

    def current(self, weights: str, eeg_only: bool = False) -> Calibration | None:
        return next((c for c in self.history(weights, eeg_only)[::-1] if not c.withdrawn), None)

    def adopt(self, calibration: Calibration) -> None:
        stamped = replace(calibration, at=now().isoformat())
        self._edit(lambda every: [*every, stamped])

    def go_back(self, weights: str, eeg_only: bool = False) -> Calibration | None:
        """Withdraw the current one. Returns what holds now; None is the model's default."""
        last = self.current(weights, eeg_only)
        self._edit(lambda every: [replace(c, withdrawn=True) if c == last else c for c in every])
        return self.current(weights, eeg_only)

    def _all(self) -> list[Calibration]:
        with decoding(self._path):
            return [Calibration(**row) for row in read_document(self._path).get("history", ())]

    def _edit(self, change: Callable[[list[Calibration]], list[Calibration]]) -> None:
        with editing_document(self._path) as data:
            data["history"] = [asdict(calibration) for calibration in change(self._all())]
