"""One line of text for an event or a stage, for formats that have no other field."""

import re
import unicodedata
from urllib.parse import unquote

from sleepreview.domain import EVENT_LABELS, Event, Kind, Stage
from sleepreview.formats.annotations.reading import RawEntry
from sleepreview.formats.annotations.vocabulary import load_vocabulary

AUTOMATIC = " (automatic)"
_LONGEST = 60
_NOTE = " | note: "
_ORIGIN = re.compile(r" ?[(,] ?(?:(auto(?:matic)?)|manual)\)?$", re.IGNORECASE)
_STATED_DURATION = re.compile(
    r"\bdur(?:ation)?[:.=] *(\d{1,5}(?:[.,]\d{1,6})?) *(?:s|secs?|seconds)\b", re.IGNORECASE
)


def event_label(event: Event) -> str:
    """A label that reads back as the event's kind and cause without any lab's vocabulary."""
    name = EVENT_LABELS[event.kind]
    if event.kind is Kind.AROUSAL:
        return f"{name} ({event.cause.text})" if event.cause else name
    own = " ".join(re.sub(r"@@|\|", " ", printable(event.label)).split())[:_LONGEST].strip()
    return next(
        (text for text in (own, f"{name} ({own})") if own and _means(text, event.kind)), name
    )


def stage_label(stage: Stage, automatic: bool) -> str:
    return f"Sleep stage {stage.value}{AUTOMATIC if automatic else ''}"


def without_origin(label: str) -> tuple[str, bool]:
    """The label without Noxturnal's ",Manual" or our "(automatic)", and whether it is automatic."""
    match = _ORIGIN.search(label, max(0, len(label) - 16))
    return (label[: match.start()], bool(match[1])) if match else (label, False)


def without_duration(label: str) -> tuple[str, float | None]:
    """Natus and Grass write an event's length into its text: "Arousal - Dur: 5.5 sec. - PLM"."""
    match = _STATED_DURATION.search(label, 0, 200)
    if not match:
        return label, None
    return label[: match.start()] + label[match.end() :], float(match[1].replace(",", "."))


def with_note(label: str, note: str) -> str:
    # A line break or "@@" would change how other EDF+ readers split the text.
    escaped = re.sub(r"[\n\t]|@(?=@)|%(?=[0-9A-Fa-f]{2})", lambda m: f"%{ord(m[0]):02X}", note)
    return f"{label}{_NOTE}{escaped}" if note else label


def parse_text(onset: float, duration: float | None, text: str) -> RawEntry:
    """The inverse of `with_note`. What follows "@@" in an EDF+ text is a channel."""
    label, _, note = text.partition(_NOTE)
    label, _, channel = label.partition("@@")
    label, channel = label.strip(), channel.strip()
    return RawEntry(onset, duration, label, channel, note=unquote(note), channel_in_label=True)


def printable(text: str) -> str:
    """`text` without the control characters that files use as separators or cannot hold."""
    text = re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text))
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]", " ", text).strip()


def _means(label: str, kind: Kind) -> bool:
    vocabulary = load_vocabulary()
    read_as = (vocabulary.meaning(label) or (Kind.OTHER, None))[0]
    return any(map(str.isalpha, label)) and read_as is kind and not vocabulary.stage(label)
