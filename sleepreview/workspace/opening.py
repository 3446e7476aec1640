"""Opening a night for review: which review that is, or how a new one begins."""

from pathlib import Path

from sleepreview.domain import FileError, Recording, Scoring
from sleepreview.review import codec
from sleepreview.review.log import Action
from sleepreview.review.session import Step, read_review
from sleepreview.review.values import Mode, Night, ReviewSnapshot
from sleepreview.workspace.audits import Assignment, Audits
from sleepreview.workspace.counting import current_file
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.names import same_name, tidy_name
from sleepreview.workspace.review_files import WITHDRAWN
from sleepreview.workspace.scored_elsewhere import (
    add_to_night,
    arousals_inside,
    check_patient,
    night_context,
    own_scoring,
)
from sleepreview.workspace.workspace import Workspace


class OpenNight:
    """A night that is on the worklist, before one clinician's review of it is chosen."""

    def __init__(
        self,
        workspace: Workspace,
        recording: Recording,
        clinician: str,
        same_patient: bool | None = None,
    ) -> None:
        if not recording.channels or recording.duration <= 0:
            cause = "it holds no signals. Open the recording first, then load this as a scoring"
            raise FileError(recording.path, cause)
        self.workspace, self.recording, self.clinician = workspace, recording, tidy_name(clinician)
        self.night: Night = workspace.add_night(recording, same_patient)
        self.folder = workspace.night_folder(self.night.fingerprint)

    @property
    def current(self) -> Path | None:
        return current_file(self.folder, self.clinician)

    def reviews(self) -> list[ReviewSnapshot]:
        """Everyone's that are not withdrawn. The worklist names those that cannot be read."""
        withdrawn = self.folder.reviews.flagged()[WITHDRAWN]
        every = self.workspace.reviews(self.folder, lambda _: None)
        return [review for review in every if review.path.name not in withdrawn]

    def own_reviews(self) -> list[ReviewSnapshot]:
        return [review for review in self.reviews() if same_name(review.clinician, self.clinician)]

    @property
    def scoring_unaided(self) -> bool:
        """The clinician has an unaided scoring of this night to finish, or an audit to begin."""
        standing = self.folder.reviews.standing(self.clinician)
        under_way = (r for r in self.own_reviews() if r.path in standing and not r.finished)
        return any(review.unaided for review in under_way) or self.audit_to_begin is not None

    @property
    def audit_to_begin(self) -> Assignment | None:
        assignment = Audits(self.workspace).of(self.clinician).get(self.folder.folder.name)
        return (
            assignment
            if assignment and not any(map(assignment.is_answered_by, self.own_reviews()))
            else None
        )

    def begin(self, mode: Mode = Mode.ASSISTED) -> Path:
        if mode is Mode.CHECK:
            return self.begin_check(own_scoring(self.workspace, self.recording))
        return self._start(mode, [])

    def begin_audit(self, assignment: Assignment) -> Path:
        stretch: Step = (Action.ASSIGN, {"start": assignment.start, "end": assignment.end})
        return self._start(Mode.BLIND, [stretch], every_epoch=True)

    def begin_check(self, scoring: Scoring, same_patient: bool = False) -> Path:
        """A check of that scoring: the clinician's current review, if that is one already."""
        check_patient(self.workspace, self.recording, scoring, same_patient)
        arousals, _ = arousals_inside(self.recording, scoring)
        if not arousals:
            source = scoring.files[0] if scoring.files else self.recording.path
            raise FileError(source, "it holds no arousals to check. Name a scoring that has some")
        if (current := self.current) and read_review(current).original == tuple(arousals):
            return current
        night_context(self.workspace, self.recording, self.night)
        if scoring.files != (self.recording.path,):
            add_to_night(self.folder, scoring, self.clinician)
        steps: list[Step] = [(Action.TAKE, {"events": list(map(codec.dump_event, arousals))})]
        origin = scoring.provenance
        # A person has been through the night for it. Of a machine's, or an aided one, nobody has.
        if not (any(event.automatic for event in arousals) or (origin and origin.aided)):
            scored = self.night.recorded
            scored = scored.within(*origin.stretch) if origin and origin.stretch else scored
            steps.append((Action.VIEW, {"seen": list(scored)}))
        return self._start(Mode.CHECK, steps)

    def _start(self, mode: Mode, steps: list[Step], **begin: object) -> Path:
        self.recording.verify()
        with self.workspace.start_review(
            self.night, self.clinician, mode, steps=steps, begin=begin
        ) as it:
            return it.state.path

    def switch_to(self, path: Path) -> None:
        """That review becomes the one that opens, is exported and counts."""
        self.folder.reviews.make_current(path)

    def desk(self, review_file: Path) -> Desk:
        return Desk(self.workspace, self.recording, review_file)
