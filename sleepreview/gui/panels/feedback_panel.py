"""The indices, and the model against the clinician's decisions: plain words first."""

from sleepreview.domain import Kind
from sleepreview.domain.words import counted
from sleepreview.gui.panels.facts import Fact
from sleepreview.review import Feedback, ReviewSnapshot, State
from sleepreview.review.changes import changes
from sleepreview.review.items import BUFFER
from sleepreview.scoring.index import Index
from sleepreview.scoring.uncertainty import ConfidenceInterval

_INDEX_TITLES = {Kind.LIMB: "Limb index", Kind.RESPIRATORY: "Breathing"}


def night_facts(review: ReviewSnapshot, result: Feedback) -> list[Fact]:
    pending = result.states[State.PENDING] > 0
    partial = ", or more" if review.finished else ", so far"
    facts = _index_facts(result.index, partial if pending or result.upper_bound else "")
    if result.in_wake:
        facts.append(Fact(" ", f"{result.in_wake} of them deep in wake", "warning"))
    if result.missed:
        facts.append(Fact("Est. index", _estimate(result.missed.index(result.index), 1)))
    if result.needs_full_pass:
        facts.append(Fact("", "A full pass is recommended", "warning"))
    facts += [
        Fact(title, _index_text(result.other_indices[kind]))
        for kind, title in _INDEX_TITLES.items()
        if kind in result.other_indices
    ]
    if changed := changes(review):
        facts.append(Fact("", changed.text))
    what = "sleep" if review.hypnogram and result.index.hours else "the recording"
    what = "the epochs" if review.every_epoch else what
    return [*facts, Fact("Seen", f"{int(100 * result.coverage)}% of {what}")]


def _index_text(index: Index) -> str:
    if index.value is None:
        return "no sleep staged"
    return f"{index.value:.1f}/h of {'sleep' if index.of_sleep else 'recording'}"


def _index_facts(index: Index, partial: str) -> list[Fact]:
    title = "Arousal index" if index.of_sleep else "Arousals"
    length = f"{index.hours:.1f} h" if index.hours >= 1 else f"{60 * index.hours:.0f} min"
    basis = f"{index.count} in {length}" + (", automatic stages" if index.automatic else "")
    return [Fact(title, _index_text(index) + partial, "strong"), Fact(" ", basis, "muted")]


def _estimate(figure: ConfidenceInterval, digits: int) -> str:
    if figure.value is None or figure.low is None or figure.high is None:
        return "–"
    return f"{figure.value:.{digits}f} (95%: {figure.low:.{digits}f} to {figure.high:.{digits}f})"


def model_facts(result: Feedback) -> list[Fact]:
    if (counts := result.counts) is None:
        return []
    marked = counted(round(counts.tp + counts.fn), "arousal")
    found = f"Within {BUFFER:.0f} s of {counts.tp} of the {marked}"
    facts = [
        Fact("", found if counts.tp + counts.fn else "No arousal is marked yet", "strong"),
        Fact("ALPEC", f"{counts.tp} right, {counts.fp} false, {counts.fn} missed"),
    ]
    precision = f"Precision {_figure(counts.precision)}"
    if missed := result.missed:
        return [
            *facts,
            Fact("", f"{precision}. From the spot check:"),
            Fact("Est. unmarked", _estimate(missed.count, 0)),
            Fact("Est. recall", _estimate(missed.recall(counts), 2)),
            Fact("Est. F2", _estimate(missed.f2(counts), 2)),
        ]
    recall, f2 = (_figure(value, result.upper_bound) for value in (counts.recall, counts.f2))
    facts.append(Fact("", f"{precision}   Recall {recall}   F2 {f2}"))
    if result.upper_bound:
        facts.append(Fact("", "≤ as unseen sleep may hide missed arousals", "muted"))
    return facts


def _figure(value: float | None, at_most: bool = False) -> str:
    if value is None:
        return "–"
    return f"≤ {value:.2f}" if at_most else f"{value:.2f}"
