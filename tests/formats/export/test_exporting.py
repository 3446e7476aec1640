"""The other export formats, and what holds for all of them."""

import csv
import errno
import json
from xml.etree import ElementTree

import pytest

from sleepreview.domain import (
    CancelledError,
    Cause,
    Event,
    FileError,
    Hypnogram,
    Provenance,
    Stage,
    StageRun,
)
from sleepreview.formats import EXPORT_FORMATS, export_scoring, open_recording, read_scoring
from sleepreview.formats.export import exporting
from sleepreview.formats.export.job import Contents
from tests.formats import samples
from tests.formats.helpers import edf_bytes, mentions, night, write, write_wfdb

WHO = Provenance("Scorer A", "assisted", "unet_v2", "9a084f88", 0.15)
AROUSALS = [Event(0.0, 5.0), Event(2.5, 10.0, cause=Cause.LIMB, note="=1+1 <b>"), Event(20000.125)]
STAGES = Hypnogram((StageRun(0, 30, Stage.W), StageRun(30, 60, Stage.R)))
SUFFIXES = [chosen.suffix for chosen in EXPORT_FORMATS]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_format_says_who_scored_with_which_model_and_threshold(tmp_path, suffix):
    export_scoring(tmp_path / f"a{suffix}", night(), AROUSALS, WHO)
    content = (tmp_path / f"a{suffix}").read_bytes().replace(b"Scorer_A", b"Scorer A")
    assert all(fact in content for fact in (b"Scorer A", b"unet_v2", b"0.15", b"9a084f88"))


def test_csv_starts_as_the_plain_table_and_holds_no_formula(tmp_path):
    export_scoring(tmp_path / "a.csv", night(), AROUSALS, WHO)
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row[:5] for row in rows] == [
        ["onset", "duration", "label", "cause", "note"],
        ["0", "5", "Arousal", "", ""],
        ["2.5", "10", "Arousal (limb)", "limb", "'=1+1 <b>"],
        ["20000.125", "", "Arousal", "", ""],
    ]


def test_bids_has_no_empty_cell_and_describes_every_column(tmp_path):
    export_scoring(tmp_path / "a_events.tsv", night(), AROUSALS, WHO)
    titles, *rows = (x.split("\t") for x in (tmp_path / "a_events.tsv").read_text().splitlines())
    assert rows[2][:3] == ["20000.125", "n/a", "Arousal"]
    assert all(map(all, rows))
    assert titles == ["onset", "duration", *json.loads((tmp_path / "a_events.json").read_text())]


def test_nsrr_xml_as_other_parsers_read_it(tmp_path):
    export_scoring(tmp_path / "a.xml", night(), AROUSALS[:1], WHO, Contents(hypnogram=STAGES))
    found = ElementTree.parse(tmp_path / "a.xml").findall("ScoredEvents/ScoredEvent")
    assert [[child.text for child in event][:4] for event in found] == [
        [None, "Recording Start Time", "0", "28800"],
        ["Arousals|Arousals", "Arousal|Arousal ()", "0", "5"],
        ["Stages|Stages", "Wake|0", "0", "30"],
        ["Stages|Stages", "REM sleep|5", "30", "60"],
    ]


def test_wfdb_annotations_as_the_wfdb_package_reads_them(tmp_path, wfdb):
    export_scoring(
        tmp_path / "a.arousal", night(), AROUSALS, WHO, Contents(hypnogram=STAGES, deidentify=True)
    )
    found = wfdb.rdann(str(tmp_path / "a"), "arousal")
    assert list(zip(found.sample / found.fs, found.aux_note, strict=True)) == [
        (0, "(arousal"), (0, "W"), (2.5, "(arousal_limb"), (5, "arousal)"), (12.5, "arousal_limb)"),
        (30, "R"), (90, "?"), (20000.125, "arousal"),
    ]  # fmt: skip


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_simulated_night_says_so_in_every_format(tmp_path, suffix):
    for simulated in (False, True):
        export_scoring(tmp_path / f"a{suffix}", night(simulated=simulated), AROUSALS[:1], WHO)
        content = (tmp_path / f"a{suffix}").read_bytes()
        assert (b"SIMULATED" in content or b"true" in content) == simulated


def test_events_outside_the_recording_leave_with_a_warning(tmp_path):
    warnings = export_scoring(tmp_path / "a.edf", night(hours=1), AROUSALS, WHO)
    assert mentions(warnings, "outside the recording", "1 event")


def test_sources_are_never_overwritten(tmp_path):
    recording = open_recording(write(tmp_path / "night.edf", edf_bytes()))
    (tmp_path / "link.edf").hardlink_to(recording.path)
    write(tmp_path / "other.edf", edf_bytes(records=2))
    write(tmp_path / "night-nsrr.xml", samples.NSRR)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(FileError, match="never overwritten"):
            export_scoring(path, recording, [], WHO)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_data_file_of_a_wfdb_record_is_a_source_too(tmp_path):
    recording = open_recording(write_wfdb(tmp_path))
    with pytest.raises(FileError, match="never overwritten"):
        export_scoring(tmp_path / "night.dat", recording, [], WHO, format="csv")


def test_an_earlier_export_may_be_replaced(tmp_path):
    recording = open_recording(write(tmp_path / "night.edf", edf_bytes()))
    for name in ("night-copy.edf", "night.csv"):
        for events in ([], AROUSALS[:1]):
            export_scoring(
                tmp_path / name, recording, events, WHO, Contents(signals=name.endswith("edf"))
            )
        assert len(read_scoring(tmp_path / name).arousals) == 1


def _full_disk(path, job):
    path.write_text("onset,dur")
    raise OSError(errno.ENOSPC, "No space left on device")


def _shifted(path, job):
    path.write_text("onset,duration,label\n0.002,5,Arousal\n")


@pytest.mark.parametrize(
    ("writer", "cause"), [(_full_disk, "disk is full"), (_shifted, "read back differently")]
)
def test_a_failed_export_leaves_the_earlier_one(tmp_path, monkeypatch, writer, cause):
    export_scoring(tmp_path / "a.csv", night(), AROUSALS, WHO)
    before = (tmp_path / "a.csv").read_bytes()
    monkeypatch.setitem(exporting._WRITERS, "csv", writer)
    with pytest.raises(FileError, match=rf"a\.csv.*{cause}"):
        export_scoring(tmp_path / "a.csv", night(), AROUSALS[:1], WHO)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_cancelled_export_leaves_nothing(tmp_path):
    def cancel(share, doing):
        if share >= 0.5:
            raise CancelledError

    recording = open_recording(write(tmp_path / "night.edf", edf_bytes()))
    with pytest.raises(CancelledError):
        export_scoring(
            tmp_path / "a.edf", recording, [], WHO, Contents(signals=True), progress=cancel
        )
    assert list(tmp_path.iterdir()) == [recording.path]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.docx", {}, "names no format"),
        ("a.csv", {"signals": True}, "cannot hold signals"),
        ("missing/a.csv", {}, "does not exist"),
    ],
)
def test_a_target_that_cannot_be_written_is_named(tmp_path, name, options, cause):
    with pytest.raises(FileError, match=f"{name.replace('/', '.')}.*{cause}"):
        export_scoring(
            tmp_path / name,
            night(),
            AROUSALS,
            WHO,
            Contents(signals="signals" in options),
            format=options.get("format"),
        )
