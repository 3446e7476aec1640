"""A study in several files, and files that change while they are open."""

import os
import shutil
import sys

import numpy as np
import pyedflib
import pytest

from sleepreview.domain import Event, FileError, Provenance, Spans
from sleepreview.formats import (
    Address,
    Contents,
    export_scoring,
    find_scorings,
    merge_scorings,
    open_recording,
    read_scoring,
    read_together,
    sample_print,
)
from sleepreview.formats.folders import find_nights
from tests.formats.helpers import edf_bytes, mentions, write
from tests.formats.test_cases import CASES

SPLIT = CASES / "split"
BLIND = Provenance("A", "blind")
not_on_windows = pytest.mark.skipif(sys.platform == "win32", reason="an open file stays there")


@pytest.mark.parametrize("part", [1, 2, 3])
def test_any_part_opens_the_whole_study_and_warns_without_joining(part):
    path = SPLIT / f"night[00{part}].edf"
    assert mentions(open_recording(path).warnings, f"part {part} of 3", "--join")
    night = open_recording(path, join=True)
    assert (night.duration, night.gaps, night.warnings) == (1800, Spans(), ())
    assert find_scorings(night) == [SPLIT / "night.rml"]
    for scoring, first in ((SPLIT / "night.rml", 100), (CASES / "split_seconds.csv", 50)):
        assert [e.onset for e in read_scoring(scoring, night).arousals] == [first, 700, 900, 1500]


def test_a_joined_copy_holds_each_parts_samples_as_a_second_reader_finds_them(tmp_path):
    night = open_recording(SPLIT / "night[002].edf", join=True)
    export_scoring(tmp_path / "copy.edf", night, [Event(700, 5)], BLIND, Contents(signals=True))
    signals = []
    for path in (*night.files, tmp_path / "copy.edf"):
        with pyedflib.EdfReader(str(path)) as reader:
            signals.append(reader.readSignal(0))
    np.testing.assert_allclose(np.concatenate(signals[:3]), signals[3], atol=1e-6)
    np.testing.assert_allclose(night.read("C4-M1"), signals[3], atol=1e-3)


def test_a_pause_is_a_gap_and_a_later_parts_annotations_and_calibration_hold(tmp_path):
    write(tmp_path / "a_1.edf", edf_bytes(annotations=[(1, 3, "Arousal")]))
    doubled = [{"bottom": -6553.6, "top": 6553.4}]
    write(
        tmp_path / "a_2.edf", edf_bytes(doubled, annotations=[(2, 3, "Arousal")], clock="22.01.00")
    )
    night = open_recording(tmp_path / "a_1.edf", join=True)
    assert (night.duration, list(night.gaps)) == (66, [(6, 60)])
    assert [event.onset for event in read_scoring(night.path, night).arousals] == [1, 62]
    samples = night.read("EEG C4-M1")
    np.testing.assert_allclose(samples[600:], 2 * samples[:60], atol=1e-3)
    assert np.isnan(samples[60:600]).all()


@pytest.mark.parametrize(
    "other",
    [
        {},
        {"clock": "22.00.06", "patient": "2 X X Other"},
        {"clock": "22.00.06", "identification": "Startdate 04-APR-2020 X X X"},
    ],
)
def test_numbered_files_that_do_not_continue_each_other_stay_apart(tmp_path, other):
    write(tmp_path / "a1.edf", edf_bytes(patient="1 X X Name"))
    write(tmp_path / "a2.edf", edf_bytes(**{"patient": "1 X X Name"} | other))
    night = open_recording(tmp_path / "a1.edf", join=True)
    assert (night.duration, night.joined, night.warnings) == (6, False, ())


@pytest.mark.parametrize(
    ("part", "content", "seconds", "warning"),
    [
        (1, None, 1200, "begins with night[002].edf"),
        (1, b"junk" * 100, 1200, "night[001].edf is left out"),
        (2, None, 1800, "gap in place of night[002].edf"),
        (3, b"junk" * 100, 1200, "night[003].edf is left out"),
    ],
    ids=["first lost", "first damaged", "middle lost", "last damaged"],
)
def test_a_part_that_the_study_lacks_is_named(cli, tmp_path, part, content, seconds, warning):
    for number in {1, 2, 3} - {part}:
        kept = shutil.copy(SPLIT / f"night[00{number}].edf", tmp_path)
    if content:
        write(tmp_path / f"night[00{part}].edf", content)
    assert cli("info", kept, "--join", "--json").json["duration"] == seconds
    scoring = CASES / "split_seconds.csv"
    assert warning in cli("import", kept, scoring, "--join", "--reviewer", "A").err


