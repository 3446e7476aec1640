"""Seeded properties: what is written is read back, and damage never gives a traceback."""

import random
from datetime import timedelta

import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepreview.domain import Cause, Event, Hypnogram, Kind, Provenance, Stage, StageRun
from sleepreview.formats import EXPORT_FORMATS, export_scoring, open_recording, read_scoring
from sleepreview.formats.export.job import Contents
from tests.formats.fuzzing import PARSERS, damage_one, exercise
from tests.formats.helpers import START, edf_bytes, events, night, read, stored, write

MILLISECONDS = st.integers(0, 28_000_000).map(lambda ms: ms / 1000)
LENGTHS = st.integers(1, 60_000).map(lambda ms: ms / 1000)
EVENTS = st.builds(
    Event,
    MILLISECONDS,
    st.none() | LENGTHS,
    st.sampled_from(Kind),
    st.text(max_size=12) | st.sampled_from(["W", "2", "Arousal", "Hypopnea", "n/a", "#", "RERA"]),
    st.none() | st.sampled_from(Cause),
    st.text(max_size=20),
)
TIMED = st.lists(st.tuples(MILLISECONDS, LENGTHS), min_size=1, max_size=8, unique_by=lambda e: e[0])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.parametrize("parser", PARSERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, parser):
    rng = random.Random(0)
    paths = (damage_one(parser, tmp_path / str(number), rng) for number in range(150))
    assert {exercise(path, rng) for path in paths} == {"read", "refused"}


@pytest.mark.parametrize("suffix", [chosen.suffix for chosen in EXPORT_FORMATS])
@settings(max_examples=40)
@given(
    st.lists(EVENTS, max_size=6), st.lists(st.sampled_from(Stage), max_size=4), st.text(max_size=9)
)
def test_every_export_reads_back(folder, suffix, scored, stages, clinician):
    runs = tuple(StageRun(30 * n, 30, stage) for n, stage in enumerate(stages))
    path, recording = folder / f"out{suffix}", night(START + timedelta(microseconds=394_531))
    who = Provenance(clinician, "blind")
    export_scoring(
        path, recording, scored, who, Contents(hypnogram=Hypnogram(runs) if runs else None)
    )
    found = read_scoring(path, recording)
    expected = [(event.onset, event.duration, event.kind.value) for event in scored]
    assert sorted(events(found), key=str) == sorted(expected, key=str)
    assert [found.hypnogram.stage_at(run.onset + 1) for run in runs] == stages
    if suffix in (".edf", ".bdf"):
        with pyedflib.EdfReader(str(path)) as file:
            onsets = sorted([*(e.onset for e in scored), *(run.onset for run in runs)])
            assert file.readAnnotations()[0].tolist() == pytest.approx(onsets, abs=1e-6)


@given(TIMED, st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S.%f %p", "%d/%m/%Y %H:%M:%S.%f"]))
def test_clock_times_in_any_order_land_where_they_belong(folder, timed, spelling):
    rows = (
        f"{START + timedelta(seconds=t):{spelling}}\t{length}\tArousal\n" for t, length in timed
    )
    text = "Clock time\tDuration\tEvent\n" + "".join(rows)
    found = read(folder / "clock.txt", text, night(), time_unit="clock")
    assert events(found) == [(*event, "arousal") for event in sorted(timed)]


@given(TIMED)
def test_domino_rows_land_where_they_belong(folder, timed):
    def clock(seconds):
        return f"{START + timedelta(seconds=seconds):%H:%M:%S,%f}"[:-3]

    rows = (f"{clock(t)}-{clock(t + length)}; {length:.0f};Arousal (EEG)\n" for t, length in timed)
    text = "Signal ID: MAK\nStart Time: 03.04.2020 22:00:00\n\n" + "".join(rows)
    assert events(read(folder / "domino.txt", text)) == [(*e, "arousal") for e in sorted(timed)]


@given(
    st.lists(st.sampled_from([0, 0, 0.5, 7]), max_size=6), st.integers(-20, 400), st.integers(0, 99)
)
def test_any_window_of_an_edf_with_gaps_matches_the_whole_laid_out(folder, pauses, first, count):
    stamps = np.cumsum([0, *(1 + pause for pause in pauses)]).tolist()
    recording = open_recording(
        write(folder / "gaps.edf", edf_bytes(records=len(stamps), stamps=stamps))
    )
    whole = np.full(700, np.nan)
    for stamp, record in zip(stamps, stored(0, 10 * len(stamps)).reshape(-1, 10), strict=True):
        whole[20 + round(stamp * 10) :][:10] = record / 10
    window = recording.read("EEG C4-M1", first / 10, (first + count) / 10)
    np.testing.assert_allclose(window, whole[20 + first :][:count], atol=1e-4)
