"""What Windows' shells leave to the program."""

import os
import subprocess
import sys

import pytest

from sleepreview.cli.shared import expand_wildcards


def test_wildcards_are_expanded_and_brackets_are_letters(tmp_path):
    names = ["a.edf", "b[001].edf", "b[002].edf", "c.txt"]
    for name in names:
        (tmp_path / name).touch()

    def found(*patterns):
        return [path.name for path in expand_wildcards(tmp_path / p for p in patterns)]

    assert found("*.edf") == names[:3]
    assert found("b[00?].edf", "c.txt") == names[1:]
    assert found("*.bdf", "[a].edf") == ["*.bdf", "[a].edf"]


@pytest.mark.parametrize(("chosen", "name"), [(None, "Łukasz"), ("cp1252", r"\u0141ukasz")])
def test_redirected_output_takes_any_name(night_file, tmp_path, chosen, name):
    (scoring := tmp_path / "scored.csv").write_bytes(b"onset,duration,label\n100,5,Arousal\n")
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONIOENCODING"}
    if chosen:
        environment["PYTHONIOENCODING"] = chosen
    command = [sys.executable, "-m", "sleepreview", "import", night_file, scoring]
    done = subprocess.run([*command, "--reviewer", "Łukasz"], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert name in done.stdout.decode(chosen or "utf-8")
