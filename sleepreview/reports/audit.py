"""The record of a quarter's audit: each scorer against the reference, blind, epoch by epoch."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from math import isnan
from pathlib import Path
from typing import Any

from sleepreview.domain import FileError, Progress, Span, no_progress
from sleepreview.domain.words import counted, told
from sleepreview.reports.agreement.metrics import compare
from sleepreview.reports.agreement.scorings import NightScorings, day_of
from sleepreview.reports.agreement.values import FEWEST_EPOCHS
from sleepreview.reports.agreement.wording import SIMULATED
from sleepreview.reports.metrics_text import day_text, number, percent
from sleepreview.reports.render import document as page
from sleepreview.reports.render import output
from sleepreview.review import Mode
from sleepreview.review.session import now
from sleepreview.workspace import Workspace
from sleepreview.workspace.audits import NIGHTS, Assignment, Audits, quarter_of
from sleepreview.workspace.corrections import known_name
from sleepreview.workspace.names import same_name
from sleepreview.workspace.nights import NightFolder

COVERS = (
    "This record covers arousals only. Sleep stages, breathing events and leg movements need an "
    "audit of their own."
)
_METHOD = (
    "Concordance is the share of 30 s epochs in which scorer and reference both marked the onset "
    "of an arousal, or neither did. Most epochs hold none, so beside it stand the level of chance "
    "and what marking nothing would reach. Kappa corrects for chance. Only what was scored before "
    "a scorer saw candidates or others' marks counts."
)
_SIGNING = "_" * 34


@dataclass(frozen=True)
class AuditRow:
    """One scorer on one study. The figures are shares from 0 to 1; `passed` needs a pass level."""

    clinician: str
    night: str
    epochs: int
    concordance: float
    kappa: float | None
    chance: float
    marking_nothing: float
    passed: bool | None
    night_id: str
    review: str
    reference_review: str
    stretch: Span | None
    imported: bool
    attempts: int


@dataclass(frozen=True)
class Missing:
    clinician: str
    night: str
    why: str


@dataclass(frozen=True)
class AuditRecord:
    """`quarter` is None where no audit was assigned, and none was asked for."""

    lab: str
    reference: str
    quarter: str | None
    assigned: bool
    pass_level: float | None
    rows: list[AuditRow]
    missing: list[Missing]
    simulated: bool
    warnings: list[str]

    @property
    def under(self) -> list[str]:
        """Those who are under the pass level on any study."""
        return list(dict.fromkeys(row.clinician for row in self.rows if row.passed is False))

    def findings(self) -> list[str]:
        absent = "; ".join(f"{it.clinician} on {it.night} ({it.why})" for it in self.missing)
        imported = ", ".join(dict.fromkeys(row.clinician for row in self.rows if row.imported))
        again = "; ".join(f"{r.clinician} on {r.night}" for r in self.rows if r.attempts > 1)
        studies = len({row.night_id for row in self.rows})
        short = sum(row.epochs < FEWEST_EPOCHS for row in self.rows)
        trivial = self.pass_level and any(r.marking_nothing >= self.pass_level for r in self.rows)
        return told(
            {
                f"Under the pass level: {', '.join(self.under)}.": self.under,
                f"Missing: {absent}.": absent,
                "Everyone has reached the pass level.": self.rows
                and self.pass_level
                and not (self.under or absent),
                f"Scored elsewhere and imported, so taken on trust as blind: {imported}.": imported,
                f"Scored blind more than once, and the last counts: {again}.": again,
                "The lab has set no pass level.": self.pass_level is None,
                "Nobody has a blind scoring to compare with the reference's.": not self.rows,
                "No audit was assigned, so these are the blind scorings that share a night with "
                "the reference.": not self.assigned,
                f"It has {counted(studies, 'night')}, where the AASM asks for {NIGHTS}.": 0
                < studies
                < NIGHTS,
                f"On fewer than {FEWEST_EPOCHS} epochs: {counted(short, 'result')}.": short,
                "On some studies, marking nothing would reach the pass level. "
                "Look at kappa too.": trivial,
            }
        )

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"under": self.under, "findings": self.findings(), "covers": COVERS}


def audit(
    workspace: Workspace,
    reference: str,
    quarter: str | None = None,
    progress: Progress = no_progress,
) -> AuditRecord:
    """The record of that quarter; by default, of the last one that was assigned."""
    reference, every = known_name(workspace, reference), Audits(workspace).every()
    quarter = quarter or max((assignment.quarter for assignment in every), default=None)
    assigned = {it.night: it for it in every if it.quarter == quarter}
    folders = [f for f in workspace.night_folders() if not assigned or f.folder.name in assigned]
    level, results, warnings, simulated = (
        workspace.settings.pass_level,
        list[AuditRow | Missing](),
        [],
        False,
    )
    for done, folder in enumerate(folders):
        progress(done / len(folders), "Comparing the reviews")
        assignment = assigned.get(folder.folder.name)
        try:
            if assignment or folder.reviews.every(reference):
                night = NightScorings(folder, lambda error: warnings.append(f"Left out: {error}"))
                results += _study(folder, night, reference, assignment, quarter, level)
                simulated |= any(stored.review.night.simulated for stored in night.stand)
        except FileError as error:
            warnings.append(f"Left out: {error}")
    results.sort(key=lambda result: (result.clinician.casefold(), result.night))
    rows = [result for result in results if isinstance(result, AuditRow)]
    missing = [result for result in results if isinstance(result, Missing)]
    lab = workspace.settings.lab_name
    return AuditRecord(
        lab, reference, quarter, bool(assigned), level, rows, missing, simulated, warnings
    )


def _study(
    folder: NightFolder,
    night: NightScorings,
    reference: str,
    assignment: Assignment | None,
    quarter: str | None,
    level: float | None,
) -> Iterator[AuditRow | Missing]:
    scorings = [
        it
        for it in night.scorings(trust_imports=assignment is None)
        if it.stored.review.mode is not Mode.CONSENSUS
    ]
    blind = {
        it.stored.review.clinician.casefold(): it.stored
        for it in scorings
        if not it.aided and (assignment is None or assignment.is_answered_by(it.stored.review))
    }
    names = [stored.review.clinician for stored in blind.values()]
    asked = dict.fromkeys([reference, *(assignment.scorers if assignment else names)])
    for name in (name for name in asked if assignment and name.casefold() not in blind):
        aided = any(it.aided and same_name(it.stored.review.clinician, name) for it in scorings)
        yield Missing(
            name, night.name, "had seen candidates or others' marks" if aided else "not finished"
        )
    if (standard := blind.get(reference.casefold())) is None:
        return
    stretch = assignment.stretch if assignment else None
    frame = night.frame(lambda _: stretch)
    for name in asked:
        own = blind.get(name.casefold())
        if own is None or own is standard:
            continue
        if quarter and not assignment and quarter_of(day_of(own.review)) != quarter:
            continue
        found = compare(frame.of_review(own), frame.of_review(standard), frame)
        epochs = round(found.epochs) if found else 0
        # Gaps in the recording take epochs from everyone alike.
        due = int(frame.of_review(standard).scored.sum())
        if assignment and epochs < due:
            yield Missing(name, night.name, f"looked at only {epochs} of the {due} epochs")
        elif found and epochs:
            yield AuditRow(
                name,
                night.name,
                epochs,
                found.concordance,
                None if isnan(found.kappa) else found.kappa,
                found.chance,
                found.marking_nothing,
                None if level is None else round(found.concordance, 9) >= level,
                folder.id,
                own.review.id,
                standard.review.id,
                stretch,
                own.review.is_import,
                night.unaided_attempts(name),
            )


HEADER = (
    "Scorer",
    "Study",
    "Epochs",
    "Concordance",
    "By chance",
    "Marking nothing",
    "Kappa",
    "Result",
)


def cells(row: AuditRow) -> list[str]:
    result = {None: "–", True: "passed", False: "UNDER"}[row.passed]
    shares = (f"{100 * row.concordance:.1f}%", percent(row.chance), percent(row.marking_nothing))
    return [row.clinician, row.night, f"{row.epochs:,}", *shares, number(row.kappa), result]


def audit_document(record: AuditRecord, today: date) -> page.Document:
    level = "not set" if record.pass_level is None else f"{100 * record.pass_level:g}% concordance"
    facts = [
        ["Lab", record.lab or _SIGNING],
        ["Quarter", record.quarter or "all scorings so far"],
        ["Reference scorer", record.reference],
        ["Pass level", level],
    ]
    absent = [[entry.clinician, entry.night, entry.why] for entry in record.missing]
    scorers = dict.fromkeys(row.clinician for row in record.rows)
    signers = ("Facility director", f"Reference scorer: {record.reference}", *scorers)
    blocks: list[page.Block] = [
        page.Table("The audit", (), facts),
        page.Points("In brief", [*record.findings(), COVERS]),
        page.Table("Each scorer and study", HEADER, list(map(cells, record.rows))),
        page.Table("Missing", ("Scorer", "Study", "Why"), absent),
        page.Signatures("Signatures", signers),
        page.Points("Notes", [_METHOD, *record.warnings], minor=True),
    ]
    banner = SIMULATED if record.simulated else ""
    return page.Document(
        "Inter-scorer reliability: arousals", f"Written on {day_text(today)}.", blocks, banner
    )


def write_audit(record: AuditRecord, target: Path) -> None:
    match output.check_target(target):
        case ".json":
            output.write_json(record.as_json(), target)
        case ".csv":
            names = list(AuditRow.__dataclass_fields__)[:8]
            rows = ([*(getattr(row, n) for n in names), record.simulated] for row in record.rows)
            output.write_csv([*names, "simulated"], rows, target)
        case _:
            output.write_pages(audit_document(record, now().date()), target)
