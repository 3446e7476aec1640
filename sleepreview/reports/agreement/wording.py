"""What the agreement report says in words."""

from collections.abc import Mapping
from statistics import median

from sleepreview.domain.words import counted
from sleepreview.reports.agreement.values import (
    FEWEST_EPOCHS,
    Against,
    Basis,
    Clinician,
    Key,
    Report,
    ScorerComparison,
)
from sleepreview.reports.metrics_text import day_text, number, percent
from sleepreview.scoring.agreement import FEWEST_NIGHTS

SIMULATED = "Simulated data. These figures say nothing about real scorers or about the model."
BASES = {
    Basis.BLIND: "Blind: neither saw the model's candidates",
    Basis.MIXED: "Mixed: one side saw the candidates, the other did not",
    Basis.ASSISTED: "Assisted: the candidates were on screen, so the sides are not independent",
    Basis.ADJUDICATED: "Against an adjudicated consensus, which may hold the clinician's own marks",
}
# With many nights any difference is certain; smaller ones are not worth a manager's minute.
_NOTABLE_F1, _NOTABLE_BIAS = 0.05, 2.0

# In robust standard deviations of the lab's scorers, from their median.
_OUTLYING = 3.5
_MOST_SHIFTS = 5

DEFINITIONS = (
    "F1 is the share of two scorers' marks that the other one matched: if each marks 10 arousals "
    "and 8 are the same, it is 0.80. Two onsets less than 15 s apart are the same arousal, one to "
    "one. 1 is full agreement.",
    "Epochs agreeing is the share of 30 s epochs in which both marked an onset, or neither did. "
    "Most epochs hold no arousal, so it is high even by chance: beside it stands what two scorers "
    "would reach who marked as many epochs at random. Kappa corrects for that: 0 is chance and 1 "
    "is full agreement.",
    "Index bias is the clinician's arousals per hour of sleep minus the other side's. ICC is the "
    "absolute agreement of the two indices, ICC(A,1), and needs three nights. In the "
    "Bland-Altman plot a point is a night, the solid line is the bias, and 95% of nights are "
    "expected between the dashed lines.",
    "Each figure is a mean over nights. The small print beside it is its 95% confidence interval, "
    "and n gives the nights where fewer have that figure. One night gives no interval. A dash "
    "means that the figure is undefined.",
    "Only finished reviews are compared, and only over time that both sides scored: on screen, "
    "within any assigned stretch, and clear of pending or unsure candidates.",
    "Blind, mixed and assisted figures are never pooled. Two people who saw the same candidates "
    "agree more than they would alone. The first pass of a second look counts as blind. So does "
    "an imported scoring, though the program cannot know how it was made, unless it is "
    "SleepReview's own export. A blind review counts as blind as it stood when its clinician first "
    "saw that night's candidates or others' marks, and from then on as assisted.",
    "The consensus of the others holds what more than half of the other scorers marked, with the "
    "clinician's own marks left out. It needs two others; with exactly two, both must agree.",
    "Presence counts events that overlap at all, duration counts shared seconds, and presence and "
    "duration counts events whose Dice coefficient exceeds 2/3. They need durations "
    "that both scorers set themselves.",
)


def partner(key: Key) -> str:
    return {
        Against.COLLEAGUES: "All colleagues",
        Against.CONSENSUS: "Consensus of the others",
        Against.REFERENCE: f"Reference: {key.name}",
        Against.MODEL: f"Model: {key.name}",
        Against.SELF: "Own earlier blind scoring",
        Against.COLLEAGUE: f"With {key.name}",
    }[key.against]


def scope(report: Report) -> str:
    chosen, parts = report.selection, []
    since, until = chosen.since, chosen.until
    if report.days:
        since, until = since or report.days[0], until or report.days[1]
    if since and since == until:
        parts.append(f"Reviews finished on {day_text(since)}")
    elif since or until:
        ends = [f"{word} {day_text(day)}" for word, day in (("from", since), ("to", until)) if day]
        parts.append(f"Reviews finished {' '.join(ends)}")
    if chosen.clinicians:
        parts.append(f"Clinicians: {', '.join(chosen.clinicians)}")
    if chosen.nights:
        few = len(chosen.nights) <= 6
        parts.append(f"Nights: {', '.join(chosen.nights) if few else 'a selection'}")
    if chosen.epochs:
        parts.append(f"Epochs {chosen.epochs[0]} to {chosen.epochs[1]} of each night")
    if chosen.reference:
        parts.append(f"Reference scorer: {chosen.reference}")
    return ". ".join([*parts, f"Written on {day_text(report.made_at)}."])


