"""What a clinician should know before finishing a review, or handing it on."""

from sleepreview.domain.words import counted, told
from sleepreview.review.feedback import feedback
from sleepreview.review.items import LEAST_APART, State, too_close
from sleepreview.review.values import Mode, ReviewSnapshot


def undecided(review: ReviewSnapshot) -> list[str]:
    unsure = sum(item.state is State.UNSURE for item in review.items)
    unchecked = sum(item.disputed for item in review.items) if review.original else 0
    pending = review.pending
    return told(
        {
            f"Still pending, and not exported: {counted(pending, 'candidate')}.": pending,
            f"Marked unsure, and not exported: {counted(unsure, 'candidate')}.": unsure,
            f"Not yet checked, and exported as they stand: {counted(unchecked, 'arousal')} of the "
            "scoring.": unchecked,
            "Detection has not finished, so more candidates may be pending.": review.proposal
            and not review.proposal.complete,
        }
    )


def _implausible(review: ReviewSnapshot) -> list[str]:
    standing = [item for item in review.items if item.stands and item.is_arousal]
    close = [item for item in standing if too_close(standing, item)]
    awake = [item for item in standing if item.onset in review.deep_wake]
    clock = review.night.time_text
    found = {f"Under {LEAST_APART:.0f} s from another": close, "In wake, with no sleep near": awake}
    return [
        f"{what}: {len(items)} of the arousals, the first at {clock(items[0].onset)}."
        for what, items in found.items()
        if items
    ]


def _unseen(review: ReviewSnapshot) -> list[str]:
    if review.covered:
        return []
    if review.every_epoch:
        share = f"You have seen {int(100 * review.coverage)}% of the audit's epochs."
        return [f"{share} Until you have seen them all, its record lists you as missing."]
    result, what = feedback(review), "sleep" if review.hypnogram else "recording"
    seen = f"You have seen {int(100 * review.coverage)}% of the {what}."
    if result.missed is None:
        bound = ", so the model's recall stays an upper bound" if review.proposal else ""
        return [f"{seen} Arousals in the rest are not counted{bound}."]
    advice = f"{seen} The spot check found so much that a full pass is recommended."
    return [advice] if result.needs_full_pass else []


def open_ends(review: ReviewSnapshot) -> list[str]:
    """What speaks against finishing."""
    ends = undecided(review) + _implausible(review) + _unseen(review)
    if review.mode is Mode.SECOND_LOOK and review.first_pass is None:
        ends.append("The model has not been revealed, so there has been no second look.")
    return ends