def test_a_part_with_other_channels_is_named(tmp_path):
    write(tmp_path / "a1.edf", edf_bytes())
    write(tmp_path / "a2.edf", edf_bytes([{"label": "C3"}], clock="22.00.06"))
    night = open_recording(tmp_path / "a1.edf", join=True)
    assert night.duration == 6 and mentions(night.warnings, "a2.edf", "other channels")


def test_a_scoring_of_each_part_counts_from_that_part(tmp_path):
    night = open_recording(SPLIT / "night[001].edf", join=True)
    files = [
        write(tmp_path / f"night[00{n}].csv", f"onset,duration,label\n0,600,N{n}\n5{n},4,Arousal")
        for n in (1, 2, 3)
    ]
    scoring = merge_scorings(read_together(files, night))
    assert [event.onset for event in scoring.arousals] == [51, 652, 1253]
    assert [scoring.hypnogram.stage_at(time) for time in (10, 610, 1790)] == ["N1", "N2", "N3"]
    by_clock = write(tmp_path / "night[002].txt", "time,duration,label\n22:05:00,4,Arousal")
    assert read_scoring(by_clock, night).arousals[0].onset == 300


def test_a_folder_has_each_night_once_and_none_of_the_systems(tmp_path):
    shutil.copytree(SPLIT, tmp_path, dirs_exist_ok=True)
    for name in (".snapshot/n.edf", "$RECYCLE.BIN/n.edf", "n.edf.part", "@eaDir/n.edf"):
        write(tmp_path / name, edf_bytes())
    write(tmp_path / "cut.edf", edf_bytes()[:300])
    assert [str(night.name) for night in find_nights([tmp_path], join=True)] == ["cut", "night"]
    assert len(find_nights([tmp_path])) == 4


def test_the_same_samples_have_one_print_under_any_header(tmp_path):
    def printed(content):
        with open_recording(write(tmp_path / "a.edf", content)) as recording:
            return sample_print(recording)

    plain = printed(edf_bytes())
    assert plain == printed(edf_bytes(patient="7 F X Doe", annotations=[(1, 3, "Arousal")]))
    assert plain == printed(edf_bytes([{"count": 20}], 3, seconds=2))
    assert plain == printed(edf_bytes(width=3))
    assert plain != printed(edf_bytes()[:-1] + b"\1")
    assert printed(edf_bytes()[:512] + bytes(120)) is None


@not_on_windows
def test_another_file_under_the_name_is_refused(tmp_path):
    recording = open_recording(write(tmp_path / "a.edf", edf_bytes()))
    address = Address.of(recording)
    write(tmp_path / "b.edf", edf_bytes(patient="B X X X")).replace(recording.path)
    for act in (address.open, lambda: export_scoring(tmp_path / "o.csv", recording, [], BLIND)):
        with pytest.raises(FileError, match=r"replaced|taken this name"):
            act()


@pytest.mark.parametrize("same_date", [False, pytest.param(True, marks=not_on_windows)])
def test_a_file_that_is_overwritten_in_place_gives_no_more_samples(tmp_path, same_date):
    path = write(tmp_path / "a.edf", edf_bytes())
    os.utime(path, (1000, 1000))
    recording = open_recording(path)
    while path.stat().st_ctime_ns == recording.held[0].stamp[3] and path.stat().st_mtime == 1000:
        path.write_bytes(edf_bytes()[:512] + bytes(120))
        if same_date:
            os.utime(path, (1000, 1000))
    with pytest.raises(FileError, match="changed since it was opened"):
        recording.read("EEG C4-M1")


def test_a_closed_recording_can_be_archived_and_says_that_it_is_closed(tmp_path):
    with open_recording(write(tmp_path / "a.edf", edf_bytes())) as recording:
        pass
    recording.path.rename(tmp_path / "archived.edf")
    with pytest.raises(FileError, match="closed"):
        recording.read("EEG C4-M1")
