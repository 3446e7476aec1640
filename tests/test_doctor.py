import os
import re
import shutil
import sys
from pathlib import Path

from sleepreview.formats import open_recording
from sleepreview.workspace import Workspace


def test_doctor_on_a_sound_installation_names_no_night(cli, night_file, private_workspace):
    night = open_recording(night_file)
    Workspace().add_night(night)
    report = cli("doctor", "--json").json
    assert report["problems"] == []
    assert report["versions"]["psgscoring"] == "0.37.0"
    assert report["models"]["unet_v2"]["intact"]
    assert report["device"]["used"] in ("cpu", *report["device"]["gpus"])
    assert report["workspace"]["nights"] == 1
    text = cli("doctor").out
    assert str(private_workspace) in text and night.path.name not in text


def test_doctor_reports_what_is_broken(cli, private_workspace):
    (private_workspace / "models" / "half").mkdir(parents=True)
    outcome = cli("doctor")
    assert outcome.status == 1 and "half: not a model folder" in outcome.out
    (private_workspace / "workspace.json").write_text("{")
    outcome = cli("doctor")
    assert outcome.status == 1 and "workspace.json: the file is damaged" in outcome.out


def test_doctor_tries_staging_only_when_asked_and_in_another_process(cli, monkeypatch, tmp_path):
    (tmp_path / "yasa.py").write_text("raise OSError('libgomp is missing')", encoding="utf-8")
    monkeypatch.setattr("sys.path", [str(tmp_path), *sys.path])
    assert cli("doctor", "--json").json["staging"] == "not tried"
    outcome = cli("doctor", "--staging")
    assert outcome.status == 1 and "staging does not work" in outcome.out
    assert "libgomp is missing" in outcome.out


def test_doctor_notices_a_full_disk_and_damaged_documents(cli, night_file, monkeypatch):
    workspace = Workspace()
    night = workspace.add_night(open_recording(night_file))
    (workspace.night_folder(night.fingerprint).folder / "channels.json").write_bytes(b"\0\0")
    (workspace.cache_folder / "anything.json").write_bytes(b"{")
    usage = shutil.disk_usage(workspace.folder)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    outcome = cli("doctor")
    assert outcome.status == 1 and "disk is full" in outcome.out
    assert re.search(r"Damaged files.*: 1, such as nights.*channels\.json", outcome.out)


def test_doctor_notices_files_that_a_colleague_has_locked(cli, monkeypatch, private_workspace):
    Workspace().settings.enrol("Scorer A")
    (private_workspace / "nights").mkdir()
    # Permissions do not hold for root, who often runs the tests.
    monkeypatch.setattr(os, "access", lambda path, *_, **__: Path(path).name != "nights")
    outcome = cli("doctor")
    assert outcome.status == 1 and "may not read and write: 1, such as nights" in outcome.out
