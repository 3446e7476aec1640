"""Evaluations, the agreement report and the night summary. No Qt: PDFs are drawn by matplotlib."""

from pathlib import Path
from typing import TYPE_CHECKING

from sleepreview.domain import Progress, no_progress
from sleepreview.reports.selection import Selection

if TYPE_CHECKING:
    from sleepreview.review import ReviewSnapshot
    from sleepreview.workspace import Workspace

__all__ = ["Selection", "write_night_summary", "write_report"]


def write_report(
    workspace: "Workspace",
    target: Path | str,
    selection: Selection | None = None,
    progress: Progress = no_progress,
) -> None:
    """Write the agreement report as .html, .pdf, .csv or .json."""
    from sleepreview.reports.agreement.measuring import measure_agreement
    from sleepreview.reports.agreement.writing import write_agreement
    from sleepreview.reports.render.output import check_target

    check_target(Path(target))
    write_agreement(measure_agreement(workspace, selection or Selection(), progress), Path(target))


def write_night_summary(
    workspace: "Workspace", review: "ReviewSnapshot", target: Path | str, with_patient: bool = True
) -> None:
    """Write one review's one-page summary as .pdf or .html."""
    from sleepreview.reports.night_summary import summary_document
    from sleepreview.reports.render.output import write_pages

    write_pages(summary_document(workspace, review, with_patient), Path(target))
