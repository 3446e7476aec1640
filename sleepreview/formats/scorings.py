"""Reads a scoring file of any kind, told apart by content."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sleepreview.domain import Recording, Scoring
from sleepreview.formats.annotations.clock import on_one_clock, shift_to_recording
from sleepreview.formats.annotations.interpret import interpret, merge_scorings
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.annotations.reading import ParserState, RawScoring
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from sleepreview.formats.coded_channel import read_coded_channel
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.text import (
    looks_like_text,
    may_be_garbled,
    read_text,
    split_lines,
)
from sleepreview.formats.domino import is_domino, read_domino
from sleepreview.formats.edf.file import EdfFile
from sleepreview.formats.edf.joined import part_named_by
from sleepreview.formats.edf.scoring import read_edf_marks, read_own_marks
from sleepreview.formats.recordings import main_file, open_recording, recording_format
from sleepreview.formats.sidecars import domino_tracks
from sleepreview.formats.sniff import HEAD
from sleepreview.formats.tables.grid import read_grid
from sleepreview.formats.tables.named_values import has_named_values, named_values_grid
from sleepreview.formats.tables.table import read_table
from sleepreview.formats.wfdb.annotations import is_annotation_file, read_annotations
from sleepreview.formats.xml_scorings import read_xml

_NOT_SCORINGS = {
    b"MATLAB": "this is a MATLAB file. For PhysioNet 2018, open the .arousal file: the mask in "
    "-arousal.mat is padded, and does not give the events' onsets",
    b"\xd0\xcf\x11\xe0": "this is an old Office file. Save the table as .xlsx or CSV",
    b"%PDF": "this is a PDF document. Export the events as text, XML or EDF+",
    b"\x1f\x8b": "this file is compressed. Unpack it first",
}


def read_scoring(
    path: Path | str, recording: Recording | None = None, options: ReadOptions | None = None
) -> Scoring:
    """Events and stages in seconds from the first sample of `recording`, or the file's own start.

    A folder of DOMINO tracks is one scoring. Raises `AmbiguousError` where `options` must say more.
    """
    return read_together([Path(path)], recording, options)[0]


def read_together(
    paths: Sequence[Path], recording: Recording | None = None, options: ReadOptions | None = None
) -> list[Scoring]:
    """Scorings of one night. With no recording's start, their clock times get one common origin."""
    options = options or ReadOptions()
    vocabulary = load_vocabulary(options)
    groups = [
        [
            ParserState(file, recording, options, vocabulary)
            for file in domino_tracks(path) or [path]
        ]
        for path in paths
    ]
    readings = [reading for group in groups for reading in group]
    tracks = [_read_track(reading) for reading in readings]
    if not recording or recording.clock is None:
        tracks = on_one_clock(tracks, readings)
    scorings = map(interpret, tracks, readings)
    parts = [[next(scorings) for _ in group] for group in groups]
    return [merge_scorings(part) if len(part) > 1 else part[0] for part in parts]


def _read_track(reading: ParserState) -> RawScoring:
    recording = reading.recording
    is_own = recording is not None and (
        reading.path == recording.path or (recording.joined and reading.path in recording.files)
    )
    if label := reading.options.from_channel:
        holder = recording if recording and is_own else open_recording(reading.path)
        track = read_coded_channel(holder, label, reading)
        shift = 0.0 if is_own else shift_to_recording(holder.start, holder.clock, reading)
        return replace(track, marks=[replace(m, onset=m.onset + shift) for m in track.marks])
    if recording and is_own:
        return read_own_marks(recording, reading)
    return _in_its_part(_file_track(reading), reading)


def _in_its_part(track: RawScoring, reading: ParserState) -> RawScoring:
    """Seconds in a scoring of one part of a joined night count from that part's start."""
    part = reading.recording and part_named_by(reading.recording, reading.path)
    if not part or reading.origin is not None or not part.onset:
        return track
    if any(mark.onset > part.duration for mark in track.marks):
        return track
    reading.warn(
        f"{reading.path.name} is named after a part that starts {part.onset:g} s into the night, "
        "so its times count from there."
    )
    marks = [replace(mark, onset=round(mark.onset + part.onset, 7)) for mark in track.marks]
    return replace(track, marks=marks, end=part.onset + part.duration)


def _file_track(reading: ParserState) -> RawScoring:
    path = main_file(reading.path)
    kind = recording_format(path)
    if kind == "EDF":
        return read_edf_marks(EdfFile(path), reading)
    if kind == "WFDB":
        reading.warn(
            "A WFDB record holds no events; they are in files beside it, such as .arousal."
        )
        return RawScoring([])
    if kind:
        return read_own_marks(open_recording(path), reading)
    file = OpenFile(path)
    head = file.head(HEAD)
    for signature, cause in _NOT_SCORINGS.items():
        if head.startswith(signature):
            raise reading.error(cause)
    limits.check(path, "bytes", file.size, limits.MAX_TEXT_BYTES)
    if head.startswith(b"PK\3\4"):
        from sleepreview.formats.tables.workbook import read_workbook

        return read_workbook(reading)
    if not looks_like_text(head) and is_annotation_file(data := file.head(file.size)):
        return read_annotations(data, reading)
    if not reading.options.encoding and may_be_garbled(head):
        reading.warn(
            "The text is not in Unicode or a Western code page, so labels may be misread. "
            "Name its code page with --encoding, such as cp1251."
        )
    return _text_track(read_text(path, reading.options.encoding), reading)


def _text_track(text: str, reading: ParserState) -> RawScoring:
    if not text.strip():
        raise reading.error("the file is empty")
    if re.search(r"<(!DOCTYPE html|html|body|table)\b", text[:600], re.IGNORECASE):
        raise reading.error(
            "this is a web page (HTML). Export the events as text, XML or EDF+, or open the page "
            "in a spreadsheet and save its table as CSV"
        )
    if re.match(r"\s*<[?!\w]", text):
        return read_xml(text, reading)
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text):
        raise reading.error(
            "this is a JSON file. For BIDS, open the _events.tsv that it describes; for a model's "
            "candidates, the CSV file that detect --out writes"
        )
    if listing := re.fullmatch(r'\s*\[([-\w\s",.?]*)\]\s*', text):
        # A JSON list of stages, one for each epoch.
        text = "\n".join(item.strip().strip('"') for item in listing[1].split(","))
    elif has_named_values(text):
        return read_table(named_values_grid(text, reading), reading)
    if is_domino(text[:HEAD].split("\n")):
        return read_domino(split_lines(text, reading.path), reading)
    return read_table(read_grid(text, reading), reading)
