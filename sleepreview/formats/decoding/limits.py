"""What the readers refuse: far above what a lab brings, far below what exhausts a workstation."""

from pathlib import Path

from sleepreview.domain import FileError

DAY = 86_400.0
MAX_SECONDS = 14 * DAY
MAX_CHANNELS = 2_048
MAX_RATE = 200_000.0
MAX_RECORD_BYTES = 256 * 2**20
MAX_EVENTS = 500_000
MAX_TEXT_BYTES = 32 * 2**20
MAX_HEADER_BYTES = 2**20
MAX_COLUMNS = 512
MAX_CELLS = 5_000_000
MAX_LINE = 100_000
MAX_XML_DEPTH = 64
MAX_XML_ELEMENTS = 1_000_000


def check(path: Path, what: str, amount: float, limit: float) -> None:
    if amount > limit:
        raise FileError(path, f"it has more than {limit:,.0f} {what}, which is the limit")


def check_length(path: Path, seconds: float) -> None:
    if not seconds <= MAX_SECONDS:
        raise FileError(
            path, f"it spans more than {MAX_SECONDS / DAY:.0f} days, which is the limit"
        )
