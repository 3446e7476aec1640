"""The agreement report as a file: pages for people, CSV and JSON for further work."""

from collections.abc import Iterator
from dataclasses import asdict
from math import isnan
from pathlib import Path
from typing import Any

from sleepreview.about import VERSION
from sleepreview.domain.words import told
from sleepreview.reports.agreement import wording
from sleepreview.reports.agreement.sheets import STAGES
from sleepreview.reports.agreement.values import Against, Report, ScorerComparison, Workload
from sleepreview.reports.render import output
from sleepreview.scoring.uncertainty import ConfidenceInterval

FORMAT = 1
_CSV_HEADER = (
    *("section", "clinician", "basis", "against", "name", "measure"),
    *("value", "low", "high", "nights", "simulated", "text"),
)
_TOTALS = ("matched", "own_only", "other_only", "epochs", "hours")
_BY_NIGHT = ("epochs", "f1", "concordance", "chance", "kappa", "own_index", "other_index")
# Over all pairs of clinicians, each is "own" once and "other" once.
_DIRECTED = ("precision", "recall", "index_bias", "index_lower_limit", "index_upper_limit", "icc")


def write_agreement(report: Report, target: Path) -> None:
    match output.check_target(target):
        case ".json":
            output.write_json(as_json(report), target)
        case ".csv":
            output.write_csv(_CSV_HEADER, _csv_rows(report), target)
        case _:
            from sleepreview.reports.agreement.pages import agreement_document

            output.write_pages(agreement_document(report), target)


def as_json(report: Report) -> dict[str, Any]:
    chosen = report.selection
    dates = {"since": chosen.since, "until": chosen.until}
    return {
        "format": FORMAT,
        "version": VERSION,
        "made_at": report.made_at.isoformat(timespec="seconds"),
        "simulated": report.simulated,
        "selection": asdict(chosen) | {name: day and str(day) for name, day in dates.items()},
        "nights": report.nights,
        "trend_period": report.period,
        "findings": wording.findings(report),
        "missing": wording.missing(report),
        "notes": told({wording.SIMULATED: report.simulated}) + wording.notes(report),
        "model_recall": asdict(report.model_recall),
        "shifted": report.shifted,
        "warnings": report.warnings,
        "lab": [_comparison(found) for found in report.lab.values()],
        "clinicians": [
            {
                "name": clinician.name,
                **_work(clinician.workload),
                "modes": dict(clinician.workload.modes),
                "missing": wording.missing_for(clinician, report),
                "comparisons": [_comparison(found) for found in clinician.comparisons],
            }
            for clinician in report.clinicians
        ],
    }


def _work(work: Workload) -> dict[str, float | None]:
    counts = {name: value for name, value in vars(work).items() if isinstance(value, int)}
    counts["swayed"] = counts.pop("exposed")  # The key that scripts know.
    timed = work.modes.total() > work.modes["imported"]
    return {**counts, "seconds": round(work.seconds) if timed else None}


def _plain(value: float | None) -> float | None:
    return None if value is None or isnan(value) else round(float(value), 9)


def _measures(found: ScorerComparison) -> dict[str, ConfidenceInterval]:
    index = found.index
    measures = {
        **{f"f1_{n}" if n in STAGES else n: figure for n, figure in found.means.items()},
        "index_bias": index.bias,
        "index_lower_limit": ConfidenceInterval(index.lower, nights=index.bias.nights),
        "index_upper_limit": ConfidenceInterval(index.upper, nights=index.bias.nights),
        "icc": found.icc,
    }
    return {
        n: figure for n, figure in measures.items() if found.key.clinician or n not in _DIRECTED
    }


def _totals(found: ScorerComparison) -> dict[str, float | None]:
    totals = {name: _plain(found.column(name).sum()) for name in _TOTALS}
    return {**totals, "partial_nights": found.partial_nights}


def _comparison(found: ScorerComparison) -> dict[str, Any]:
    key = found.key
    data = {
        "basis": key.basis,
        "against": key.against,
        "name": key.name or None,
        "nights": len(found.nights),
        **_totals(found),
        **{name: asdict(figure) for name, figure in _measures(found).items()},
        "trend": [{"from": str(day), **asdict(figure)} for day, figure in found.trend.items()],
    }
    # For each colleague as well, the file would grow with the square of the staff.
    if key.clinician and key.against is not Against.COLLEAGUE:
        columns = {name: found.column(name).round(6).tolist() for name in _BY_NIGHT}
        data["by_night"] = [
            {"night": night, "scored": str(day)}
            | {name: None if isnan(column[n]) else column[n] for name, column in columns.items()}
            for n, (night, day) in enumerate(zip(found.nights, found.days, strict=True))
        ]
    return data


def _csv_rows(report: Report) -> Iterator[list[object]]:
    """One figure a row, so that a pivot table can shape them."""

    def row(section: str, **cells: object) -> list[object]:
        cells |= {"section": section, "simulated": report.simulated}
        return [cells.get(column) for column in _CSV_HEADER]

    def figures(found: ScorerComparison) -> Iterator[list[object]]:
        key = found.key._asdict()
        for name, total in _totals(found).items():
            yield row("agreement", **key, measure=name, value=total, nights=len(found.nights))
        for name, figure in _measures(found).items():
            yield row("agreement", **key, measure=name, **_rounded(figure))
        for day, figure in found.trend.items():
            yield row("trend", **key, measure="f1", text=str(day), **_rounded(figure))

    yield from (row("note", text=text) for text in _notes(report))
    if report.model_recall.nights:
        yield row("spot_check", measure="estimated_recall", **_rounded(report.model_recall))
    for found in report.lab.values():
        yield from figures(found)
    for clinician in report.clinicians:
        for name, value in _work(clinician.workload).items():
            yield row("workload", clinician=clinician.name, measure=name, value=value)
        for found in clinician.comparisons:
            yield from figures(found)
        for text in wording.missing_for(clinician, report):
            yield row("note", clinician=clinician.name, text=text)


def _notes(report: Report) -> list[str]:
    said = [wording.scope(report), *wording.missing(report), *wording.notes(report)]
    return [*told({wording.SIMULATED: report.simulated}), *report.warnings, *report.shifted, *said]


def _rounded(figure: ConfidenceInterval) -> dict[str, float | None]:
    return {name: value and round(value, 6) for name, value in asdict(figure).items()}
