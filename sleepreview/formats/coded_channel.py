"""Stages or events that a recording holds as codes in one of its signal channels."""

import re

import numpy as np

from sleepreview.domain import Recording, Stage
from sleepreview.formats.annotations.reading import (
    ParserState,
    RawEntry,
    RawScoring,
    listed,
    quoted,
)
from sleepreview.formats.annotations.staging import CODINGS

_MOST_CODES = 32
_OFF_A_WHOLE_NUMBER = 0.25


def read_coded_channel(recording: Recording, label: str, reading: ParserState) -> RawScoring:
    """Each run of one value is a stage or an event. Only the user can say what the values mean."""
    rate, values = recording.channel(label).rate, recording.read(label)
    codes = np.rint(values)
    found = np.unique(codes[np.isfinite(codes)])
    if len(found) > _MOST_CODES or (np.abs(values - codes) > _OFF_A_WHOLE_NUMBER).any():
        raise reading.error(f"the channel {quoted(label)} holds a signal, not a few whole codes")
    meanings = _meanings(label, [int(code) for code in found], reading)
    staged = any(map(reading.vocabulary.stage, meanings.values()))
    edges = np.flatnonzero(np.diff(np.nan_to_num(codes, nan=0.5), prepend=0.25, append=0.25))
    marks = []
    for first, last in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        code = float(codes[first])
        if code in meanings:
            text = meanings[code]
            is_stage = reading.vocabulary.stage(text) is not None
            marks.append(RawEntry(first / rate, (last - first) / rate, text, in_stages=is_stage))
        elif staged and np.isfinite(code):
            marks.append(
                RawEntry(first / rate, (last - first) / rate, f"Code {code:g}", stage=Stage.UNKNOWN)
            )
    # Zero is what a channel of events holds between them.
    if unknown := [f"{code:g}" for code in found if code not in meanings and (code or staged)]:
        reading.warn(f"Codes that were given no meaning, and count for nothing: {listed(unknown)}.")
    return RawScoring(marks, recording.duration, patient=recording.patient)


def _meanings(label: str, found: list[int], reading: ParserState) -> dict[float, str]:
    if not reading.options.stage_codes:
        stages = {codes: text for codes, text in CODINGS.items() if codes != "none"}
        raise reading.question(
            f"The channel {quoted(label)} holds the codes {listed(found, 12)}, and the file does "
            "not say what they mean.",
            "stage_codes",
            {
                **stages,
                f"{max(found, default=1)}=Arousal": "It marks arousals with its highest code",
            },
        )
    meanings: dict[float, str] = {}
    for pair in re.split(r"[,;]", reading.options.stage_codes):
        match = re.fullmatch(r"\s*(-?\d{1,6})\s*=\s*(.*\S)\s*", pair)
        if not match or not reading.vocabulary.knows(match[2]):
            raise reading.error(
                f"{quoted(pair)} is not a code with a stage or an event. Write 2=N2 or 1=Arousal"
            )
        if meanings.setdefault(int(match[1]), match[2]) != match[2]:
            raise reading.error(f"the code {match[1]} is given two meanings")
    return meanings
