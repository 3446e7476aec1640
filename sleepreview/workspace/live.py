"""The model beside an open review: cached scores at once, or a job whose candidates trickle in."""

from dataclasses import replace

from sleepreview.detection import DetectionJob, Model, ScoreCache, Scores
from sleepreview.domain import Candidate, Recording, SleepReviewError
from sleepreview.review.session import ReviewSession
from sleepreview.review.values import Mode, Proposal
from sleepreview.workspace.detecting import (
    Leads,
    at_threshold,
    lab_model,
    make_proposal,
    model_leads,
    near_misses,
)
from sleepreview.workspace.workspace import Workspace


class LiveDetection:
    """While the model is hidden it still runs, to fill the cache, but nothing of it shows."""

    def __init__(self, workspace: Workspace, recording: Recording, session: ReviewSession) -> None:
        self._workspace, self._recording, self._session = workspace, recording, session
        self.model: Model | None = None
        self.leads: Leads = {}
        self.job: DetectionJob | None = None
        self._scores: Scores | None = None
        self._problem: str | None = None

    @property
    def scores(self) -> Scores | None:
        return None if self._session.model_hidden else self._scores

    @property
    def problem(self) -> str | None:
        """Why there are no scores, or not all."""
        return None if self._session.model_hidden else self._problem

    @property
    def progress(self) -> float | None:
        """None unless detection is visibly under way."""
        return None if self._session.model_hidden or self.job is None else self.job.progress

    @property
    def model_name(self) -> str | None:
        """The model in use or meant to be, also where it could not be loaded."""
        earlier = self._session.state.proposal
        if self.model:
            return self.model.name
        return earlier.model if earlier else self._workspace.model_name

    def load(self, model: Model | None = None) -> None:
        """Take the scores from the cache. A review under way keeps its model unless given one."""
        self.cancel()
        self.model = self._scores = self._problem = None
        state = self._session.state
        if state.mode in (Mode.IMPORTED, Mode.CONSENSUS):
            return
        try:
            self.model = model or self._own_model()
            self.leads = model_leads(self._workspace, self._recording, self.model)
        except SleepReviewError as error:
            self.model, self._problem = None, str(error)
            return
        cache = ScoreCache(self._workspace.cache_folder)
        self._scores = cache.load(state.night.fingerprint, self.model, self.leads)
        self.propose()

    def _own_model(self) -> Model:
        earlier = self._session.state.proposal
        model = lab_model(self._workspace, self.model_name)
        if earlier and earlier.weights != model.weights_hash:
            raise SleepReviewError(f"The model {model.name} has changed since this review began.")
        if model.card.simulated and not self._recording.simulated:
            raise SleepReviewError(f"{model.name} was trained on simulated data: not for patients.")
        return model

    def run(self, first_at: float) -> None:
        """Start detection, unless the scores are there or the review is finished."""
        state = self._session.state
        complete = self._scores is not None and not self._scores.pending
        if self.model and not (self.job or complete or state.finished_at):
            self._problem = None
            self.job = DetectionJob(
                self._recording.path,
                state.night.fingerprint,
                self.model,
                self.leads,
                self._workspace.cache_folder,
                first_at=first_at,
            )

    def poll(self) -> bool:
        """True if the scores have changed or the job has ended."""
        job = self.job
        if job is None or not job.poll():
            return False
        grown = job.scores is not None and job.scores is not self._scores
        if job.finished:
            self.job, self._problem = None, job.error
        if grown:
            self._scores = job.scores
            self.propose()
        return grown or job.finished

    def focus(self, seconds: float) -> None:
        if self.job and self._scores and seconds in self._scores.pending:
            self.job.focus(seconds)

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()
            self.job, self._problem = None, "Detection was stopped before the end of the night."

    def propose(self) -> None:
        if self.model is None or self.scores is None:
            return
        earlier = self._session.state.proposal
        proposal = make_proposal(self._workspace, self.model, self.leads, self.scores, earlier)
        # When only the cache was lost, the stored candidates stay until all are found again.
        stored = earlier.candidates if earlier else ()
        if proposal.complete or replace(proposal, candidates=stored, complete=True) != earlier:
            self._session.propose(proposal)

    def at_threshold(self, threshold: float) -> Proposal | None:
        """What would be proposed at another threshold. Nothing is stored."""
        proposal = self._session.state.proposal
        if proposal is None or self.model is None or self.scores is None:
            return None
        return at_threshold(proposal, self.model, self.scores, threshold)

    def at_lab_threshold(self) -> Proposal | None:
        if self.model is None or self.scores is None:
            return None
        return make_proposal(self._workspace, self.model, self.leads, self.scores)

    def near_misses(self) -> list[Candidate]:
        proposal = self._session.state.proposal
        if proposal is None or self.model is None or self.scores is None:
            return []
        return near_misses(proposal, self.model, self.scores)
