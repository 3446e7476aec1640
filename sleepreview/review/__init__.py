"""One clinician's review of one night, and its log."""

from sleepreview.review.feedback import Feedback, feedback
from sleepreview.review.items import Item, State
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.session import ReviewSession, read_review
from sleepreview.review.values import Mode, Night, Origin, Proposal, ReviewSnapshot

__all__ = [
    "Feedback",
    "Item",
    "Mark",
    "Mode",
    "Night",
    "Origin",
    "Proposal",
    "ReviewSession",
    "ReviewSnapshot",
    "State",
    "Verdict",
    "feedback",
    "read_review",
]
