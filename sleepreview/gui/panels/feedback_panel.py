"""The model against the clinician's decisions, and the indices."""

from sleepreview.domain import Kind
from sleepreview.gui.panels.facts import Fact
from sleepreview.review import Feedback, ReviewSnapshot, State
from sleepreview.scoring.alpec import Counts
from sleepreview.scoring.index import Index

_INDEX_TITLES = {Kind.LIMB: "Limb index", Kind.RESPIRATORY: "Breathing"}


def feedback_facts(review: ReviewSnapshot, result: Feedback) -> list[Fact]:
    pending = result.states[State.PENDING] > 0
    facts = _index_facts(result.index, pending or result.upper_bound)
    if result.in_wake:
        facts.append(Fact(" ", f"{result.in_wake} of them deep in wake", "warning"))
    facts += [
        Fact(title, _index_text(result.other_indices[kind]))
        for kind, title in _INDEX_TITLES.items()
        if kind in result.other_indices
    ]
    what = "sleep" if review.hypnogram and result.index.hours else "the recording"
    facts.append(Fact("Seen", f"{int(100 * result.coverage)}% of {what}"))
    if result.counts is not None:
        facts += _model_facts(result.counts, result.upper_bound, pending)
    return facts


def _index_text(index: Index) -> str:
    if index.value is None:
        return "no sleep staged"
    return f"{index.value:.1f}/h of {'sleep' if index.of_sleep else 'recording'}"


def _index_facts(index: Index, partial: bool) -> list[Fact]:
    title = "Arousal index" if index.of_sleep else "Arousals"
    facts = [Fact(title, _index_text(index) + ", so far" * partial, "strong")]
    length = f"{index.hours:.1f} h" if index.hours >= 1 else f"{60 * index.hours:.0f} min"
    basis = f"{index.count} in {length}" + ", automatic stages" * index.automatic
    return [*facts, Fact(" ", basis, "muted")]


def _model_facts(counts: Counts, upper_bound: bool, pending: bool) -> list[Fact]:
    def figure(value: float | None, bound: bool = False) -> str:
        return "–" if value is None else f"{'≤ ' * bound}{value:.2f}"

    recall, f2 = figure(counts.recall, upper_bound), figure(counts.f2, upper_bound)
    note = (
        "≤ as unseen sleep may hide missed arousals" if upper_bound else "All sleep has been seen"
    )
    return [
        Fact(
            "ALPEC so far" if pending else "Model, ALPEC",
            f"{counts.tp} right, {counts.fp} false, {counts.fn} missed",
        ),
        Fact("", f"Precision {figure(counts.precision)}   Recall {recall}   F2 {f2}", "strong"),
        Fact("", note, "muted"),
    ]
