"""EDF+ exports, read by pyedflib (the strict reader), MNE and edfio."""

from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest

from sleepreview.domain import Cause, Event, Hypnogram, Provenance, Stage, StageRun
from sleepreview.formats import export_scoring, open_recording, read_scoring
from sleepreview.formats.export.job import Contents
from tests.formats.helpers import edf_bytes, mentions, stored, write, write_wfdb

WHO = Provenance("Scorer Ä", "assisted", "unet_v2", "9a084f88" * 8, 0.15)
AROUSALS = [Event(0.0, 3.0), Event(1.2345), Event(3.5, 1.25, cause=Cause.RERA)]
SOURCES = {
    "plain": {},
    "long records": {"seconds": 30, "records": 1},
    "short records": {"seconds": 0.1, "records": 60},
    "sub-second start": {"stamps": [n + 0.25 for n in range(6)]},
    "no date": {"identification": "", "day": "00.00.00"},
    "no time": {"clock": "xx.xx.xx"},
    "free text": {"patient": "Müller, 12.3.1950", "identification": "Labor Süd"},
    "odd channels": {
        "signals": [
            {"label": "Débit", "unit": "°C"},
            {"label": "Débit", "bottom": 5e-4, "top": -5e-4, "unit": "µV"},
            {"label": "Off", "bottom": 0, "top": 0},
            {"label": "Reversed", "low": 32767, "high": -32768},
        ]
    },
    "unclosed": {"stated": -1},
}


@pytest.fixture
def export(tmp_path):
    def run(source, events=AROUSALS, name="out.edf", **options):
        path = write(tmp_path / "source.edf", source) if isinstance(source, bytes) else source
        warnings = export_scoring(
            tmp_path / name, open_recording(path), events, WHO, Contents(**options)
        )
        return tmp_path / name, warnings

    return run


def strictly(path):
    with pyedflib.EdfReader(str(path)) as file:
        onsets, _, texts = file.readAnnotations()
        digital = [file.readSignal(i, digital=True) for i in range(file.signals_in_file)]
    return onsets.tolist(), texts.tolist(), digital


@pytest.mark.parametrize("signals", [False, True])
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("events", [AROUSALS, []], ids=["three", "none"])
def test_three_other_readers_find_every_onset(export, source, signals, events):
    path, _ = export(edf_bytes(**SOURCES[source]), events, signals=signals)
    expected = pytest.approx([event.onset for event in events], abs=1e-4)
    onsets, texts, digital = strictly(path)
    assert onsets == expected
    assert texts == ["Arousal", "Arousal", "Arousal (RERA)"][: len(events)]
    assert mne.read_annotations(path).onset.tolist() == expected
    assert [note.onset for note in edfio.read_edf(path).annotations] == expected
    original = open_recording(path.with_name("source.edf"))
    assert len(digital) == signals * len(original.channels)
    for index, values in enumerate(digital):
        np.testing.assert_array_equal(values, stored(index, len(values)))
    if signals:
        copy = open_recording(path)
        assert (copy.start, copy.clock) == (original.start, original.clock)
        for ours, theirs in zip(copy.channels, original.channels, strict=True):
            np.testing.assert_allclose(copy.read(ours.label), original.read(theirs.label), 1e-6)
    assert [e.onset for e in read_scoring(path, original).events] == expected


def test_mne_opens_a_copy_with_its_annotations(export):
    path, _ = export(edf_bytes(**SOURCES["sub-second start"]), signals=True)
    raw = mne.io.read_raw_edf(path, verbose="error")
    assert raw.annotations.onset.tolist() == pytest.approx([0, 1.2345, 3.5], abs=1e-4)


@pytest.mark.parametrize("signals", [False, True])
def test_more_annotations_than_records_and_long_notes(export, signals):
    note = "é@@\n" + "long " * 200 + "."
    many = [Event(n / 1000, 3.0, note=note * (n == 7)) for n in range(4000)]
    path, warnings = export(edf_bytes(), many, signals=signals)
    assert (len(strictly(path)[0]), len(mne.read_annotations(path)), warnings) == (4000, 4000, ())
    assert read_scoring(path).events[7].note == note


def test_a_copy_keeps_its_gaps(export):
    path, warnings = export(edf_bytes(records=4, stamps=[0, 1, 3.25, 4.25]), signals=True)
    peer = edfio.read_edf(path)
    assert (peer.reserved, [a.onset for a in peer.annotations]) == ("EDF+D", [0, 1.2345, 3.5])
    np.testing.assert_array_equal(peer.signals[0].digital, stored(0, 40))
    assert list(open_recording(path).gaps) == [(2, 3.25)]
    assert mentions(warnings, "EDF+D")


