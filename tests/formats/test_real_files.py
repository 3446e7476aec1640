"""Public recordings and scorings against their published values. Skipped where they are absent."""

from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest

from sleepreview.domain import AmbiguousError, Event, FileError, Provenance, Stage
from sleepreview.formats import ReadOptions, export_scoring, open_recording, read_scoring
from sleepreview.formats.export.job import Contents
from sleepreview.formats.physionet2018 import read_target_mask
from tests.formats.helpers import mentions

RECORDINGS = {
    "psg/ucddb018.edf": (1, 24660, None),
    "psg/SN5_sample.edf": (13, 150, datetime(2026, 7, 29, 12, 25, 40)),
    "edf/nox_a1_subject1.edf": (89, 120, datetime(2018, 2, 6, 1, 36, 50)),
    "edf/short_psg.edf": (7, 300, datetime(1989, 4, 24, 16, 13)),
    "edf/short_psg.bdf": (7, 300, datetime(1989, 4, 24, 16, 13)),
    "edf/test_subsecond.edf": (1, 698, datetime(2020, 1, 24, 4, 5, 56, 394531)),
    "edf/test_uneven_samp.edf": (2, 110, datetime(2000, 7, 13, 12, 5, 48)),
    "edf/duplicate_channel_labels.edf": (3, 10, datetime(2018, 4, 1, 14, 12, 44)),
    "wfdb/a103l.hea": (3, 330, None),
    "wfdb/03700181.hea": (3, 600, datetime(1994, 8, 15, 17, 27, 45)),
}


def _peer(path, wfdb):
    """Each signal's rate, physical values and digital values, from another reader."""
    if path.suffix == ".hea":
        name = str(path.with_suffix(""))
        record, raw = (wfdb.rdrecord(name, smooth_frames=False, physical=p) for p in (True, False))
        rates = [record.fs * count for count in record.samps_per_frame]
        return list(zip(rates, record.e_p_signal, raw.e_d_signal, strict=True))
    signals = (edfio.read_edf if path.suffix == ".edf" else edfio.read_bdf)(path).signals
    return [(signal.sampling_frequency, signal.data, signal.digital) for signal in signals]


def _epochs(scoring):
    return [scoring.hypnogram.spans(stage).seconds / 30 for stage in Stage if stage != "N"]


@pytest.mark.parametrize("name", RECORDINGS)
def test_recordings_match_another_reader_and_leave_with_the_same_samples(
    real_data, tmp_path, wfdb, name
):
    recording = open_recording(real_data / name)
    assert (len(recording.channels), recording.duration, recording.start) == RECORDINGS[name]
    target = tmp_path / ("copy.bdf" if name.endswith(".bdf") else "copy.edf")
    export_scoring(
        target, recording, [Event(5.125, 3)], Provenance("A", "blind"), Contents(signals=True)
    )
    peers = zip(recording.channels, _peer(recording.path, wfdb), strict=True)
    with pyedflib.EdfReader(str(target)) as copy:
        for index, (channel, (rate, physical, digital)) in enumerate(peers):
            step = np.ptp(channel.limits) / 2**16
            there = ~np.isnan(physical)
            assert channel.rate == pytest.approx(rate) == copy.getSampleFrequency(index)
            np.testing.assert_allclose(recording.read(channel.label), physical, 1e-6, step / 10)
            np.testing.assert_array_equal(
                copy.readSignal(index, digital=True)[there], digital[there]
            )
            np.testing.assert_allclose(copy.readSignal(index)[there], physical[there], 0, step)
        onsets, _, texts = copy.readAnnotations()
    assert onsets[texts == "Arousal"] == pytest.approx([5.125], abs=1e-4)
    found = mne.io.read_raw(target, verbose="error").annotations
    assert found.onset[found.description == "Arousal"] == pytest.approx([5.125], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("edf/invalid-date.edf", "no data records"),
        ("edf/SC4001EC-Hypnogram.edf", "no signals"),
        ("wfdb/n16.hea", "n16.dat"),
        ("wfdb/tr03-0005.hea", "tr03-0005.mat"),
    ],
)
def test_what_cannot_be_opened_says_why(real_data, name, cause):
    with pytest.raises(FileError, match=cause):
        open_recording(real_data / name)


def test_edf_annotations(real_data):
    folder = real_data / "edf"
    scoring = read_scoring(
        folder / "SC4001EC-Hypnogram.edf", open_recording(folder / "short_psg.edf")
    )
    assert len(scoring.hypnogram.runs) == 154
    assert mentions(scoring.warnings, "outside the recording")
    scoring = read_scoring(folder / "test_edfann.edf")
    assert _epochs(scoring) == [151, 109, 430, 23, 141, 0]
    assert [event.label for event in scoring.events] == ["Lights off", "Lights on"]
    notes = read_scoring(folder / "test_subsecond.edf").events
    assert (len(notes), notes[0].onset) == (4, 1.9511719)


def test_wfdb_annotations(real_data, wfdb):
    scoring = read_scoring(real_data / "wfdb/tr03-0005.arousal")
    first = scoring.arousals[0]
    assert (len(scoring.arousals), len(scoring.events)) == (27, 27 + 43)
    assert (first.onset, first.end) == pytest.approx((964.52, 981.82))
    mask = read_target_mask(real_data / "wfdb/tr03-0005-arousal.mat")
    assert np.argmax(mask == 1) / 200 == pytest.approx(first.onset - 2, abs=0.01)
    beats = read_scoring(real_data / "wfdb/03700181.sqrs").events
    peer = wfdb.rdann(str(real_data / "wfdb/03700181"), "sqrs")
    assert [beat.onset for beat in beats] == pytest.approx(peer.sample / 250)


def test_tables(real_data):
    scoring = read_scoring(real_data / "events/noxturnal_fr.csv")
    first = scoring.arousals[0]
    assert (len(scoring.arousals), first.onset, first.duration) == (22, 1908, 4.104)
    assert sum(_epochs(scoring)) == 1358
    scoring = read_scoring(real_data / "psg/ucddb018_stages.csv")
    assert (sum(_epochs(scoring)), scoring.hypnogram.sleep.seconds / 60) == (822, 247)
    bids = real_data / "events/sub-1_task-Sleep_acq-psg_events.tsv"
    with pytest.raises(AmbiguousError, match="--stage-codes"):
        read_scoring(bids)
    scoring = read_scoring(bids, None, ReadOptions(stage_codes="0=W,1=N1,2=N2,3=N3,4=R"))
    assert _epochs(scoring) == [200, 57, 398, 172, 87, 1]
