import pytest

from sleepreview.formats import find_scorings, open_recording
from tests.formats import samples
from tests.formats.helpers import edf_bytes, write, write_wfdb

HYPNOGRAM = edf_bytes([], 1, annotations=[(0, 30, "Sleep stage W")], seconds=0)
CONTENTS = {".edf": HYPNOGRAM, ".xml": samples.NSRR, ".rml": samples.ALICE}


@pytest.mark.parametrize(
    ("recordings", "own", "others"),
    [
        (["n1.edf", "n10.edf"], ["n1.txt", "n1_stages.csv"], ["n10.txt", "hypnogram.csv"]),
        (["night.edf"], ["hypnogram.csv"], ["night_2.csv", "p7.csv", "night.candidates.csv"]),
        (["SC4001E0-PSG.edf"], ["SC4001EC-Hypnogram.edf"], ["SC4002EC-Hypnogram.edf"]),
        (["sub-1_run-1_eeg.edf"], ["sub-1_run-1_events.tsv"], ["sub-1_run-2_events.tsv"]),
        (["995[001].edf", "995[002].edf"], ["995.rml"], ["996.rml"]),
        (
            ["edfs/v1/s-1.edf"],
            ["annotations-events-nsrr/v1/s-1-nsrr.xml"],
            ["annotations-events-nsrr/v1/s-11-nsrr.xml"],
        ),
    ],
)
def test_only_the_nights_own_scorings_are_offered(tmp_path, recordings, own, others):
    for name in recordings:
        write(tmp_path / name, edf_bytes())
    for name in own + others:
        write(tmp_path / name, CONTENTS.get(name[-4:], samples.PLAIN))
    recording = open_recording(tmp_path / recordings[0])
    write(recording.path.with_suffix(".log"), "Impedances checked.\nAll good.\n")
    assert find_scorings(recording) == [tmp_path / name for name in own]


@pytest.mark.parametrize("folder", ["7/PSG", "7"])
def test_the_cps_layout(tmp_path, folder):
    tracks = tmp_path / "7" / "PSG" / "Analysedaten"
    for name, text in samples.DOMINO.items():
        write(tracks / name, text)
    write(tracks / "SpO2.txt", samples.DOMINO_EVENTS.replace("Impuls", "Analog"))
    found = find_scorings(open_recording(write_wfdb(tmp_path / folder)))
    assert [path.name for path in found] == list(samples.DOMINO)
