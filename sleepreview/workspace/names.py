"""Clinicians' names, as they are stored and compared."""

import getpass
import hashlib
import re
import unicodedata

from sleepreview.domain import SleepReviewError

CONSENSUS_BY = "Consensus by "
_LONGEST_NAME = 100


def tidy_name(clinician: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", str(clinician)).split())
    if (
        not isinstance(clinician, str)
        or not 0 < len(name) <= _LONGEST_NAME
        or not name.isprintable()
    ):
        raise SleepReviewError(
            f"A clinician's name needs 1 to {_LONGEST_NAME} printable characters."
        )
    return name


def same_name(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()


def consensus_name(adjudicator: str) -> str:
    """A consensus has a name of its own, so that it never hides the adjudicator's own review."""
    return CONSENSUS_BY + adjudicator


def person(clinician: str) -> str:
    """Who sat at the screen."""
    return clinician.removeprefix(CONSENSUS_BY)


def file_stem(clinician: str) -> str:
    # The letters help a person find the file; only the hash identifies the clinician.
    key = tidy_name(clinician).casefold()
    letters = re.sub(r"[^a-z0-9]+", "-", unicodedata.normalize("NFKD", key)).strip("-")[:24]
    return f"{letters or 'clinician'}-{hashlib.sha256(key.encode()).hexdigest()[:10]}"


def account() -> str:
    """The operating system's name for whoever runs the program."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"
