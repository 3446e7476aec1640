"""The agreement report as a document: a summary, a page for each clinician, and definitions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from sleepreview.domain.words import counted, told
from sleepreview.reports.agreement import charts, wording
from sleepreview.reports.agreement.sheets import STAGES
from sleepreview.reports.agreement.values import (
    Against,
    Basis,
    Clinician,
    Report,
    ScorerComparison,
    Workload,
)
from sleepreview.reports.metrics_text import (
    UNDEFINED,
    cell,
    number,
    percent,
    percent_cell,
    time_taken,
)
from sleepreview.reports.night_summary import STAGE_NAMES
from sleepreview.reports.render.document import (
    Block,
    Cell,
    Chart,
    Charts,
    Document,
    Points,
    Row,
    Section,
    Table,
    Tile,
    Tiles,
)
from sleepreview.scoring.counts import ratio
from sleepreview.scoring.uncertainty import ConfidenceInterval

_MEASURES = ("Nights", "F1", "Epochs agreeing", "By chance", "Kappa", "Index bias, per hour")
_OVERLAP = {
    "presence": "Presence",
    "duration": "Duration",
    "presence_duration": "Presence and duration",
}
_PARTIAL = (
    "* On some nights not all sleep was looked at. Arousals that both sides missed do not show, "
    "so agreement may be too high, and those nights have no index."
)
_YARDSTICKS = {
    "Consensus: F1": (Against.CONSENSUS, "f1"),
    "Reference: F1": (Against.REFERENCE, "f1"),
    "Reference: epochs agreeing": (Against.REFERENCE, "concordance"),
    "By chance": (Against.REFERENCE, "chance"),
    "Model: F1": (Against.MODEL, "f1"),
}
_PEOPLE_IN_A_CHART = 30


def agreement_document(report: Report) -> Document:
    blocks = _summary(report)
    for clinician in report.clinicians:
        blocks += _clinician_page(clinician, report)
    if report.nights:
        blocks += [Section("How to read this report"), Points("Measures", wording.DEFINITIONS)]
    banner = wording.SIMULATED if report.simulated else ""
    return Document("Arousal scoring agreement", wording.scope(report), blocks, banner)


def _summary(report: Report) -> list[Block]:
    people = {c.name: found for c in report.clinicians if (found := c.against(Against.COLLEAGUES))}
    blocks: list[Block] = [
        Tiles(_lab_tiles(report)),
        Points("In brief", [*wording.missing(report), *wording.findings(report)]),
    ]
    for first in range(0, len(people), _PEOPLE_IN_A_CHART):
        some = dict(list(people.items())[first : first + _PEOPLE_IN_A_CHART])
        draw = partial(charts.draw_ranking, some)
        chart = Chart("Agreement with colleagues on each arousal", draw, charts.NAME_ROOM)
        blocks.append(Charts([chart], 55 + len(some) * (18 if len(some) < 7 else 13)))
    pooled = sorted((c for found in people.values() for c in found), key=_basis_order)
    rows = _by_basis(pooled, lambda c: [c.key.clinician, *_measures(c)])
    note = f"Small print is the 95% interval. {_partial_note(pooled)}"
    blocks.append(Table("Against all colleagues", ("Clinician", *_MEASURES), rows, note))
    blocks.append(_yardsticks(report))
    return [*blocks, Points("Notes", [*report.warnings, *wording.notes(report)], minor=True)]


def _basis_order(found: ScorerComparison) -> int:
    return list(Basis).index(found.key.basis)


def _yardsticks(report: Report) -> Table:
    """Where several models were used, the one of the most nights stands for them here."""
    every = [found for clinician in report.clinicians for found in clinician.comparisons]
    known = {c.key._replace(name=""): c for c in sorted(every, key=lambda c: len(c.nights))}
    columns = {
        title: column
        for title, column in _YARDSTICKS.items()
        if any(key.against is column[0] for key in known)
    }
    shown = [c for c in known.values() if any(c.key.against is a for a, _ in columns.values())]
    lines = {(c.key.basis, c.key.clinician): c for c in shown}.values()

    def row(line: ScorerComparison) -> Row:
        cells: list[Cell | str] = [line.key.clinician]
        for against, name in columns.values():
            if found := known.get(line.key._replace(against=against, name="")):
                figure = found.means[name]
                written = _with_nights((cell if name == "f1" else percent_cell)(figure), figure)
                epochs = found.epochs_compared if name == "f1" else found.epochs
                cells.append(replace(written, detail=f"{written.detail}, {epochs:,} ep"))
            else:
                cells.append(UNDEFINED)
        return cells

    ordered = sorted(lines, key=lambda c: (_basis_order(c), c.key.clinician.casefold()))
    title = "Against the consensus of the others, the reference scorer and the model"
    partial_note = "Some of these reviews did not look at all the sleep, which flatters them."
    note = "n is the number of nights, and ep that of epochs."
    note += f" {partial_note}" if any(c.partial_nights for c in shown) else ""
    return Table(title, ("Clinician", *columns), _by_basis(ordered, row), note)


def _lab_tiles(report: Report) -> list[Tile]:
    def tile(
        label: str, basis: Basis, name: str, write: Callable[[ConfidenceInterval], Cell]
    ) -> Tile:
        if basis not in report.lab:
            return Tile(label, UNDEFINED, "no shared night")
        lab = report.lab[basis]
        figure, epochs = lab.means[name], counted(lab.epochs, "epoch")
        if not lab.has_enough:
            return Tile(label, UNDEFINED, f"too few: {epochs}")
        written, size = write(figure), f"{counted(figure.nights, 'night')}, {epochs}"
        chance = f"{percent(lab.means['chance'].value)} by chance" if name == "concordance" else ""
        return Tile(label, written.text, "; ".join(filter(None, (written.detail, chance, size))))

    working = sum(bool(clinician.workload.nights) for clinician in report.clinicians)
    return [
        Tile("Nights scored", f"{report.nights:,}", f"by {counted(working, 'clinician')}"),
        tile("Blind F1", Basis.BLIND, "f1", cell),
        tile("Blind epochs agreeing", Basis.BLIND, "concordance", percent_cell),
        tile("Blind kappa", Basis.BLIND, "kappa", cell),
        tile("Assisted F1", Basis.ASSISTED, "f1", cell),
    ]


def _by_basis(
    comparisons: Iterable[ScorerComparison], row: Callable[[ScorerComparison], Row]
) -> list[Row]:
    rows: list[Row] = []
    for basis, group in groupby(comparisons, lambda found: found.key.basis):
        rows += [[wording.BASES[basis]], *map(row, group)]
    return rows


def _cell(
    found: ScorerComparison,
    figure: ConfidenceInterval,
    write: Callable[[ConfidenceInterval], Cell] = cell,
) -> Cell:
    written = write(figure)
    return written if figure.nights == len(found.nights) else _with_nights(written, figure)


def _with_nights(written: Cell, figure: ConfidenceInterval) -> Cell:
    if figure.value is None:
        return written
    return replace(written, detail=", ".join(filter(None, (written.detail, f"n {figure.nights}"))))


def _measures(found: ScorerComparison) -> list[Cell | str]:
    whole = f", {found.epochs:,} whole" if found.epochs != found.epochs_compared else ""
    return [
        Cell(
            f"{len(found.nights):,}{' *' if found.partial_nights else ''}",
            f"({found.epochs_compared:,} epochs{whole})",
        ),
        _cell(found, found.means["f1"]),
        _cell(found, found.means["concordance"], percent_cell),
        percent(found.means["chance"].value),
        _cell(found, found.means["kappa"]),
        _cell(found, found.index.bias, partial(cell, digits=1, signed=True)),
    ]


def _partial_note(comparisons: Iterable[ScorerComparison]) -> str:
    return _PARTIAL if any(found.partial_nights for found in comparisons) else ""


def _clinician_page(clinician: Clinician, report: Report) -> list[Block]:
    work, twice = clinician.workload, (Against.COLLEAGUE, report.selection.reference)
    every = [c for c in clinician.comparisons if (c.key.against, c.key.name) != twice]
    modes = ", ".join(f"{n:,} {mode.replace('-', ' ')}" for mode, n in sorted(work.modes.items()))
    about = told(
        {
            f"Finished reviews: {modes or 'none'}.": True,
            f"Candidates left pending: {work.pending:,}.": work.pending,
            f"Not wholly blind, since they had seen marks for the night: {work.exposed:,}.": (
                work.exposed
            ),
            f"Under way: {work.under_way:,}.": work.under_way,
            "The reference scorer.": clinician.name == report.selection.reference,
        }
    )
    rows = _by_basis(every, lambda c: [wording.partner(c.key), *_measures(c), _cell(c, c.icc)])
    missing = wording.missing_for(clinician, report)
    note = " ".join([_partial_note(every), *told({"Not available.": missing}), *missing]).strip()
    blocks: list[Block] = [
        Section(clinician.name, " ".join(about)),
        Tiles(_work_tiles(work)),
        Table("Agreement", ("Compared with", *_MEASURES, "Index ICC"), rows, note),
    ]
    order = (Against.COLLEAGUES, Against.REFERENCE, Against.MODEL, Against.SELF)
    if main := next(filter(None, map(clinician.against, order)), None):
        # Several models may have been used; a chart shows one.
        blocks += _details([c for c in main if c.key.name == main[0].key.name], report.period)
    return blocks if every else [*blocks, Points("Not available", missing)]


def _work_tiles(work: Workload) -> list[Tile]:
    decided = work.accepted + work.rejected
    share = f"{percent(ratio(work.accepted, decided))} of those decided" if decided else ""
    timed = work.modes.total() - work.modes["imported"]
    spent = Tile("Time spent", UNDEFINED, "not known")
    if timed:
        each = f"{time_taken(work.seconds / timed)} a review"
        spent = Tile("Time spent", time_taken(work.seconds), each)
    return [
        Tile("Nights", f"{work.nights:,}", counted(work.modes.total(), "review")),
        Tile("Accepted", f"{work.accepted:,}", share),
        Tile(
            "Rejected", f"{work.rejected:,}", f"and {work.unsure:,} unsure" if work.unsure else ""
        ),
        Tile("Added", f"{work.added:,}", "missed by the model"),
        Tile("Marked unaided", f"{work.unaided:,}", "without the model"),
        spent,
    ]


def _details(main: Sequence[ScorerComparison], period: str) -> list[Block]:
    """Charts and breakdowns of one comparison, on each of its bases."""
    whom = wording.partner(main[0].key)
    epochs = ", ".join(f"{c.epochs_compared:,} {c.key.basis}" for c in main)
    whom = f"{whom[0].lower()}{whom[1:]} ({epochs} epochs)"
    drawn = []
    if trends := [found for found in main if found.trend]:
        drawn.append(Chart("Trend of F1", partial(charts.draw_trend, trends, period)))
    if indexed := [found for found in main if found.index.bias.nights]:
        draw = partial(charts.draw_bland_altman, indexed)
        drawn.append(Chart("Arousal index (Bland-Altman)", draw))

    def rows(names: Sequence[str]) -> list[Row]:
        return [
            [found.key.basis.capitalize(), *(_cell(found, found.means[name]) for name in names)]
            for found in main
            if any(found.means[name].nights for name in names)
        ]

    stages = [s for s in STAGES if any(found.means[s].nights for found in main)]
    return [
        Table(
            f"F1 by sleep stage, against {whom}",
            ("", *map(STAGE_NAMES.__getitem__, stages)),
            rows(stages),
        ),
        Table(f"F1 by overlap, against {whom}", ("", *_OVERLAP.values()), rows(list(_OVERLAP))),
        *([Charts(drawn, 135, f"Charted against {whom}. {_lowest(main[0])}")] if drawn else []),
    ]


def _lowest(found: ScorerComparison) -> str:
    f1 = found.column("f1")
    if found.means["f1"].nights < 2:
        return ""
    at = int(np.nanargmin(f1))
    return f"The lowest {found.key.basis} F1, {number(f1[at])}, was on {found.nights[at]}."
