"""The labels under which arousals leave in EDF+, as a lab has chosen them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from sleepreview.domain import Cause, Event, Kind, SleepReviewError, Subtype
from sleepreview.formats.annotations.labels import printable, without_duration, without_origin
from sleepreview.formats.annotations.vocabulary import Vocabulary, label_key, load_vocabulary

NO_CAUSE = "none"
CAUSE_KEYS = (NO_CAUSE, *(cause.value for cause in Cause))
_STANDARD = "EEG arousal"
_WITHOUT_CAUSE = ("arousal", "eeg arousal")
_LONGEST = 60


class Style(StrEnum):
    STANDARD = "standard"
    SOURCE = "source"
    OWN = "own"
    SLEEPREVIEW = "sleepreview"

    @property
    def text(self) -> str:
        return {
            Style.STANDARD: "The EDF+ standard's: EEG arousal (limb)",
            Style.SOURCE: "Those that the night's own scoring uses",
            Style.OWN: "The lab's own, for each cause",
            Style.SLEEPREVIEW: "SleepReview's: Arousal (limb)",
        }[self]


@dataclass(frozen=True)
class Wording:
    """`own` has a label for some of `CAUSE_KEYS`. With `channel`, "@@" and the EEG's follow."""

    style: Style = Style.STANDARD
    own: Mapping[str, str] = field(default_factory=dict)
    channel: bool = False

    def __post_init__(self) -> None:
        keys = [label_key(label) for label in self.own.values()]
        if len(set(keys)) < len(keys):
            raise SleepReviewError(
                "Each cause needs a label of its own, or it cannot be read back."
            )
        for key, label in self.own.items():
            if key not in CAUSE_KEYS:
                raise SleepReviewError(f"{key!r} is no cause. Use one of: {', '.join(CAUSE_KEYS)}.")
            _check_label(label, None if key == NO_CAUSE else Cause(key))

    @property
    def meanings(self) -> list[tuple[str, str]]:
        """What a reader must know for the lab's own labels to read back with their causes."""
        return [
            (label, "arousal" if key == NO_CAUSE else f"arousal-{key}")
            for key, label in self.own.items()
        ]

    def labels(self, source: Iterable[Event], vocabulary: Vocabulary) -> dict[Cause | None, str]:
        """A label for each cause. One that is not given is the plain label with the cause."""
        given: dict[Cause | None, str] = {}
        if self.style is Style.OWN:
            given = {None if k == NO_CAUSE else Cause(k): text for k, text in self.own.items()}
        elif self.style is Style.SOURCE:
            given = _in_use(source, vocabulary)
        plain = given.get(None, "Arousal" if self.style is Style.SLEEPREVIEW else _STANDARD)
        labels: dict[Cause | None, str] = {None: plain}
        for cause in Cause:
            options = (given.get(cause), f"{plain} ({cause.text})")
            fitting = (text for text in options if text and _reads_as(text, cause, vocabulary))
            labels[cause] = next(fitting, f"{_STANDARD} ({cause.text})")
        return labels


def _check_label(label: str, cause: Cause | None) -> None:
    plain = printable(label) == " ".join(label.split()) == label and "@@" not in label
    if not (plain and "|" not in label and len(label) <= _LONGEST and any(map(str.isalpha, label))):
        raise SleepReviewError(
            f"{label!r} cannot be a label. It needs a letter, at most {_LONGEST} characters on "
            "one line, and neither @@ nor |."
        )
    known = load_vocabulary()
    kind, usual = known.meaning(label) or (Kind.AROUSAL, None)
    if known.stage(label) or kind is not Kind.AROUSAL or known.subtype(label, kind):
        raise SleepReviewError(f"{label!r} already names a stage or another event than an arousal.")
    # The label is taught to the workspace, and would change what other files say.
    if usual is not cause and (usual or label_key(label) in _WITHOUT_CAUSE):
        means = f"the cause {usual.text}" if usual else "an arousal without a cause"
        raise SleepReviewError(f"{label!r} already stands for {means}, so it needs another label.")


def _reads_as(label: str, cause: Cause | None, vocabulary: Vocabulary) -> bool:
    is_rera = vocabulary.subtype(label, Kind.AROUSAL) is Subtype.RERA
    return vocabulary.meaning(label) == (Kind.AROUSAL, cause) and not is_rera


def _in_use(source: Iterable[Event], vocabulary: Vocabulary) -> dict[Cause | None, str]:
    """The commonest label for each cause, of those that say nothing of their one event."""
    used = Counter((event.cause, event.label) for event in source if event.kind is Kind.AROUSAL)
    return {
        cause: label
        for (cause, label), _ in reversed(used.most_common())
        if _reads_as(label, cause, vocabulary)
        and without_duration(label)[1] is None
        and not without_origin(label)[1]
    }
