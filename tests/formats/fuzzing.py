"""Damages valid files and runs them through the readers. Shared with scripts/fuzz_parsers.py."""

import contextlib
import json
import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sleepreview.domain import AmbiguousError, Event, FileError, Provenance, SleepReviewError
from sleepreview.formats import (
    ReadOptions,
    export_scoring,
    find_scorings,
    open_recording,
    read_scoring,
)
from sleepreview.formats.export.job import Contents
from sleepreview.formats.wfdb.annotations import NOTE, Entry, encode
from tests.formats import samples
from tests.formats.helpers import edf_bytes, night, stored, write, zipped

_NOTES = [(0, 30, "Sleep stage W"), (1.5, 3, "Arousal@@C4"), (4, None, "Lights off")]
_SIGNALS = [{}, {"label": "Flow", "count": 3, "unit": "mV"}]
_MARKS = ["W", "(arousal_rera", "SLEEP-S2 30 S2 C4", "arousal_rera)", "2 OA", "R"]
_DATA = stored(0, 1200).astype("<i2").tobytes()
_HEADER = (
    "a 3 100 200 22:00:00.5 03/04/2020\na.dat 16x2 10(5)/uV 16 0 0 0 0 C4\n"
    "a.dat 16:1 100/% 16 0 0 0 0 SpO2\nb.dat 212+24 200 12 0 0 0 0 ECG\n# a comment\n"
)
_WFDB = {"a.hea": _HEADER, "a.dat": _DATA, "b.dat": _DATA}
_CODED = "onset\tduration\tstage\n0\t30\t0\n30\t30\t2\n"

# For each parser, sets of files. The first is damaged and, unless "open" names another, opened.
PARSERS = {
    "edf": [
        {"a.edf": edf_bytes(_SIGNALS)},
        {"a.edf": edf_bytes(_SIGNALS, 4, stamps=[0.5, 1.5, 9, 10], annotations=_NOTES)},
        {"a.bdf": edf_bytes(_SIGNALS, 2, annotations=_NOTES, width=3)},
        {"a.edf": edf_bytes([], 1, annotations=_NOTES, seconds=0)},
    ],
    "wfdb": [
        _WFDB,
        {"m.hea": "m/3 3 100 500\na 200\n~ 100\na 200\n"} | _WFDB,
        {"a.st": encode([Entry(900 * n, NOTE, text, n % 2) for n, text in enumerate(_MARKS)], 200)},
    ],
    "tables": [
        *({name: text} for name, text in samples.TABLES.items()),
        {"a.csv": samples.NOXTURNAL.encode("utf-16")},
        {"a.txt": "W\nW\nN1\nN2\nR\n"},
        {"a.txt": "22:10:05,21,N2,Arousal,0:05.5\n23:10:05,141,N2,Hypopnea,0:15.0\n"},
        {"a.csv": "Epoch;Stage;Start (mm:ss)\n1;0;0:00\n2;Stage 4;0:30\n"},
        {
            "a.json": json.dumps({"stage": {"Levels": {"0": "Wake", "2": {"Description": "N2"}}}}),
            "a.tsv": _CODED,
            "open": "a.tsv",
        },
    ],
    "domino": [{name: text} for name, text in samples.DOMINO.items()],
    "xml": [{name: text} for name, text in samples.XML.items()],
    "workbook": [{"a.xlsx": samples.WORKBOOK}],
}
_NUMBERS = [
    "0", "-1", "1", "2", "60", "99", "0.0001", "1e99", "1e-99", "nan", "inf", "", "9999",
    "99999999", "-99999999", "9" * 30, "1,5", "1.234", "²", "٣",
]  # fmt: skip
_TOKENS = [*"\0\n\r\t ,;:.\"'#|+-<>&\x14\x15éß", "\ufeff", "e:", "0+", "...", " PM", "@@", "(", ")"]


def _mutate(data, rng):
    at = rng.randrange(len(data) + 1)
    reach = at + rng.choice([1, 2, 8, 60])
    numbers = [*re.finditer(rb"\d+", data)]
    match rng.randrange(9):
        case 0:
            return data[:at] + rng.randbytes(1) + data[at + 1 :]
        case 1:
            return data[:at] + data[reach:]
        case 2:
            return data[:at] + data[at:reach] * rng.choice([2, 3, 500]) + data[reach:]
        case 3:
            return data[:at]
        case 4:
            return data[:at] + rng.choice(_TOKENS).encode() + data[at + rng.randrange(2) :]
        case 5:
            lines = data.split(b"\n")
            lines.insert(rng.randrange(len(lines)), lines.pop(rng.randrange(len(lines))))
            return b"\n".join(lines)
        case _ if numbers:
            (start, end), new = rng.choice(numbers).span(), rng.choice(_NUMBERS).encode()
            if b"        " in data:  # Fields of fixed width stay where they are.
                new = new.ljust(end - start)
                end = start + len(new)
            return data[:start] + new + data[end:]
    return data


def _damaged(content, rng):
    if isinstance(content, dict):
        name = rng.choice(list(content))
        if rng.random() < 0.8:
            return zipped(content | {name: _damaged(content[name], rng)})
        content = zipped(content)
    data = content if isinstance(content, bytes) else content.encode()
    for _ in range(rng.choice([1, 1, 2, 4])):
        data = _mutate(data, rng)
    return data


def damage_one(parser, folder, rng):
    """Write one set of the parser's files, damaged, and return the file to open."""
    files = dict(rng.choice(PARSERS[parser]))
    first = next(iter(files))
    opened = files.pop("open", first)
    for name, content in (files | {first: _damaged(files[first], rng)}).items():
        write(folder / name, content)
    return folder / opened


def exercise(path, rng):
    """Returns "read" or "refused". Anything else that happens is a fault."""
    outcomes = ["refused"]
    with contextlib.suppress(FileError):
        _check_recording(open_recording(path), rng)
        outcomes.append("read")
    with contextlib.suppress(SleepReviewError):
        _check_scoring(path, rng.choice([None, night(), night(None)]), rng)
        outcomes.append("read")
    return outcomes[-1]


def _check_recording(recording, rng):
    assert 0 < recording.duration < math.inf
    assert len({channel.label for channel in recording.channels}) == len(recording.channels)
    find_scorings(recording)
    for channel in recording.channels:
        start = rng.uniform(-1, recording.duration)
        assert not np.isinf(recording.read(channel.label, start, start + 5)).any()
    if rng.random() < 0.2 and recording.duration < 1000:
        target, who = recording.path.with_name("copy.edf"), Provenance("Scorer A", "blind")
        export_scoring(target, recording, [Event(0.5, 3)], who, Contents(signals=True))


def _check_scoring(path, recording, rng):
    options = ReadOptions()
    for _ in range(3):
        try:
            scoring = read_scoring(path, recording, options)
            break
        except AmbiguousError as asked:
            options = replace(options, **{asked.option: rng.choice(list(asked.choices))})
    else:
        scoring = read_scoring(path, recording, options)
    assert all(math.isfinite(event.end) and event.end >= event.onset for event in scoring.events)
    assert all(a.onset <= b.onset for a, b in pairwise(scoring.events))
    runs = scoring.hypnogram.runs if scoring.hypnogram else ()
    assert all(0 < run.duration < math.inf for run in runs)
    assert all(a.end <= b.onset + 1e-5 for a, b in pairwise(runs))
