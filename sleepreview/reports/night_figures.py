"""What one review of one night comes to, for the patient and for the scoring."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from sleepreview.domain import EPOCH, SLEEP_STAGES, Cause, Event, Kind, Stage
from sleepreview.domain.words import counted, lasting, told
from sleepreview.reports.metrics_text import percent
from sleepreview.review import Feedback, ReviewSnapshot, State, feedback
from sleepreview.review.changes import changes
from sleepreview.scoring.breathing import Neighbours
from sleepreview.scoring.counts import ratio
from sleepreview.scoring.index import counted_time
from sleepreview.workspace import Workspace

_INDICES = {
    "respiratory_index": (Cause.RESPIRATORY, Cause.RERA),
    "limb_index": (Cause.LIMB,),
    "spontaneous_index": (Cause.SPONTANEOUS,),
}
_HOUR = 3600


def summarise(workspace: Workspace, review: ReviewSnapshot) -> dict[str, Any]:
    """The summary's figures, ready for JSON."""
    result, used, changed = feedback(review), review.proposal, changes(review)
    hours, counted_in = result.index.hours, counted_time(review.hypnogram, review.in_bed)
    causes = Counter(event.cause for event in review.arousals if event.onset in counted_in)
    # Where nobody gave causes, "0 respiratory arousals an hour" would be a finding never made.
    no_causes = set(causes) == {None}
    return {
        "night": review.night.name,
        "clinician": review.clinician,
        "mode": review.mode,
        "finished": review.finished,
        "simulated": review.night.simulated,
        "model": used and used.model,
        "threshold": used and used.threshold,
        "threshold_origin": used and used.origin_text,
        "arousals": len(arousals_in_bed(review)),
        "index": result.index.value,
        "index_unit": result.index.unit,
        "hours": hours,
        "coverage": result.coverage,
        "lights": review.lights,
        "by_stage": _by_stage(review),
        "by_cause": [
            {
                "cause": cause,
                "arousals": causes[cause],
                "index": None if cause and no_causes else ratio(causes[cause], hours),
            }
            for cause in (*Cause, None)
        ],
        **{
            name: None if no_causes else ratio(sum(causes[cause] for cause in among), hours)
            for name, among in _INDICES.items()
        },
        "hypopneas": _hypopneas(workspace, review, hours),
        "changes": changed and asdict(changed),
        "alpec": result.counts and result.counts.as_dict() | {"upper_bound": result.upper_bound},
        "estimates": _estimates(result),
        "warnings": _cautions(review, result),
    }


def arousals_in_bed(review: ReviewSnapshot) -> list[Event]:
    return [event for event in review.arousals if event.onset in review.in_bed]


def _hypopneas(workspace: Workspace, review: ReviewSnapshot, hours: float) -> dict[str, Any] | None:
    """Gained and lost are against the lab's own arousals, and None where it scored none."""
    events = workspace.night_folder(review.night.fingerprint).context.scoring.events
    neighbours = Neighbours(events, workspace.settings.cause_window)
    time = counted_time(review.hypnogram, review.in_bed)
    hypopneas = [event for event in neighbours.hypopneas if event.onset in time]
    if not hypopneas or (review.unaided and not review.finished):
        return None
    theirs = review.original or [event for event in events if event.kind is Kind.AROUSAL]
    now, before = (
        neighbours.have_arousal(hypopneas, [event.onset for event in arousals])
        for arousals in (review.arousals, theirs)
    )
    dependent = np.array([event in neighbours.without_desaturation for event in hypopneas])
    counts = {
        "scored": len(hypopneas),
        "resting_on_arousal": int((dependent & now).sum()),
        "with_neither": int((dependent & ~now).sum()),
        "gained": int((now & ~before).sum()) if theirs else None,
        "lost": int((before & ~now).sum()) if theirs else None,
        "gained_without_desaturation": int((dependent & now & ~before).sum()) if theirs else None,
        "lost_without_desaturation": int((dependent & before & ~now).sum()) if theirs else None,
    }
    hourly = {f"{name}_per_hour": n if n is None else ratio(n, hours) for name, n in counts.items()}
    return counts | hourly | {"desaturations_known": neighbours.knows_desaturations}


def _estimates(result: Feedback) -> dict[str, Any] | None:
    """From a spot check. They are no marks, and enter neither the index nor an export."""
    if (missed := result.missed) is None or result.counts is None:
        return None
    return {
        "missed": asdict(missed.count),
        "index": asdict(missed.index(result.index)),
        "recall": asdict(missed.recall(result.counts)),
        "f2": asdict(missed.f2(result.counts)),
    }


def _by_stage(review: ReviewSnapshot) -> list[dict[str, Any]]:
    if (stages := review.hypnogram) is None:
        return []
    counts = Counter(stages.stage_at(event.onset) for event in arousals_in_bed(review))
    seconds = {
        stage: (stages.spans(stage) & review.in_bed).seconds for stage in (*SLEEP_STAGES, Stage.W)
    }
    seconds[Stage.UNKNOWN] = max(0.0, review.in_bed.seconds - sum(seconds.values()))
    return [
        {
            "stage": stage,
            "minutes": length / 60,
            "arousals": counts[stage],
            "index": ratio(counts[stage] * _HOUR, length) if stage in SLEEP_STAGES else None,
        }
        for stage, length in seconds.items()
        if stage not in (Stage.UNKNOWN, Stage.NREM) or counts[stage] or length >= EPOCH
    ]


def _cautions(review: ReviewSnapshot, result: Feedback) -> list[str]:
    pending, unsure = result.states[State.PENDING], result.states[State.UNSURE]
    outside = len(review.arousals) - len(arousals_in_bed(review))
    unstaged = len(arousals_in_bed(review)) - result.index.count
    unreadable = (review.proposal.not_scorable & review.in_bed).seconds if review.proposal else 0
    what = "sleep" if review.hypnogram else "recording"
    return told(
        {
            "This review is not finished.": not review.finished,
            f"Not counted: {pending} pending and {unsure} unsure.": pending or unsure,
            f"Only {percent(result.coverage)} of the {what} was looked at, so the count and the "
            "index may be too low.": result.upper_bound,
            "The spot check found so much that a full pass is recommended.": result.needs_full_pass,
            f"For {lasting(unreadable)} there was no usable EEG.": unreadable,
            "There is no hypnogram, so the index is per hour of recording.": not review.hypnogram,
            "The sleep stages are automatic.": result.index.automatic,
            f"Not in the index: {counted(unstaged, 'arousal')} in time without a stage.": unstaged,
            f"Not counted: {counted(outside, 'arousal')} outside the time to be scored.": outside,
        }
    )
