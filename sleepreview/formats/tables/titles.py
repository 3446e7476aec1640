"""What a column's title says that it holds."""

import re
from dataclasses import dataclass
from functools import lru_cache

from sleepreview.formats.annotations.vocabulary import plain_words

# For each role, its titles from the most to the least telling.
_TITLES = {
    "onset": "onset|onset time|event onset|recording onset|start|start time|starttime|event start|"
    "epoch start|epoch start time|heure de debut|debut|"
    "startzeit|anfangszeit|beginn|anfang|begin|begin time|inicio|hora de inicio|inizio|"
    "ora di inizio|starttijd|from|von|elapsed time|elapsed|time from start|clock time|time|"
    "time of day|timestamp|heure|zeit|uhrzeit|hora|ora|tijd|date time|datetime|t|latency|"
    "record time|begsample|sample",
    "duration": "duration|event duration|dur|duree|dauer|durata|duracion|duur|length|lange",
    "end": "end|stop|end time|endtime|stop time|event end|heure de fin|fin|ende|endzeit|"
    "hora de fin|fine|eindtijd|to|bis|offset",
    "label": "label|trial type|description|event|evenement|ereignis|evento|annotation|class|"
    "event name|event type|eventtype|name|type|typ|bezeichnung|events|annotations|text|value|kind|"
    "ereignistyp|ereignisart|marker text",
    "stage": "sleep stage|stage|sleepstage|stade de sommeil|stade|schlafstadium|stadium|stages|"
    "staging|hypnogram|hypno|fase|stadio",
    "epoch": "epoch|epoch number|epoch no|epoche|epoque",
    "date": "date|start date|datum|fecha",
    "channel": "channel|channels|ch|location|kanal|canal|emplacement|linked channel",
    "cause": "cause",
    "status": "status|decision|verdict",
    "note": "note|notes|comment|comments|kommentar|commentaire",
}
ROLES = tuple(_TITLES)
_RANKS = {
    title: (role, rank)
    for role, titles in _TITLES.items()
    for rank, title in enumerate(titles.split("|"))
}
# A title such as "Arousal start time" is one telling word among words that say nothing.
_TELLING = {
    "onset": "onset|start|starting|begin|beginning|beginn|debut",
    "end": "end|ending|stop|finish|ende",
    "duration": "duration|dur|length|dauer|duree",
    "label": "label|description|name|type|title|annotation",
}
_FILLER = re.compile(
    r"\b(?:(?:from|since) (?:the |recording )?start|events?|arousals?|scored|of|the|date|times?|"
    r"zeit|stamp|timestamp|clock|elapsed|relative|absolute|rel|abs)\b"
)
_UNITS = {
    "s": "s|sec|secs|second|seconds|sek|sekunden|secondes",
    "ms": "ms|msec|millis|millisecond|milliseconds",
    "min": "min|mins|minute|minutes|minuten",
    "h": "h|hr|hrs|hour|hours|stunden|heures",
    "samples": "sample|samples|begsample|samp|index|idx|points|pts",
    "epochs": "epoch|epochs",
    "clock": "hh? mm ss(?: [a-z0]+)?",
    "mmss": "mm ss(?: [a-z0]+)?",
}
_UNIT = re.compile("|".join(rf"(?:^| )(?:in )?(?P<{u}>{words})$" for u, words in _UNITS.items()))
_CLOCK = re.compile(r"time|heure|zeit|hora|\bora\b|tijd|clock")
_ELAPSED = re.compile(r"elapsed|from start|relative|since")


@dataclass(frozen=True, slots=True)
class Title:
    """`counts` is "clock" or "elapsed" where the title says which its times are."""

    role: str | None
    rank: int = 0
    unit: str | None = None
    counts: str | None = None


@lru_cache(maxsize=4096)
def read_title(text: str) -> Title:
    words = plain_words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:80]))
    unit = _UNIT.search(words)
    bare = words[: unit.start()] if unit else words
    plain = plain_words(re.sub(r"[(\[].*", "", text[:80]))
    role, rank = next((_RANKS[t] for t in (words, bare, plain) if t in _RANKS), (None, 0))
    measure = unit.lastgroup if unit else None
    if role is None and (role := _role_by_words(bare) or _role_by_words(plain)):
        rank = len(_RANKS) - 1
    if role is None and re.search(r"\bstag(e|es|ing)\b", words) and len(words.split()) <= 5:
        role, rank = "stage", len(_RANKS)
    elif role is None and not bare and measure == "s" and text != "[s]":
        role, rank = "onset", len(_RANKS)
    elif role in ("onset", "end") and measure == "epochs":
        role = "epoch" if role == "onset" else None
    elif measure == "samples":
        rank += len(_RANKS)  # Any column of times is better, as it needs no rate.
    counts = "elapsed" if _ELAPSED.search(words) else "clock" if _CLOCK.search(words) else None
    return Title(role, rank, measure, counts)


def _role_by_words(words: str) -> str | None:
    has_time = bool(re.search(r"\btime", words))
    if "date" in words.split() and not has_time:
        return None
    core = _FILLER.sub("", words).strip().removesuffix("s")
    role = next((role for role, known in _TELLING.items() if core in known.split("|")), None)
    if not core:
        role = "onset" if has_time else "label" if words.endswith(("event", "events")) else None
    # Under "Arousal type" stands a cause, not what the event is.
    return None if role == "label" and "arousal" in words else role


def read_unit(text: str) -> str | None:
    match = _UNIT.fullmatch(plain_words(text))
    return match.lastgroup if match else None
