"""Which inputs a candidate depends on: its score again, with one input silenced at a time."""

from math import ceil

from sleepreview.detection.architecture import Leads, architecture_of
from sleepreview.detection.inputs import usable_inputs
from sleepreview.detection.model import Model
from sleepreview.detection.timeline import Timeline
from sleepreview.domain import Candidate, Recording, Samples, Span
from sleepreview.formats.recordings import Address
from sleepreview.processes import Child, Link
from sleepreview.scoring.alpec import smooth

Explanation = tuple[Candidate, dict[str, float]]


class Explainer:
    """Answers in a child process that starts with the first request; the newest goes first."""

    def __init__(self, recording: Recording, model: Model, leads: Leads) -> None:
        self._arguments = (Address.of(recording), model, dict(leads))
        self._child: Child | None = None
        self._asked: set[Candidate] = set()
        self.error: str | None = None

    def request(self, candidate: Candidate) -> None:
        if self._child is None:
            self._child = Child(_serve, *self._arguments)
        if candidate not in self._asked:
            self._asked.add(candidate)
            self._child.send(candidate)

    def poll(self) -> list[Explanation]:
        """New answers: for each slot in use, the candidate's peak score without that input."""
        if self._child is None:
            return []
        answers: list[Explanation] = self._child.poll()
        self._asked -= {candidate for candidate, _ in answers}
        self.error = None if self._child.error is None else str(self._child.error)
        return answers

    def close(self) -> None:
        if self._child is not None:
            self._child.cancel()
        self._child, self._asked = None, set()


class Silencer:
    """The work itself, in this process."""

    def __init__(self, recording: Recording, model: Model, leads: Leads) -> None:
        self._card, self._timeline = model.card, Timeline(recording)
        self._leads = usable_inputs(self._timeline.joined, model.card, leads).leads
        self._architecture = architecture_of(model.card)
        self._network = self._architecture.load(model)
        self._whole: Samples | None = None

    def peaks(self, candidate: Candidate) -> dict[str, float]:
        rate, seconds = self._card.score_rate, self._card.events[candidate.kind].smooth
        start, end = map(self._timeline.joined_time, (candidate.start, candidate.end))
        origin, inputs = self._inputs((start - seconds, end + seconds))
        first = round((start - origin) * rate)
        during = slice(first, max(first + 1, round((end - origin) * rate)))
        peaks = {}
        for slot in (slot for slot, lead in self._leads.items() if lead is not None):
            silenced = inputs.copy()
            silenced[self._architecture.rows(slot)] = 0
            tracks = self._architecture.predict(self._network, silenced)
            track = tracks[self._card.kinds.index(candidate.kind)]
            peaks[slot] = float(smooth(track, rate, seconds)[during].max(initial=0.0))
        return peaks

    def _inputs(self, span: Span) -> tuple[float, Samples]:
        if self._whole is not None:
            return 0.0, self._whole
        recording = self._timeline.joined
        origin, inputs = self._architecture.prepare_around(recording, self._leads, span)
        if origin == 0 and inputs.shape[1] + 1 >= ceil(recording.duration * self._card.rate):
            self._whole = inputs
        return origin, inputs


def _serve(link: Link, address: Address, model: Model, leads: Leads) -> None:
    import torch

    # This runs beside every key press, and must leave a core to the window.
    torch.set_num_threads(1)
    silencer = Silencer(address.open(), model, leads)
    waiting: list[Candidate] = []
    while True:
        while not waiting or not link.inbox.empty():
            waiting.append(link.inbox.get())
        candidate = waiting.pop()
        link.send((candidate, silencer.peaks(candidate)))
