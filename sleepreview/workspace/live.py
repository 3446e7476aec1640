"""The model beside an open review: cached scores at once, or a job whose candidates trickle in."""

from dataclasses import replace

from sleepreview.detection import DetectionJob, Explainer, Model, ScoreCache, Scores
from sleepreview.domain import Candidate, Recording, SleepReviewError
from sleepreview.review.session import ReviewSession
from sleepreview.review.values import Mode, Proposal
from sleepreview.signals.slots import possible_leads
from sleepreview.workspace.detecting import (
    Leads,
    at_threshold,
    detect_night,
    lab_model,
    lab_model_name,
    make_proposal,
    model_leads,
    model_of,
    near_misses,
    with_sleep,
)
from sleepreview.workspace.workspace import Workspace


class LiveDetection:
    """While the model is hidden it still runs, to fill the cache, but nothing of it shows."""

    def __init__(self, workspace: Workspace, recording: Recording, session: ReviewSession) -> None:
        self._workspace, self._recording, self._session = workspace, recording, session
        self._input = recording
        self.model: Model | None = None
        self.leads: Leads = {}
        self._job: DetectionJob | None = None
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
    def running(self) -> bool:
        return self._job is not None

    @property
    def progress(self) -> float | None:
        """None unless detection is visibly under way."""
        return None if self._session.model_hidden or self._job is None else self._job.progress

    @property
    def model_name(self) -> str:
        """The model in use or meant to be, also where it could not be loaded."""
        earlier = self._session.state.proposal
        if self.model:
            return self.model.name
        return earlier.model if earlier else lab_model_name(self._workspace)

    def load(self, model: Model | None = None, *, afresh: bool = False) -> None:
        """Take the scores from the cache.

        A review under way keeps its model unless given one, and its channels unless `afresh`.
        """
        self.cancel()
        self.model = self._scores = self._problem = None
        state = self._session.state
        if state.imported or state.mode in (Mode.IMPORTED, Mode.CONSENSUS):
            return
        try:
            self._choose(model, afresh)
        except SleepReviewError as error:
            self._problem = str(error)
            return
        if self.model:
            cache = ScoreCache(self._workspace.cache_folder)
            self._scores = cache.load(
                state.night.fingerprint, self.model, self.leads, self._input.sleep
            )

    def _choose(self, model: Model | None, afresh: bool) -> None:
        workspace, earlier = self._workspace, self._session.state.proposal
        model = model or (model_of(workspace, earlier) if earlier else lab_model(workspace))
        if model.card.simulated and not self._recording.simulated:
            raise SleepReviewError(f"{model.name} was trained on simulated data: not for patients.")
        kept = earlier if earlier and earlier.weights == model.identity and not afresh else None
        chosen = self._leads_of(kept) if kept else None
        self.leads = model_leads(workspace, self._recording, model, chosen)
        self.model, self._input = model, with_sleep(workspace, self._recording, model)

    def _leads_of(self, proposal: Proposal) -> Leads:
        """The leads that it was made from, whichever would be chosen today."""
        roles = self._workspace.night_folder(self._session.state.night.fingerprint).channels.roles
        return {
            slot: lead
            for slot, name in proposal.leads.items()
            for lead in reversed(possible_leads(self._recording, slot, roles) if name else [])
            if lead.name == name
        }

    def detect_now(
        self, model: Model | None, threshold: float | None, device: str
    ) -> tuple[str, ...]:
        """Detect in this process, and return the warnings."""
        if self._session.model_hidden or self._session.state.finished_at:
            raise SleepReviewError("Only an assisted review that is not finished takes candidates.")
        self.cancel()
        self._choose(model, afresh=False)
        found = detect_night(
            self._workspace,
            self._recording,
            model=self.model,
            threshold=threshold,
            device=device,
            chosen=self.leads,
            earlier=self._session.state.proposal,
        )
        self._scores, self._problem = found.scores, None
        self._session.propose(found.proposal)
        return found.warnings

    def run(self, first_at: float) -> None:
        """Detect in the background, unless the scores are there or the review is finished."""
        state = self._session.state
        complete = self._scores is not None and not self._scores.pending
        if self.model and not (self._job or complete or state.finished_at):
            self._problem = None
            night = (self._input, state.night.fingerprint, self.model, self.leads)
            self._job = DetectionJob(*night, self._workspace.cache_folder, first_at=first_at)

    def poll(self) -> bool:
        """True if the scores have changed or the job has ended."""
        job = self._job
        if job is None or not job.poll():
            return False
        grown = job.scores is not None and job.scores is not self._scores
        if job.finished:
            self._job, self._problem = None, job.error
        if grown:
            self._scores = job.scores
            self.propose()
        return grown or job.finished

    def focus(self, seconds: float) -> None:
        if self._job and self._scores and seconds in self._scores.pending:
            self._job.focus(seconds)

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._job, self._problem = None, "Detection was stopped before the end of the night."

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

    def explainer(self) -> Explainer | None:
        """None while detection runs: the two would share the same processor."""
        ready = self.model and self.scores and not self._job
        return Explainer(self._input, self.model, self.leads) if self.model and ready else None
