"""Past a limit a file is refused, and a header that lies about its size allocates nothing."""

import json
import os
import subprocess
import sys

import pytest

from sleepreview.formats.decoding import limits
from tests.formats import samples
from tests.formats.helpers import edf_bytes, write, zipped

# Runs in a process of its own, with 1 GiB of address space and 20 s of processor time.
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from sleepreview.domain import FileError
from sleepreview.formats import open_recording, read_scoring

def outcome(path):
    try:
        if not path.endswith((".edf", ".hea")):
            return repr(read_scoring(path))
        recording = open_recording(path)
        return f"{len(recording.read(recording.channels[0].label))} samples"
    except FileError as error:
        return error.cause

print(json.dumps([outcome(path) for path in sys.argv[1:]]))
"""
TITLES = "onset,duration,label\n"
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


def _cases():
    signal = "a.dat 16 1/uV 16 0 0 0 0 EEG\n"
    doctype = "<!DOCTYPE PSGAnnotation [{}]><PSGAnnotation>&e9;</PSGAnnotation>".format
    return {
        "records.edf": (edf_bytes(stated=99_999_999), "60 samples"),
        "signals.edf": (edf_bytes(number=9999), "2,048 signals"),
        "record.edf": (edf_bytes([{"count": 99_999_999}] * 2, 0), "bytes in one data record"),
        "length.edf": (edf_bytes(seconds=99_999_999), "14 days"),
        "rate.edf": (edf_bytes(seconds="1e-7"), "samples a second"),
        "gap.edf": (edf_bytes(records=2, stamps=[0, 10**12]), "14 days"),
        "frames.hea": (f"a 1 100 {10**17}\n{signal}", "100 samples"),
        "signals.hea": (f"a 999999999 100\n{signal}", "2,048 signals"),
        "segments.hea": (f"a/2 1 100\n~ {10**15}\nframes 100\n", "14 days"),
        "notes.rec": (edf_bytes(annotations=[b"+1\x14" + b"a\x14" * 500_001]), "annotations"),
        "rows.csv": (TITLES + "1,3,Arousal\n" * 500_001, "500,000 lines"),
        "rows.txt": (samples.DOMINO_STAGES + "22:00:00; W\n" * 500_001, "500,000 lines"),
        "columns.csv": (TITLES + "1," * 600, "512 columns"),
        "line.csv": (TITLES + "1" * 100_001, "characters in one line"),
        "duration.csv": (TITLES + "0,1e12,W\n", "14 days"),
        "deep.xml": ("<a>" * 100_000, "64 levels"),
        "attributes.xml": ("<a " + 'b="" ' * 1_000_001 + "/>", "XML attributes"),
        "entities.xml": (doctype('<!ENTITY e0 "x">' + ENTITIES), "entities"),
        "external.xml": (doctype('<!ENTITY e9 SYSTEM "a.dat">'), "entities"),
        "packed.xlsx": (zipped({"xl/a.xml": bytes(limits.MAX_TEXT_BYTES + 1)}), "bytes of text"),
        "large.csv": (TITLES, "bytes"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_under_a_cap_on_memory_and_time(tmp_path):
    cases = _cases()
    write(tmp_path / "a.dat", bytes(200))
    paths = [write(tmp_path / name, content) for name, (content, _) in cases.items()]
    os.truncate(tmp_path / "large.csv", 2**33)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *paths],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    outcomes = zip(cases.items(), json.loads(done.stdout), strict=True)
    assert {name: found for (name, (_, expected)), found in outcomes if expected not in found} == {}
    (tmp_path / "large.csv").unlink()
