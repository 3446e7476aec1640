from datetime import datetime

import h5py
import numpy as np
import pytest

from sleepreview.domain import AmbiguousError, Cause, FileError
from sleepreview.formats import ReadOptions, fingerprint, open_recording, read_scoring
from sleepreview.formats.physionet2018 import read_target_mask
from tests.formats.helpers import events, mentions, stages, stored, write, write_wfdb


def test_signals_at_several_rates_are_not_averaged_and_micro_is_not_dropped(tmp_path):
    recording = open_recording(write_wfdb(tmp_path, "22:10:00.5 03/04/2020", "µV"))
    assert [(c.label, c.rate, c.unit) for c in recording.channels] == [
        ("C4:A1", 200, "uV"), ("SpO2", 100, "%"),
    ]  # fmt: skip
    assert (recording.start, recording.duration) == (datetime(2020, 4, 3, 22, 10, 0, 500_000), 4)
    np.testing.assert_allclose(recording.read("C4:A1"), (stored(0, 800) - 5) / 10, atol=1e-4)


@pytest.mark.parametrize("name", ["night", "night.dat"])
def test_a_record_opens_by_its_name_or_its_data_file(tmp_path, name):
    header = write_wfdb(tmp_path)
    assert open_recording(tmp_path / name).path == header


@pytest.mark.parametrize("storage", ["16", "24", "32", "80", "212", "516"])
def test_every_storage_format_matches_the_wfdb_package(tmp_path, wfdb, storage):
    digital = np.column_stack([stored(channel, 101) // 9 for channel in range(3)])
    digital[7, 1] = -(2 ** {"80": 7, "212": 11, "516": 15}.get(storage, int(storage) - 1))
    names = ["a", "b", "c"]
    wfdb.wrsamp(
        "r", 50, ["mV"] * 3, names, d_signal=digital, fmt=[storage] * 3, adc_gain=[4.0] * 3,
        baseline=[3] * 3, write_dir=str(tmp_path),
    )  # fmt: skip
    recording, peer = open_recording(tmp_path / "r.hea"), wfdb.rdrecord(str(tmp_path / "r"))
    assert np.isnan(peer.p_signal[7, 1])
    for name, expected in zip(names, peer.p_signal.T, strict=True):
        np.testing.assert_allclose(recording.read(name), expected)
        np.testing.assert_allclose(recording.read(name, 0.06, 1.02), expected[3:51])


def test_a_truncated_or_missing_data_file_is_reported(tmp_path):
    header, data = write_wfdb(tmp_path), tmp_path / "night.dat"
    write(data, data.read_bytes()[:1205])
    recording = open_recording(header)
    assert recording.duration == 2
    assert mentions(recording.warnings, "truncated", "2 s of the 4 s")
    recording.close()
    data.unlink()
    with pytest.raises(FileError, match=r"night\.dat.*does not exist"):
        open_recording(header)


def test_a_null_segment_is_a_gap(tmp_path):
    write_wfdb(tmp_path)
    header = write(tmp_path / "all.hea", "all/3 2 100 1000\nnight 400\n~ 200\nnight 400\n")
    recording = open_recording(header)
    assert (recording.duration, list(recording.gaps)) == (10, [(4, 6)])
    np.testing.assert_array_equal(recording.read("SpO2", 6), recording.read("SpO2", 0, 4))


def test_a_header_cannot_name_a_file_outside_its_folder(tmp_path):
    write_wfdb(tmp_path)
    header = write(tmp_path / "inner" / "a.hea", "a 1 100\n../night.dat 16 1/uV 16 0 0 0 0 EEG\n")
    with pytest.raises(FileError, match="outside its own folder"):
        open_recording(header)


def test_a_renamed_record_is_the_same_night(tmp_path):
    header = write_wfdb(tmp_path)
    write(tmp_path / "b.dat", (tmp_path / "night.dat").read_bytes())
    renamed = write(tmp_path / "b.hea", header.read_text().replace("night", "b"))
    assert fingerprint(open_recording(renamed)) == fingerprint(open_recording(header))


def _annotate(wfdb, folder, marks, rate=None):
    at, texts = zip(*marks, strict=True)
    symbols = ['"'] * len(at)
    wfdb.wrann(
        "night",
        "arousal",
        np.array(at),
        symbols,
        aux_note=list(texts),
        fs=rate,
        write_dir=str(folder),
    )
    return folder / "night.arousal"


def test_physionet_pairs_with_other_marks_between_at_the_annotations_own_rate(tmp_path, wfdb):
    marks = [
        (6000, "W"), (12000, "N2"), (13000, "(resp_hypopnea"), (14000, "(arousal_rera"),
        (15000, "resp_hypopnea)"), (18000, "R"), (18100, "arousal_rera)"), (19400, "(arousal_plm"),
    ]  # fmt: skip
    recording = open_recording(write_wfdb(tmp_path, frames=20_000))
    scoring = read_scoring(_annotate(wfdb, tmp_path, marks, 200), recording)
    assert events(scoring) == [
        (65, 10, "respiratory"),
        (70, 20.5, "arousal"),
        (97, None, "arousal"),
    ]
    assert scoring.arousals[0].cause is Cause.RERA
    assert stages(scoring) == [(30, 30, "W"), (60, 30, "N2"), (90, 110, "R")]
    assert mentions(scoring.warnings, "Without an end mark")


def test_annotations_without_a_rate_take_the_headers_or_ask(tmp_path, wfdb):
    path = _annotate(wfdb, tmp_path, [(1000, "(arousal"), (1500, "arousal)")])
    with pytest.raises(AmbiguousError, match="--time-unit"):
        read_scoring(path)
    assert events(read_scoring(path, None, ReadOptions(time_unit="250Hz"))) == [(4, 2, "arousal")]
    write_wfdb(tmp_path)
    assert events(read_scoring(path)) == [(10, 5, "arousal")]


@pytest.mark.parametrize("shape", [(4, 1), (1, 4)])
def test_the_challenges_mask(tmp_path, shape):
    with h5py.File(tmp_path / "a-arousal.mat", "w") as file:
        file["data/arousals"] = np.reshape([0.0, 1, -1, 0], shape)
    assert read_target_mask(tmp_path / "a-arousal.mat").tolist() == [0, 1, -1, 0]
    with pytest.raises(FileError, match="data/arousals"):
        read_target_mask(write(tmp_path / "b.mat", "nothing"))
