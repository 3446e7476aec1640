"""A model, and any baselines beside it, judged on a folder of scored nights."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sleepreview.detection import Model
from sleepreview.domain import (
    CancelledError,
    Kind,
    Progress,
    Recording,
    SleepReviewError,
    Span,
    no_progress,
)
from sleepreview.evaluation.night_measures import (
    ALPEC,
    NightMeasures,
    measure_scores,
    measure_spans,
)
from sleepreview.evaluation.scored_nights import ScoredNight
from sleepreview.evaluation.track import ScoreTrack
from sleepreview.review import Origin, Proposal
from sleepreview.scoring.agreement import bland_altman, correlation, icc
from sleepreview.scoring.alpec import AlpecSettings, Counts
from sleepreview.scoring.pointwise import ScoreHistogram
from sleepreview.scoring.thresholds import best_column, best_without, f2_table
from sleepreview.scoring.timing import timing_differences
from sleepreview.scoring.uncertainty import mean_of
from sleepreview.workspace import Workspace, detect_night

Predictor = Callable[[Recording], Sequence[Span]]
"""Gives the stretches of a recording in which it sees an arousal."""

RATIOS = ("precision", "recall", "f1", "f2")
SIMULATED_NOTE = "Simulated data: these figures show that the program runs, not how accurate it is."


@dataclass(frozen=True)
class Row:
    """One predictor on one kind of event."""

    predictor: str
    kind: Kind
    settings: AlpecSettings
    nights: list[NightMeasures] = field(default_factory=list)


@dataclass(frozen=True)
class Evaluation:
    """`thresholds` says, in words, each threshold that was used and where it came from."""

    model: str
    rows: tuple[Row, ...]
    thresholds: tuple[str, ...]
    simulated: bool
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "thresholds": self.thresholds,
            "simulated": self.simulated,
            "rows": [_row_json(row) for row in self.rows],
            "warnings": self.warnings,
        }


def evaluate(
    workspace: Workspace,
    nights: Sequence[ScoredNight],
    model: Model,
    *,
    threshold: float | None = None,
    settings: Mapping[str, Any] | None = None,
    predictors: Mapping[str, Predictor] | None = None,
    device: str = "auto",
    progress: Progress = no_progress,
) -> Evaluation:
    """Detects as the window would. `settings` replace ALPEC's, which otherwise follow the card."""
    rows, warnings = _model_rows(model, nights, settings or {})
    others = [
        Row(name, Kind.AROUSAL, AlpecSettings(**(settings or {}))) for name in predictors or ()
    ]
    proposals = []
    for done, night in enumerate(nights):

        def within(share: float, _: str, done: int = done) -> None:
            progress((done + share) / len(nights), f"Night {done + 1} of {len(nights)}")

        within(0, "")
        try:
            recording = night.open()
            found = detect_night(
                workspace,
                recording,
                model=model,
                threshold=threshold,
                device=device,
                progress=within,
            )
            guesses = [predict(recording) for predict in (predictors or {}).values()]
        except CancelledError:
            raise
        except SleepReviewError as error:
            warnings.append(f"Left out: {error}")
            continue
        proposals.append(found.proposal)
        warnings += [f"{night.name}: {warning}" for warning in found.warnings]
        for row in rows:
            track = ScoreTrack(
                night=night,
                kind=row.kind,
                scores=found.scores.tracks[row.kind],
                rate=found.scores.rate,
                onset=model.card.events[row.kind].onset,
                settings=row.settings,
                not_scorable=found.scores.not_scorable,
            )
            row.nights.append(measure_scores(track, found.proposal.thresholds[row.kind]))
        for row, spans in zip(others, guesses, strict=True):
            row.nights.append(measure_spans(night, spans, row.settings))
    if not proposals:
        raise SleepReviewError(f"No night could be evaluated. {' '.join(warnings[-1:])}")
    simulated = model.card.simulated or any(night.simulated for night in nights)
    warnings += _caveats(rows, proposals)
    if simulated:
        warnings.insert(0, SIMULATED_NOTE)
    used = sorted({f"{p.kind} {p.threshold:g} ({p.origin_text})" for p in proposals})
    return Evaluation(model.name, (*rows, *others), tuple(used), simulated, tuple(warnings))


def _model_rows(
    model: Model, nights: Sequence[ScoredNight], changes: Mapping[str, Any]
) -> tuple[list[Row], list[str]]:
    scored = {event.kind for night in nights for event in night.scoring.events}
    rows, warnings = [], []
    for kind, rule in model.card.events.items():
        settings = AlpecSettings(smoothing=rule.smooth, merge_distance=rule.merge)
        if kind in scored or kind is Kind.AROUSAL:
            rows.append(Row(model.name, kind, replace(settings, **changes)))
        else:
            warnings.append(f"No {kind} events were scored, so the model's are not evaluated.")
    return rows, warnings


