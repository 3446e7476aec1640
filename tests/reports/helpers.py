"""Workspaces with reviews whose figures can be worked out by hand."""

import hashlib
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np
from edfio import Edf, EdfSignal

from sleepreview.detection import ScoreCache, Scores
from sleepreview.detection.model import default_model
from sleepreview.domain import Candidate, Event, Hypnogram, Kind, Stage, StageRun
from sleepreview.formats import open_recording
from sleepreview.reports import Selection
from sleepreview.reports.agreement.measuring import measure_agreement
from sleepreview.review import Mode, Night, Proposal
from sleepreview.workspace import Workspace, store_scoring
from sleepreview.workspace.detecting import model_leads

MODEL = default_model()
HOUR = 3600
AWKWARD = '=<script>alert("Zoë\'s")</script> a/b $x_1$'


def stages(*runs):
    """From (stage, seconds) pairs."""
    onsets = np.cumsum([0, *(seconds for _, seconds in runs)]).tolist()
    return Hypnogram(
        tuple(StageRun(t, s, Stage(n)) for t, (n, s) in zip(onsets, runs, strict=False))
    )


def proposal(onsets):
    found = tuple(Candidate(t, t, t + 5, 0.8, t + 2) for t in onsets)
    return Proposal("made-up", "0" * 64, {Kind.AROUSAL: 0.15}, candidates=found)


class Lab:
    """Each review starts a little after the one before, on the `day` given."""

    def __init__(self, folder):
        self.workspace = Workspace(folder)
        self._turns = count()

    def night(self, name="night", seconds=HOUR, simulated=False):
        night = Night(hashlib.sha256(name.encode()).hexdigest(), name, seconds, simulated=simulated)
        self.workspace.night_folder(night.fingerprint).register(night, self.workspace.folder / "x")
        return night

    def clock(self, day=None):
        start = datetime.fromisoformat(day or "2025-03-03").replace(tzinfo=UTC)
        start += timedelta(minutes=10 * next(self._turns))
        ticks = count()
        return lambda: start + timedelta(seconds=10 * next(ticks))

    def blind(self, night, who, marks, hypnogram=None, day=None, mode=Mode.BLIND):
        """`marks` are onsets, or (onset, duration)."""
        events = [Event(*m) if isinstance(m, tuple) else Event(m) for m in marks]
        return store_scoring(self.workspace, night, who, events, hypnogram, mode, self.clock(day))

    def start(self, night, who, mode=Mode.ASSISTED):
        return self.workspace.start_review(night, who, mode, clock=self.clock())

    def assisted(self, night, who, accept, reject=(), add=(), unsure=(), pending=(), seen=None):
        with self.start(night, who) as session:
            session.propose(proposal(sorted([*accept, *reject, *unsure, *pending])))
            for item in session.review.items:
                for onsets, answer in (
                    (accept, session.accept),
                    (reject, session.reject),
                    (unsure, session.unsure),
                ):
                    if item.onset in onsets:
                        answer(item)
            for onset in add:
                session.add(onset)
            session.look(seen or night.recorded)
            session.finish()
            return session.review

    def report(self, **selection):
        return measure_agreement(self.workspace, Selection(**selection))


def find(report, who, against, basis="blind", name=None):
    (clinician,) = (c for c in report.clinicians if c.name == who)
    found = [
        c
        for c in clinician.comparisons
        if (c.key.against, c.key.basis) == (against, basis) and name in (None, c.key.name)
    ]
    assert len(found) <= 1
    return found[0] if found else None


def counts(comparison):
    return tuple(comparison.column(name).sum() for name in ("matched", "own_only", "other_only"))


def write_recording(path, seed=0, seconds=600):
    random = np.random.default_rng(seed)
    signals = [
        EdfSignal(random.normal(0, 20, seconds * 100), 100, label=label, physical_dimension="uV")
        for label in ("C4-M1", "E1-M2", "Chin")
    ]
    Edf(signals).write(path)
    return open_recording(path)


def plant_scores(workspace, recording, peaks):
    """Cache scores, as if the default model had given each onset this height for 6 s."""
    track = np.zeros(round(recording.duration * 50), np.float32)
    for onset, height in peaks.items():
        track[onset * 50 : (onset + 6) * 50] = height
    leads, fingerprint = model_leads(workspace, recording, MODEL), workspace.fingerprint(recording)
    scores = Scores(50, {Kind.AROUSAL: track})
    ScoreCache(workspace.cache_folder).store(fingerprint, MODEL, leads, scores)


def write_events(path, rows):
    """`rows` are (onset, duration) or (onset, duration, label)."""
    lines = [",".join(map(str, (*row, "Arousal")[:3])) for row in rows]
    path.write_text("\n".join(["onset,duration,label", *lines, ""]))
    return path
