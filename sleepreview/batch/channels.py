"""Channel corrections as they are typed: `eeg=C3-M2`, `emg=none`."""

from collections.abc import Iterable, Mapping

from sleepreview.detection import Model
from sleepreview.domain import FileError, Recording, SleepReviewError
from sleepreview.signals import Lead, channel_roles


def parse_channels(corrections: Iterable[str], model: Model) -> dict[str, str]:
    slots = {slot.casefold(): slot for slot in model.card.slots}
    channels = {}
    for correction in corrections:
        slot, _, label = (part.strip() for part in correction.partition("="))
        if slot.casefold() not in slots or not label:
            raise SleepReviewError(
                f"--channel {correction}: write INPUT=LABEL. "
                f"The inputs of {model.name} are {', '.join(model.card.slots)}."
            )
        channels[slots[slot.casefold()]] = label
    return channels


def named_leads(recording: Recording, channels: Mapping[str, str]) -> dict[str, Lead | None]:
    """Each text is a channel's label, two labels with a minus between them, or `none`."""
    return {slot: _lead(recording, text) for slot, text in channels.items()}


def _lead(recording: Recording, text: str) -> Lead | None:
    roles = channel_roles(recording, {})
    if recording.has(text):
        return Lead.of(roles[text], text)
    if text.casefold() == "none":
        return None
    for place in (index for index, letter in enumerate(text) if letter == "-"):
        plus, minus = text[:place].strip(), text[place + 1 :].strip()
        if recording.has(plus) and recording.has(minus):
            return Lead.of(roles[plus], plus, minus)
    raise FileError(recording.path, f"there is no channel {text!r}. It has: {', '.join(roles)}")