def _caveats(rows: Sequence[Row], proposals: Sequence[Proposal]) -> list[str]:
    notes = []
    if any(proposal.origin is Origin.CALIBRATED for proposal in proposals):
        notes.append("If the threshold was calibrated on these nights, it flatters the model here.")
    for row in rows:
        if empty := [m.night.name for m in row.nights if m.counts[ALPEC].f2 is None]:
            notes.append(
                f"No {row.kind} event was scored or predicted in {', '.join(empty)}; "
                "such a night has no F2 and is left out of the means."
            )
        if without := sum(not measures.durations for measures in row.nights):
            notes.append(
                f"The overlap protocols do not apply to {row.kind} events on {without} of "
                f"{len(row.nights)} nights: the scoring or the model gives no real durations."
            )
    hypnograms = [measures.night.scoring.hypnogram for row in rows for measures in row.nights]
    if not all(hypnograms):
        notes.append("On nights without stages, indices are per hour of recording, not of sleep.")
    if any(hypnogram and hypnogram.automatic for hypnogram in hypnograms):
        notes.append("Some nights have automatic stages.")
    return notes


def _row_json(row: Row) -> dict[str, Any]:
    return {
        "predictor": row.predictor,
        "kind": row.kind,
        "settings": asdict(row.settings),
        "overall": {
            "protocols": _protocols(row.nights),
            "areas": _areas(row.nights),
            "index": _index(row.nights),
            "differences": _differences(row.nights),
            "best_threshold": _best_threshold(row),
        },
        "nights": [_night_json(measures) for measures in row.nights],
    }


def _night_json(measures: NightMeasures) -> dict[str, Any]:
    protocols = {name: counts.as_dict() for name, counts in measures.counts.items()}
    for name, rate in measures.error_rates.items():
        protocols[name]["error_rate"] = rate
    return {
        "night": measures.night.name,
        "patient": measures.night.patient,
        "threshold": measures.threshold,
        "protocols": protocols,
        "auprc": measures.histogram and measures.histogram.auprc,
        "auroc": measures.histogram and measures.histogram.auroc,
        "reference_index": measures.reference_index,
        "predicted_index": measures.predicted_index,
        "index_per_hour_of": "sleep" if measures.night.scoring.hypnogram else "recording",
    }


def _means(nights: Sequence[Counts]) -> dict[str, Any]:
    means = {name: asdict(mean_of(getattr(c, name) for c in nights)) for name in RATIOS}
    return {**means, "pooled": sum(nights, Counts()).as_dict()}


def _protocols(nights: Sequence[NightMeasures]) -> dict[str, Any]:
    protocols = {}
    for name in dict.fromkeys(name for measures in nights for name in measures.counts):
        protocols[name] = _means([m.counts[name] for m in nights if name in m.counts])
        if rates := [m.error_rates[name] for m in nights if name in m.error_rates]:
            protocols[name]["error_rate"] = asdict(mean_of(rates, (0, float("inf"))))
    return protocols


def _areas(nights: Sequence[NightMeasures]) -> dict[str, Any] | None:
    histograms = [measures.histogram for measures in nights if measures.histogram]
    if not histograms:
        return None
    gross = sum(histograms, ScoreHistogram())
    return {
        "gross_auprc": gross.auprc,
        "gross_auroc": gross.auroc,
        "auprc": asdict(mean_of(histogram.auprc for histogram in histograms)),
        "auroc": asdict(mean_of(histogram.auroc for histogram in histograms)),
    }


def _index(nights: Sequence[NightMeasures]) -> dict[str, Any]:
    # Both of a night's indices divide by the same hours, so both or neither are defined.
    predicted = [m.predicted_index for m in nights if m.predicted_index is not None]
    reference = [m.reference_index for m in nights if m.reference_index is not None]
    return {
        "correlation": asdict(correlation(predicted, reference)),
        "icc": asdict(icc(predicted, reference)),
        **asdict(bland_altman(predicted, reference)),
    }


def _differences(nights: Sequence[NightMeasures]) -> dict[str, Any]:
    found = timing_differences((p for m in nights if m.durations for p in m.pairs), durations=True)
    onsets = timing_differences((p for m in nights for p in m.pairs), durations=False)["onset"]
    return {name: asdict(value) for name, value in (found | {"onset": onsets}).items()}


def _best_threshold(row: Row) -> dict[str, Any] | None:
    """The best threshold on all nights, and the figures with each patient's chosen on others."""
    table = f2_table([measures.sweep for measures in row.nights])
    if (best := best_column(table)) is None:
        return None
    chosen = best_without(table, [measures.night.patient for measures in row.nights])
    held_out = [m.sweep[at] for m, at in zip(row.nights, chosen, strict=True) if at is not None]
    return {"threshold": row.settings.thresholds[best], "held_out": _means(held_out)}