def test_a_copy_keeps_other_annotations_and_exporting_it_doubles_nothing(export):
    own = [(0, 30, "Sleep stage 2"), (1, 3, "EEG arousal"), (2, None, "Lights off@@EEG F4-A1")]
    first, warnings = export(edf_bytes(annotations=own), signals=True)
    assert sorted(strictly(first)[1]) == [
        "Arousal", "Arousal", "Arousal (RERA)", "Lights off@@EEG F4-A1", "Sleep stage 2",
    ]  # fmt: skip
    assert mentions(warnings, "Replaced", "1 arousal")
    second, _ = export(first, name="again.edf", signals=True)
    assert second.read_bytes() == first.read_bytes()
    stages = Hypnogram((StageRun(0, 30, Stage.R),))
    third, _ = export(first, name="staged.edf", signals=True, hypnogram=stages)
    assert [text for text in strictly(third)[1] if "stage" in text] == ["Sleep stage R"]


def test_bdf_stays_exact_as_bdf_and_says_when_edf_cannot_hold_it(export, tmp_path):
    signal = {"low": -(2**23), "high": 2**23 - 1}
    content = edf_bytes([signal], width=3)[:-3] + (5_000_000).to_bytes(3, "little")
    path, warnings = export(content, name="out.bdf", signals=True)
    assert strictly(path)[2][0].tolist() == [*stored(0, 59), 5_000_000]
    assert (path.read_bytes()[192:197], warnings) == (b"BDF+C", ())
    path, warnings = export(content, signals=True)
    assert mentions(warnings, "Not kept exactly", ".bdf")
    with pyedflib.EdfReader(str(path)) as file:
        expected = open_recording(tmp_path / "source.edf").read("EEG C4-M1")
        np.testing.assert_allclose(file.readSignal(0), expected, atol=0.02)


def test_wfdb_keeps_its_samples_and_rates_and_says_what_was_added(export, tmp_path):
    header = write_wfdb(tmp_path, "22:10:00 03/04/2020", frames=403)
    path, warnings = export(header, signals=True)
    with pyedflib.EdfReader(str(path)) as file:
        assert file.getSampleFrequencies().tolist() == [200, 100]
        assert file.getStartdatetime() == datetime(2020, 4, 3, 22, 10)
        np.testing.assert_array_equal(file.readSignal(0, digital=True)[:806], stored(0, 806))
        np.testing.assert_allclose(file.readSignal(0)[:806], (stored(0, 806) - 5) / 10, atol=1e-6)
    assert mentions(warnings, "filler")


def test_a_record_that_starts_with_a_gap_keeps_its_timeline(export, tmp_path):
    write_wfdb(tmp_path)
    header = write(tmp_path / "all.hea", "all/2 2 100\n~ 300\nnight 400\n")
    copy = open_recording(export(header, signals=True)[0])
    assert copy.duration == 7
    np.testing.assert_allclose(copy.read("SpO2", 3), stored(1, 400) / 100, atol=1e-5)


@pytest.mark.parametrize("signals", [False, True])
def test_the_header_says_who_scored_with_what(export, signals):
    path, _ = export(edf_bytes(), signals=signals)
    with pyedflib.EdfReader(str(path)) as file:
        assert (file.getTechnician(), file.getEquipment()) == ("Scorer A", "SleepReview")
        assert file.getRecordingAdditional() == "unet_v2@0.15"


@pytest.mark.parametrize("signals", [False, True])
def test_de_identification_leaves_no_name_date_or_free_text(export, signals):
    source = edf_bytes(
        [{"transducer": "SECRET"}],
        patient="SECRET F 02-MAY-1951 SECRET",
        identification="Startdate 03-APR-2020 SECRET SECRET SECRET",
        annotations=[(1, None, "SECRET woke"), (2, 1, "Apnea of SECRET"), (3, None, "Lights off")],
    )
    path, _ = export(source, [Event(1, 3, note="SECRET")], signals=signals, deidentify=True)
    assert not any(word in path.read_bytes() for word in (b"SECRET", b"1951", b"2020", b"03.04.20"))
    assert strictly(path)[1] == ["Arousal", *["Apnea", "Lights off"] * signals]