def findings(report: Report) -> list[str]:
    """The few sentences that a manager should not miss."""
    said = []
    for basis, lab in report.lab.items():
        if (f1 := lab.means["f1"]).value is None:
            continue
        share = percent(f1.value)
        nights = f"{counted(f1.nights, 'night')}, {counted(lab.epochs, 'epoch')}"
        if not lab.has_enough:
            said.append(
                f"Too little shared {basis} scoring for a figure: {nights}, of the {FEWEST_EPOCHS} "
                "epochs that one needs."
            )
            continue
        said += {
            Basis.BLIND: [
                f"Scoring blind, a colleague also marks {share} of a clinician's arousals "
                f"({nights})."
            ],
            Basis.ASSISTED: [
                f"With the model's candidates on screen, a colleague also marks {share} "
                f"({nights}). Both saw the same candidates, so this is no independent check."
            ],
        }.get(
            basis, [f"Between a blind and an assisted scorer, {share} of marks match ({nights})."]
        )
    if lab_first := next(iter(report.lab.values()), None):
        if partial := max(lab.partial_nights for lab in report.lab.values()):
            said.append(
                f"On {counted(partial, 'night')} not all sleep was looked at, so agreement may "
                "come out too high."
            )
        if len(lab_first.nights) < FEWEST_NIGHTS:
            said.append(f"With fewer than {FEWEST_NIGHTS} shared nights, judge nobody by this.")
        said += _worth_a_look(report, lab_first)
    said += report.shifted[:_MOST_SHIFTS]
    if (recall := report.model_recall).value is not None:
        said.append(
            f"By spot checks of {counted(recall.nights, 'night')}, the model finds an estimated "
            f"{percent(recall.value)} of the arousals (95% interval {percent(recall.low)} to "
            f"{percent(recall.high)})."
        )
    if unseen := sum(clinician.workload.unseen for clinician in report.clinicians):
        said.append(
            f"Not compared: {counted(unseen, 'finished review')} in which no page was on screen, "
            "as from a script. A script states what it has seen with Review.mark_seen()."
        )
    if pending := sum(clinician.workload.pending for clinician in report.clinicians):
        said.append(f"Reviews were finished with {counted(pending, 'candidate')} still pending.")
    if report.warnings:
        said.append("Something was left out of this report; the notes below name it.")
    return said


def _worth_a_look(report: Report, lab: ScorerComparison) -> list[str]:
    """Those who differ surely, by enough to matter, and by more than colleagues differ anyway."""
    people = {
        clinician.name: found
        for clinician in report.clinicians
        for found in clinician.against(Against.COLLEAGUES)
        if found.key.basis is lab.key.basis and found.has_enough
    }
    low_f1 = _outliers({name: found.means["f1"].value for name, found in people.items()})
    biased = _outliers({name: found.index.bias.value for name, found in people.items()})
    usual, lines = lab.means["f1"].value or 0, []
    for name, found in people.items():
        f1, bias, said = found.means["f1"], found.index.bias, []
        lower = name in low_f1 and f1.nights >= FEWEST_NIGHTS and (f1.high or 0) < usual
        if lower and usual - (f1.value or 0) >= _NOTABLE_F1:
            said.append(f"agrees on only {percent(f1.value)}")
        sure = bias.nights >= FEWEST_NIGHTS and (bias.low or 0) * (bias.high or 0) > 0
        if name in biased and sure and bias.value and abs(bias.value) >= _NOTABLE_BIAS:
            more = f"{number(abs(bias.value), 1)} {'more' if bias.value > 0 else 'fewer'}"
            said.append(f"marks {more} arousals per hour than colleagues")
        lines += [f"Worth a look: {name} {' and '.join(said)}."] if said else []
    return lines


def _outliers(values: Mapping[str, float | None]) -> set[str]:
    """By the median and its absolute deviation, which the outliers themselves do not move."""
    known = {name: value for name, value in values.items() if value is not None}
    if len(known) < 3:
        return set()
    middle = median(known.values())
    spread = 1.4826 * median(abs(value - middle) for value in known.values())
    return {name for name, value in known.items() if abs(value - middle) > _OUTLYING * spread}


def missing(report: Report) -> list[str]:
    """What the lab would have to do to get the figures that are not here."""
    if not report.nights:
        return ["No finished review is in this selection. Finish a review, or import a scoring."]
    if not report.lab:
        why = "No two clinicians have finished scoring the same part of a night"
        if report.scorers == 1:
            why = "Only one clinician has finished a review of these nights"
        return [
            f"{why}, so agreement between colleagues cannot be measured. "
            "Have two clinicians score the same night."
        ]
    if Basis.BLIND not in report.lab:
        return [
            "No night was scored blind by two clinicians, so there is no independent measure of "
            "agreement. Have two score the same night, or the same 200 epochs, in blind mode."
        ]
    return []


def notes(report: Report) -> list[str]:
    said = [f"Model: {name}, on {counted(n, 'night')}." for name, n in report.models.items()]
    if report.unstaged_nights:
        said.append(
            f"Without a hypnogram: {counted(report.unstaged_nights, 'night')}. The index there is "
            "per hour of recording, not of sleep."
        )
    if under_way := sum(clinician.workload.under_way for clinician in report.clinicians):
        said.append(f"Not finished, and so not counted: {counted(under_way, 'review')}.")
    if any(clinician.workload.modes["imported"] for clinician in report.clinicians):
        said.append(
            "Imported scorings count as blind unless they say otherwise, and are dated by "
            "their import."
        )
    return said


def missing_for(clinician: Clinician, report: Report) -> list[str]:
    if not clinician.workload.nights:
        return ["No finished review is in this selection."]
    reference = report.selection.reference
    if clinician.workload.unseen == clinician.workload.modes.total():
        return ["Not compared: no page of these reviews was on screen."]
    reasons = {
        Against.COLLEAGUES: "Colleagues: nobody else has finished scoring the same time.",
        Against.CONSENSUS: "Consensus: no night has two other scorers.",
        Against.REFERENCE: f"Reference: no time is shared with {reference}."
        if reference
        else "Reference: none was chosen.",
        Against.MODEL: "Model: it has not been run on these nights.",
        Against.SELF: "Own earlier scoring: no night was scored blind and later again.",
    }
    if reference == clinician.name:
        del reasons[Against.REFERENCE]
    said = [reason for against, reason in reasons.items() if not clinician.against(against)]
    if clinician.comparisons and not any(c.means["presence"].nights for c in clinician.comparisons):
        said.append("Overlap protocols: they do not apply, as both sides need real durations.")
    return said
