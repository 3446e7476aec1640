"""Whose a table is: one night and scorer or several, which patient, and whether our own export."""

import re
from dataclasses import replace

from sleepreview.domain import Patient, Provenance
from sleepreview.formats.annotations.provenance import CANDIDATE_COLUMNS, OF_A_MODEL, from_facts
from sleepreview.formats.annotations.reading import ParserState, listed, quoted
from sleepreview.formats.annotations.vocabulary import plain_words
from sleepreview.formats.spreadsheet import unguarded
from sleepreview.formats.tables.columns import Columns
from sleepreview.formats.tables.grid import Grid

_WHOSE = re.compile(
    r"(night|recording|study|file|subject|patient|participant|scorer|rater|reviewer|clinician|"
    r"session|run|visit) ?(id|name|no)?"
)
_PATIENT_LINE = re.compile(
    r"\W*patient ?(name|id|no|number)?\s*:[\s;,]*(.*?)[\s;,]*", re.IGNORECASE
)


def one_scoring(grid: Grid, columns: Columns, reading: ParserState) -> Grid:
    """The rows that the user chose. One table may list a whole study, and must not get mixed."""
    grid = _chosen_rows(grid, reading)
    for column, title in enumerate(grid.titles):
        if not _WHOSE.fullmatch(plain_words(title)):
            continue
        names = {value.casefold(): value for row in grid.rows if (value := row.value(column))}
        if len(names) < 2:
            continue
        several = (
            f"The column {quoted(title)} has {len(names):,} different values "
            f"({listed([quoted(name) for name in names.values()])})"
        )
        if _stages_collide(grid, columns, column, reading):
            before = f"{reading.options.rows}," if reading.options.rows else ""
            raise reading.question(
                f"{several}, each with stages of its own. Which belongs to this night?",
                "rows",
                {f"{before}{title}={name}": f"{title} {name}" for name in [*names.values()][:12]},
            )
        reading.warn(
            f"{several}, but all rows are read as one scoring of one night. "
            "If they are not, choose with --rows."
        )
    return grid


def _chosen_rows(grid: Grid, reading: ParserState) -> Grid:
    titles = [plain_words(title) for title in grid.titles]
    for pair in filter(None, (reading.options.rows or "").split(",")):
        title, _, wanted = (part.strip() for part in pair.partition("="))
        if plain_words(title) not in titles:
            raise reading.error(f"it has no column {quoted(title)}")
        column = titles.index(plain_words(title))
        rows = [row for row in grid.rows if row.value(column).casefold() == wanted.casefold()]
        if not rows:
            raise reading.error(f"no row has {quoted(wanted)} in the column {quoted(title)}")
        grid = replace(grid, rows=rows)
    return grid


def _stages_collide(grid: Grid, columns: Columns, whose: int, reading: ParserState) -> bool:
    time, owners = columns.get("onset", columns.get("epoch")), dict[str, str]()
    return any(
        owners.setdefault(row.cell(time), row.value(whose)) != row.value(whose)
        for row in grid.rows
        if row.value(columns.get("stage"))
        or reading.vocabulary.stage(row.value(columns.get("label")))
    )


def patient_above(grid: Grid) -> Patient:
    """From lines such as RemLogic's "Patient:" and "Patient ID:"."""
    lines = (_PATIENT_LINE.fullmatch(line[:200]) for line in grid.preamble)
    given = {(line[1] or "name").lower(): line[2] for line in lines if line}
    name = given.pop("name", "")
    return Patient(name, next(iter(given.values()), ""))


def provenance_in(grid: Grid) -> Provenance | None:
    """SleepReview repeats it in every row. A model's candidates are known by their columns."""
    if tuple(grid.titles) == CANDIDATE_COLUMNS:
        return OF_A_MODEL
    if not grid.rows:
        return None
    cells = (unguarded(grid.rows[0].value(column)) for column in range(len(grid.titles)))
    return from_facts(dict(zip(grid.titles, cells, strict=True)))
