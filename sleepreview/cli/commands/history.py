"""`sleepreview history`."""

from dataclasses import asdict

from sleepreview.cli.shared import JsonFlag, WorkspaceOption, print_rows, warn


def run(workspace: WorkspaceOption = None, as_json: JsonFlag = False) -> None:
    """List the lab's imports and corrections, with who made each, when and why."""
    from sleepreview.workspace import Workspace
    from sleepreview.workspace.corrections import lab_history

    warnings: list[str] = []
    entries = lab_history(Workspace(workspace), lambda error: warnings.append(str(error)))
    warn(warnings)
    rows = [asdict(it) | {"at": it.moment.isoformat(timespec="seconds")} for it in entries]
    print_rows(as_json, "history", rows, warnings=warnings)
