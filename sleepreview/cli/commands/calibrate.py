"""`sleepreview calibrate`"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from sleepreview.cli.shared import (
    JsonFlag,
    WorkspaceOption,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from sleepreview.domain import SleepReviewError
from sleepreview.domain.words import counted, told

if TYPE_CHECKING:
    from sleepreview.workspace.calibration import Advice


def run(
    model: Annotated[str | None, typer.Option(help="Default: the lab's model.")] = None,
    apply: Annotated[bool, typer.Option("--apply", help="Use it for new reviews.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Go back to the one before.")] = False,
    eeg_only: Annotated[
        bool, typer.Option("--eeg-only", help="The threshold for nights without EOG and EMG.")
    ] = False,
    workspace_folder: WorkspaceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the threshold with the best F2 on the finished reviews. Only --apply changes it."""
    from sleepreview.workspace import Workspace, lab_model
    from sleepreview.workspace.calibration import advise, describe_threshold, threshold_of

    if apply and undo:
        raise SleepReviewError("Give either --apply or --undo.")
    workspace = Workspace(workspace_folder)
    chosen = lab_model(workspace, model)
    if undo:
        if workspace.thresholds.current(chosen.identity, eeg_only) is None:
            raise SleepReviewError("There is nothing to go back to: the model's default is in use.")
        before = workspace.thresholds.go_back(chosen.identity, eeg_only)
        if as_json:
            print_json({"model": chosen.name, "current": threshold_of(chosen, eeg_only, before)})
        else:
            print(f"New reviews start at {describe_threshold(chosen, eeg_only, before)}.")
        return
    with progress_bar() as progress:
        both = advise(workspace, chosen, progress)
    advice, other = both[eeg_only], both[not eeg_only]
    warnings = [*advice.notes, *advice.warnings]
    if other.nights and not eeg_only:
        warnings.append(f"Nights with the EEG alone: {len(other.nights)}. See --eeg-only.")
    if apply:
        advice.adopt(workspace)
    warn(warnings)
    if as_json:
        print_json({**_as_json(advice), "applied": apply, "warnings": warnings})
        return
    print(
        f"{chosen.name}, current threshold {describe_threshold(chosen, eeg_only, advice.in_force)}"
    )
    if advice.best is not None:
        _print_curves(advice, advice.best)
    if apply:
        print(f"New reviews start at {advice.best}. Reviews under way keep their threshold.")
    elif advice.enough and advice.best != advice.current:
        print("Nothing was changed. Add --apply to use the best threshold.")


def _as_json(advice: "Advice") -> dict[str, object]:
    from sleepreview.scoring.judged_curves import THRESHOLDS

    judging = advice.curves.nights.tolist() if advice.curves else []
    return {
        "model": advice.model.name,
        "eeg_only": advice.eeg_only,
        "nights": len(advice.nights),
        "current": advice.current,
        "best": advice.best,
        "enough_nights": advice.enough,
        "at_edge": advice.at_edge,
        "upper_bound": advice.upper_bound,
        "simulated": advice.simulated,
        "held_out_gain": asdict(advice.gain),
        "curve": [
            {"threshold": threshold, "nights": nights, **advice.figures(threshold)}
            for threshold, nights in zip(THRESHOLDS, judging, strict=False)
        ],
    }


def _print_curves(advice: "Advice", best: float) -> None:
    from sleepreview.reports.metrics_text import estimate, number

    rows = []
    for threshold in sorted({0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, best, advice.current}):
        *ratios, per_hour = advice.figures(threshold).values()
        marks = told({"current": threshold == advice.current, "best": threshold == best})
        rows.append(
            [f"{threshold:.2f}", *map(number, ratios), number(per_hour, 1), ", ".join(marks)]
        )
    most = " (at most)" if advice.upper_bound else ""
    print_table(["Threshold", "Precision", f"Recall{most}", f"F2{most}", "Candidates/h", ""], rows)
    print(f"Best on {counted(len(advice.nights), 'night')}: {best:g}.")
    print(
        f"Change in F2 on nights left out of the choice: {estimate(advice.gain, 3, signed=True)}."
    )
