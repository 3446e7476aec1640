"""Which of a lab's events an export may replace, and the labels of those that it carries over."""

from dataclasses import replace

from sleepreview.domain import EVENT_LABELS, Event, Kind, Subtype
from sleepreview.formats.annotations.labels import event_label
from sleepreview.formats.annotations.staging import stage_code
from sleepreview.formats.annotations.vocabulary import MEANINGS, load_vocabulary

_BY_SUBTYPE = {meaning.subtype: meaning.text for meaning in MEANINGS.values() if meaning.subtype}


def is_replaceable(event: Event) -> bool:
    """Only an arousal is. A RERA is a breathing event too, even where it stands for its arousal."""
    return event.kind is Kind.AROUSAL and event.subtype is not Subtype.RERA


def gives_away_arousal(event: Event) -> bool:
    """A RERA ends in one, and by itself would come back as an outside scorer's own mark."""
    return event.kind is Kind.AROUSAL or event.subtype is Subtype.RERA


def anonymous_label(event: Event) -> str:
    """Free text may name the patient; what kind of event it was can stay. Empty if nothing can."""
    if stage_code(event.label) is not None or load_vocabulary().is_listed(event.label):
        return event.label
    if event.subtype:
        return _BY_SUBTYPE[event.subtype]
    return "" if event.kind is Kind.OTHER else event_label(replace(event, label=""))


def table_label(event: Event) -> str:
    """A label that reads back as the event's kind and subtype without any lab's vocabulary."""
    label = event_label(event)
    if event.subtype and load_vocabulary().subtype(label, event.kind) is not event.subtype:
        return _BY_SUBTYPE[event.subtype]
    return label or EVENT_LABELS[event.kind]
