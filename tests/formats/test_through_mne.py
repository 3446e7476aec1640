import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pyedflib
import pytest
from scipy.io import savemat

from sleepreview.domain import Event, FileError, Provenance
from sleepreview.formats import export_scoring, fingerprint, open_recording, read_scoring
from sleepreview.formats.export.job import Contents
from tests.formats.helpers import START, events, mentions, stored, write

DIGITAL = np.stack([stored(0, 1000), stored(1, 1000)])
MICROVOLTS = DIGITAL / 10
FRAMES = DIGITAL.T.astype("<i2").tobytes()


def brainvision(folder, more=""):
    write(folder / "a.eeg", FRAMES)
    write(
        folder / "a.vmrk",
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\n[Marker Infos]\nMk1=New Segment,,1,1,0,20200403220000000000\n"
        f"Mk2=Comment,Arousal,201,300,0\n{more}",
    )
    return write(
        folder / "a.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,0.1,µV\nCh2=C4,,0.0001,mV\n",
    )


def fif(folder):
    info = mne.create_info(["C3", "C4"], 100, "eeg")
    raw = mne.io.RawArray(MICROVOLTS * 1e-6, info, first_samp=500, verbose="error")
    raw.set_meas_date(datetime(2020, 4, 3, 21, 59, 55, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([2], [3], ["Arousal"]))
    raw.save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def eeglab(folder, data="a.fdt"):
    write(folder / "a.fdt", MICROVOLTS.T.astype("<f4").tobytes())
    labels = np.rec.fromarrays([["C3", "C4"]], names=["labels"])
    marks = np.rec.fromrecords([("Arousal", 201.0, 300.0)], names=["type", "latency", "duration"])
    sizes = {"nbchan": 2, "pnts": 1000, "trials": 1, "srate": 100.0, "xmin": 0, "xmax": 9.99}
    savemat(folder / "a.set", {"EEG": sizes | {"data": data, "chanlocs": labels, "event": marks}})
    return folder / "a.set"


def eeglab_in_one_file(folder):
    return eeglab(folder, MICROVOLTS)


def nicolet(folder):
    write(
        folder / "a.head",
        "elec_names=[C3,C4]\nconversion_factor=0.1\nnum_channels=2\nnum_samples=1000\n"
        "sample_freq=100\nstart_ts=2020-04-03 22:00:00.000\n",
    )
    return write(folder / "a.data", FRAMES)


def nihon_kohden(folder):
    version, block, head = b"EEG-1100A V01.00", 0x1800, bytearray(0x1800 + 0x27 + 20)
    head[:16] = head[0x81:0x91] = version
    head[0x91] = head[0x400 + 17] = head[0x17FE] = 1
    struct.pack_into("<I", head, 0x92, 0x400)
    struct.pack_into("<I", head, 0x400 + 18, block)
    struct.pack_into("<HI", head, block + 0x1A, 100, 100)
    head[block + 0x26], head[block + 0x27], head[block + 0x31] = 2, 4, 5
    frames = np.vstack([np.rint(MICROVOLTS / 0.09765625), np.zeros(1000)]).T + 0x8000
    write(folder / "a.PNT", version.ljust(0x40, b"\0") + b"20200403220000")
    return write(folder / "a.EEG", bytes(head) + frames.astype("<u2").tobytes())


WRITERS = [brainvision, fif, eeglab, eeglab_in_one_file, nicolet, nihon_kohden]


@pytest.mark.parametrize("writer", WRITERS)
def test_each_format_opens_in_microvolts_and_leaves_as_edf(tmp_path, writer):
    recording = open_recording(writer(tmp_path))
    assert [(c.label, c.rate, c.unit) for c in recording.channels] == [
        ("C3", 100, "uV"), ("C4", 100, "uV"),
    ]  # fmt: skip
    assert recording.duration == 10
    assert recording.start == (None if "eeglab" in writer.__name__ else START)
    np.testing.assert_allclose(recording.read("C4", 1, 9), MICROVOLTS[1, 100:900], atol=0.06)
    assert fingerprint(recording) == fingerprint(open_recording(recording.path))
    export_scoring(
        tmp_path / "o.edf",
        recording,
        [Event(4, 3)],
        Provenance("A", "blind"),
        Contents(signals=True),
    )
    with pyedflib.EdfReader(str(tmp_path / "o.edf")) as copy:
        np.testing.assert_allclose(copy.readSignal(1), recording.read("C4"), atol=0.01)
        assert copy.readAnnotations()[0].tolist() == [4]


@pytest.mark.parametrize("writer", [brainvision, fif, eeglab])
def test_markers_count_from_the_first_sample(tmp_path, writer):
    assert events(read_scoring(writer(tmp_path))) == [(2, 3, "arousal")]


def test_a_break_of_unknown_length_is_reported(tmp_path):
    header = brainvision(tmp_path, "Mk3=New Segment,,601,1,0,20200403221000000000\n")
    assert mentions(open_recording(header).warnings, "1 break", "6 s")


def test_a_truncated_data_file_gives_what_is_there(tmp_path):
    path = nicolet(tmp_path)
    recording = open_recording(write(path, FRAMES[:2000]))
    assert recording.duration == 5
    assert mentions(recording.warnings, "truncated")


def test_a_missing_data_file_is_named(tmp_path):
    header = brainvision(tmp_path)
    assert open_recording(tmp_path / "a.eeg").path == header
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(FileError, match=r"a\.vhdr.*BrainVision.*a\.eeg"):
        open_recording(header)
