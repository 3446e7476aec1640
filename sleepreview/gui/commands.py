"""Every command with its keys. This one table makes the menus, the shortcuts and the help."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from PySide6.QtGui import QKeySequence

from sleepreview.domain import Cause, Stage
from sleepreview.review.queue import Order, Show

Handlers = Mapping[str, Callable[[], object]]


@dataclass(frozen=True)
class Command:
    """Only commands that `repeat` fire again while their key is held; a decision never does."""

    id: str
    text: str
    keys: tuple[str, ...] = ()
    repeat: bool = False

    @property
    def key_text(self) -> str:
        native = QKeySequence.SequenceFormat.NativeText
        # The key is Return to Qt, and Enter on the keyboard.
        names = (QKeySequence(key).toString(native).replace("Return", "Enter") for key in self.keys)
        return "  or  ".join(dict.fromkeys(names))


def _command(id_: str, text: str, *keys: str) -> Command:
    return Command(id_, text, keys)


def _held(id_: str, text: str, *keys: str) -> Command:
    return Command(id_, text, keys, repeat=True)


STAGE_KEYS = {Stage.W: "0", Stage.N1: "1", Stage.N2: "2", Stage.N3: "3", Stage.R: "5"}
_SHOW_KEYS = {Show.QUEUE: ("Q",), Show.NEAR_MISSES: ("Shift+Q",)}

# None is a separator.
MENUS: dict[str, tuple[Command | None, ...]] = {
    "&File": (
        _command("open", "Open a night…", "Ctrl+O"),
        _command("add_folder", "Add a folder to the worklist…", "Ctrl+Shift+O"),
        _command("worklist", "Back to the worklist", "Ctrl+W"),
        _command("next_night", "Next night", "Ctrl+N"),
        None,
        _command("export", "Export…", "Ctrl+E"),
        _command("summary", "Night summary…", "Ctrl+P"),
        None,
        _command("clinician", "Switch clinician…", "Ctrl+U"),
        _command("workspace", "Switch workspace…"),
        _command("patients", "Show or hide patients' details", "Ctrl+I"),
        _command("quit", "Quit", "Ctrl+Q"),
    ),
    "&Decide": (
        _command("accept", "Accept, and go to the next", "A"),
        _command("reject", "Reject, and go to the next", "R"),
        _command("unsure", "Unsure, and go to the next", "U"),
        *(
            _command(f"cause_{cause}", f"Accept as {cause.text}", str(number))
            for number, cause in enumerate(Cause, 1)
        ),
        None,
        _command("add", "Add an arousal at the cursor", "N", "Ins"),
        _command("onset_here", "Move the onset to the cursor", "O"),
        _held("onset_earlier", "Onset 0.25 s earlier", "[", "Alt+Left"),
        _held("onset_later", "Onset 0.25 s later", "]", "Alt+Right"),
        _command("end_here", "End it at the cursor", "D"),
        _held("end_earlier", "End 0.25 s earlier", "{", "Alt+Shift+Left"),
        _held("end_later", "End 0.25 s later", "}", "Alt+Shift+Right"),
        _command("details", "Duration, reason and note…", "E"),
        _command("remove", "Remove the mark", "Del", "Backspace"),
        None,
        _command("undo", "Undo", "Ctrl+Z"),
        _command("redo", "Redo", "Ctrl+Y", "Ctrl+Shift+Z"),
    ),
    "&Go": (
        _held("go_on", "Go on: next page or candidate", "Space"),
        _command("page_on", "Page automatically", "P"),
        _command("pace", "Set the pace of paging…", "Shift+P"),
        _held("next_pending", "Next pending candidate", "C"),
        _held("previous_pending", "Previous pending candidate", "Shift+C", "Shift+Space"),
        _command("spot_check", "Spot check", "S"),
        _held("next_row", "Next in the list", "Down"),
        _held("previous_row", "Previous in the list", "Up"),
        _command("next_unseen", "Next epoch not yet seen", "G"),
        None,
        _held("next_page", "Next page", "Right", "PgDown"),
        _held("previous_page", "Previous page", "Left", "PgUp"),
        _held("scroll_on", "Scroll on", "Shift+Right"),
        _held("scroll_back", "Scroll back", "Shift+Left"),
        _command("first_page", "First page", "Home"),
        _command("last_page", "Last page", "End"),
        _command("go_to", "Go to an epoch or a time…", "Ctrl+G"),
        None,
        _held("cursor_on", "Cursor right", "."),
        _held("cursor_back", "Cursor left", ","),
    ),
    "&Queue": (
        *(
            _command(f"show_{s.name}", f"Show: {s.value.lower()}", *_SHOW_KEYS.get(s, ()))
            for s in Show
        ),
        None,
        *(_command(f"order_{order.name}", f"Sort: {order.value.lower()}") for order in Order),
        None,
        _command("threshold_up", "Raise the threshold", "Alt+Up"),
        _command("threshold_down", "Lower the threshold", "Alt+Down"),
        _command("threshold_reset", "Back to the lab's threshold", "Ctrl+T"),
    ),
    "&View": (
        _command("zoom_in", "Shorter page", "Z"),
        _command("zoom_out", "Longer page", "Shift+Z"),
        _command("lower_in", "Shorter lower page", "X"),
        _command("lower_out", "Longer lower page", "Shift+X"),
        None,
        _held("next_trace", "Select the trace below", "Ctrl+Down"),
        _held("previous_trace", "Select the trace above", "Ctrl+Up"),
        _command("larger", "Larger traces", "+", "="),
        _command("smaller", "Smaller traces", "-"),
        _command("fit", "Fit all traces to their lanes", "F"),
        _command("ruler", "Ruler from the cursor", "M"),
        _command("clear", "Put the ruler away", "Esc"),
        None,
        _command("montage", "Montage…", "Ctrl+M"),
        _command("next_montage", "Next named montage", "Shift+M"),
        _command("traces_only", "Traces only", "V"),
        _command("fold_figures", "Fold or unfold the model's figures", "Shift+V"),
        _command("theme", "Light or dark", "Ctrl+D"),
    ),
    "&Night": (
        _command("load_scoring", "Load stages or events…", "Ctrl+L"),
        _command("load_channel", "Load them from a signal channel…"),
        _command("load_own", "What was read from the recording…"),
        _command("unload", "Forget the loaded stages and events…"),
        _command("stage", "Stage automatically"),
        *(
            _command(f"stage_{s}", f"Stage this epoch {s}", f"Ctrl+{k}")
            for s, k in STAGE_KEYS.items()
        ),
        None,
        _command("channels", "Model and channels…", "Ctrl+K"),
        _command("detect", "Run detection"),
        _command("stop", "Stop detection"),
        None,
        _command("lights", "Lights off and on…"),
        _command("stretch", "Assign a stretch of epochs…"),
        _command("reveal", "Reveal the model (second look)", "Ctrl+R"),
        _command("finish", "Finish the review", "Ctrl+Return", "Ctrl+Enter"),
        _command("reopen", "Reopen the review"),
        _command("new_review", "Start another review…"),
        _command("earlier_review", "Switch to another of your reviews…"),
        _command("import", "Import a colleague's scoring…"),
        _command("compare", "Compare and adjudicate scorings…"),
        _command("history", "History…", "Ctrl+Shift+H"),
    ),
    "&Lab": (
        _command("report", "Agreement report…"),
        _command("assign_audit", "Assign an audit…"),
        _command("audit", "Audit record…"),
        None,
        _command("reviews", "Withdraw or restore a review…"),
        _command("clinicians", "Rename or merge clinicians…"),
        _command("remove_night", "Take the night off the worklist, or put it back…"),
        _command("erase_night", "Erase the night…"),
        _command("lab_history", "The lab's history…"),
        None,
        _command("settings", "The lab's settings…"),
        _command("calibrate", "Calibrate the threshold…"),
        _command("fine_tune", "Fine-tune the model…"),
        _command("models", "Models…"),
    ),
    "&Help": (
        _command("shortcuts", "Keys", "F1", "?"),
        _command("demo", "Try or leave the demo"),
        _command("about", "About SleepReview"),
    ),
}
COMMANDS = {command.id: command for menu in MENUS.values() for command in menu if command}

MOUSE = (
    ("Drag over the traces", "Mark an arousal"),
    ("Drag either end", "Move it"),
    ("Double-click", "Add an arousal"),
    ("Right-click", "A menu for that place"),
    ("Shift and drag", "Ruler"),
    ("Wheel", "Scroll; with Ctrl, change the page length"),
    ("Wheel on a label", "Change that trace's size"),
    ("Click the night strip", "Go there"),
)
