from sleepreview.formats import open_recording
from sleepreview.signals import staging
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


def test_doctor_tries_staging_only_when_asked(cli, monkeypatch):
    def broken(recording, leads):
        raise ImportError("libgomp is missing")

    monkeypatch.setattr(staging, "stage_automatically", broken)
    assert cli("doctor", "--json").json["staging"] == "not tried"
    outcome = cli("doctor", "--staging")
    assert outcome.status == 1 and "staging does not work: libgomp is missing" in outcome.out
