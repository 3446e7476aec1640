"""What an export may replace: an earlier export, and nothing that cannot be made again."""

from pathlib import Path

from sleepreview.domain import FileError, Recording
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.edf.header import is_edf
from sleepreview.formats.export.carrying import is_replaceable
from sleepreview.formats.export.job import UNSCORED
from sleepreview.formats.fingerprints import sample_print
from sleepreview.formats.recordings import is_recording, open_recording
from sleepreview.formats.scorings import read_scoring
from sleepreview.formats.sniff import HEAD, is_own_export, looks_like_scoring

_NEVER = "which is never overwritten. Use another name"


def check_target(target: Path, recording: Recording, signals: bool) -> None:
    """Raise if the file that has this name must stay."""
    if not target.exists():
        return
    if any(path.exists() and target.samefile(path) for path in (recording.path, *recording.files)):
        raise FileError(target, f"this is the source recording, {_NEVER}")
    own = is_own_export(target)
    if is_recording(target):
        if not own:
            raise FileError(target, f"this is a recording, {_NEVER}")
        if not signals:
            raise FileError(target, f"this is an exported copy with signals, {_NEVER}")
        if _scored_since(target):
            raise FileError(target, f"this copy has been scored since it left, {_NEVER}")
    elif not own and looks_like_scoring(target):
        raise FileError(target, f"this is a scoring that was made elsewhere, {_NEVER}")
    elif not own and target.is_file() and is_edf(OpenFile(target).head(HEAD)):
        raise FileError(target, f"this may be a damaged recording, {_NEVER}")


def check_same_night(target: Path, copy: Path) -> None:
    """A copy with signals replaces only a copy of the same night."""
    if not is_recording(target):
        return
    with open_recording(target) as old, open_recording(copy) as new:
        same = old.duration == new.duration and sample_print(old) == sample_print(new)
    if not same:
        raise FileError(target, f"this is the exported copy of another night, {_NEVER}")


def _scored_since(copy: Path) -> bool:
    try:
        scoring = read_scoring(copy)
    except FileError:
        return False
    unscored = scoring.provenance is not None and scoring.provenance.mode == UNSCORED
    return unscored and any(map(is_replaceable, scoring.events))
