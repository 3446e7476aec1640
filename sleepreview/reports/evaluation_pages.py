"""An evaluation as pages and as a spreadsheet."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sleepreview.domain.words import counted
from sleepreview.evaluation.night_measures import ALPEC, ALPEC_ASLEEP
from sleepreview.evaluation.predictors import RATIOS, SIMULATED_NOTE, Evaluation
from sleepreview.reports.metrics_text import cell, mean_and_sd, number
from sleepreview.reports.render import output
from sleepreview.reports.render.document import Block, Cell, Document, Points, Row, Table
from sleepreview.scoring.uncertainty import ConfidenceInterval

_RATIO_TITLES = ("Precision", "Recall", "F1", "F2")
_COUNTS = ("tp", "fp", "fn")
Data = Mapping[str, Any]


def write_evaluation(evaluation: Evaluation, target: Path) -> None:
    match output.check_target(target):
        case ".json":
            output.write_json(evaluation.as_json(), target)
        case ".csv":
            header = ("predictor", "kind", "night", "threshold", "protocol", *_COUNTS, *RATIOS)
            output.write_csv((*header, "simulated"), _csv_rows(evaluation), target)
        case _:
            output.write_pages(evaluation_document(evaluation), target)


def _csv_rows(evaluation: Evaluation) -> Iterator[list[object]]:
    for row in evaluation.as_json()["rows"]:
        for night in row["nights"]:
            for protocol, figures in night["protocols"].items():
                about = [row["predictor"], row["kind"], night["night"], night["threshold"]]
                values = [figures[name] for name in (*_COUNTS, *RATIOS)]
                yield [*about, protocol, *values, evaluation.simulated]


def evaluation_document(evaluation: Evaluation) -> Document:
    rows = evaluation.as_json()["rows"]
    overview = [
        [f"{row['predictor']}: {row['kind']}", *_means(row["overall"]["protocols"][ALPEC])]
        for row in rows
    ]
    blocks: list[Block] = [
        Table(
            "ALPEC: means over nights, with 95% intervals",
            ("Predictor", "Nights", *_RATIO_TITLES),
            overview,
        )
    ]
    for row in rows:
        if row["overall"]["areas"]:
            blocks += _model_tables(row)
    notes = [warning for warning in evaluation.warnings if warning != SIMULATED_NOTE]
    nights = counted(len(rows[0]["nights"]), "scored night")
    return Document(
        f"Evaluation of {evaluation.model}",
        f"{nights}. Threshold: {'; '.join(evaluation.thresholds)}.",
        [*blocks, Points("Notes", notes, minor=True)],
        SIMULATED_NOTE * evaluation.simulated,
    )


def _cell(figure: Data | None, digits: int = 2, *, signed: bool = False) -> Cell:
    return cell(ConfidenceInterval(**(figure or {})), digits, signed=signed)


def _means(figures: Data) -> list[Cell | str]:
    return [str(figures["f2"]["nights"]), *(_cell(figures[name]) for name in RATIOS)]


def _model_tables(row: Data) -> list[Table]:
    overall, kind = row["overall"], row["kind"].capitalize()
    protocols = [
        [name, *_means(figures), _cell(figures.get("error_rate"))]
        for name, figures in overall["protocols"].items()
    ]
    by_night = [
        [
            night["night"],
            *(f"{night['protocols'][ALPEC][name]:g}" for name in _COUNTS),
            *(number(night["protocols"][ALPEC][name]) for name in RATIOS),
            number(night["auprc"]),
            *(number(night[name], 1) for name in ("reference_index", "predicted_index")),
        ]
        for night in row["nights"]
    ]
    counts = ("Night", "Hits", "False alarms", "Misses")
    return [
        Table(
            f"{kind} events by protocol",
            ("Protocol", "Nights", *_RATIO_TITLES, "Error rate"),
            protocols,
            "alpec-without-wake leaves out the candidates that the window sets aside in wake."
            * (ALPEC_ASLEEP in overall["protocols"]),
        ),
        Table(f"{kind} events: other measures", (), _other_measures(overall)),
        Table(
            f"{kind} events by night (ALPEC)",
            (*counts, *_RATIO_TITLES, "AUPRC", "Scored per hour", "Found per hour"),
            by_night,
        ),
    ]


def _other_measures(overall: Data) -> list[Row]:
    areas, index, best = overall["areas"], overall["index"], overall["best_threshold"]
    rows: list[Row] = [
        [name.upper(), f"gross {number(areas[f'gross_{name}'])}; by night {_cell(areas[name])}"]
        for name in ("auprc", "auroc")
    ]
    rows += [
        ["Index, model minus reference", f"{_cell(index['bias'], 1, signed=True)} per hour"],
        ["Index, ICC", str(_cell(index["icc"]))],
        ["Index, correlation", str(_cell(index["correlation"]))],
    ]
    rows += [
        [
            f"{name.capitalize()}, model minus reference",
            mean_and_sd(found["mean"], found["sd"], 1),
        ]
        for name, found in overall["differences"].items()
        if found["pairs"]
    ]
    if best:
        held_out = f"F2 on patients left out of the choice: {_cell(best['held_out']['f2'])}"
        rows.append(["Best threshold", f"{best['threshold']:g}. {held_out}"])
    return rows
