import pickle
from pathlib import Path

import pytest
import torch

from sleepreview.domain import Kind
from sleepreview.formats import open_recording
from sleepreview.review import Proposal
from sleepreview.simulation import simulate_night
from tests.training.helpers import made_up, own_layout, published_file, tiny_model

BUNDLED = ["unet_v2", "unet_v2_published"]


def names(cli):
    return [model["name"] for model in cli("models", "--json").json["models"]]


def refusal(cli, *arguments):
    done = cli("models", *arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    return done.err


def test_the_list_has_the_default_model_and_every_architecture(cli):
    listed = cli("models", "--json").json
    assert [(m["name"], m["in_use"]) for m in listed["models"]] == [
        ("unet_v2", True),
        ("unet_v2_published", False),
    ]
    sizes = {each["name"]: each["parameters"] for each in listed["architectures"]}
    assert sizes.keys() == {"unet", "bilstm", "deepsleep", "msed"}
    assert (sizes["deepsleep"], sizes["msed"]) == (740_551, 3_531_222)


def test_published_msed_weights_mark_three_kinds_and_need_their_channels(cli, nights, tmp_path):
    added = cli("models", "add", published_file(tmp_path, "msed"), "--json").json
    assert added["thresholds"] == {"arousal": 0.64, "limb": 0.66, "respiratory": 0.9}
    assert (
        cli("detect", nights / "night-0.edf", "--model", "msed", "--json").json["model"] == "msed"
    )
    simulate_night(tmp_path / "one-leg.edf", hours=0.05)
    done = cli("detect", tmp_path / "one-leg.edf", "--model", "msed")
    assert done.status == 2
    assert "one-leg.edf" in done.err and "Left leg EMG, Right leg EMG" in done.err


def test_published_deepsleep_weights_say_what_they_find_and_are_added_once(cli, tmp_path):
    file = published_file(tmp_path, "deepsleep2")
    assert "does not find every arousal" in cli("models", "add", file).out
    assert "already been added, as deepsleep2" in refusal(cli, "add", file)
    assert names(cli) == [*BUNDLED, "deepsleep2"]


def test_a_checkpoint_in_the_old_format_from_several_gpus_is_read(cli, tmp_path):
    weights = {f"module.{k}": v for k, v in made_up(own_layout("deepsleep2")).items()}
    content = {"model_state_dict": weights, "optimizer_state_dict": {"state": {}}, "losses": [0.2]}
    torch.save(content, tmp_path / "old.tar", _use_new_zipfile_serialization=False)
    old = cli("models", "add", tmp_path / "old.tar", "--name", "old", "--json").json
    new = cli("models", "add", published_file(tmp_path, "deepsleep2"), "--name", "new", "--json")
    assert old["weights_sha256"] == new.json["weights_sha256"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inpc.double_conv.0.weight": torch.zeros(15, 3, 7)}, "has another size"),
        ({"inpc.double_conv.1.bias": None}, "inpc.double_conv.1.bias is missing"),
        ({"inpc.double_conv.1.bias": torch.full([15], torch.nan)}, "not numbers"),
        ({"more": torch.zeros(1)}, "it also has more"),
        ({"outc.out_conv.weight": None}, "another network"),
    ],
)
def test_weights_of_another_layout_are_refused(cli, tmp_path, change, message):
    torch.save(made_up(own_layout("deepsleep2")) | change, tmp_path / "other.pth")
    error = refusal(cli, "add", tmp_path / "other.pth")
    assert "other.pth" in error and message in error


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[: len(content) // 2], "is damaged"),
        (lambda content: content[:500_000] + bytes(64) + content[500_064:], "is damaged"),
        (lambda content: b"", "another kind of file"),
        (lambda content: b"<!DOCTYPE html>", "another kind of file"),
        (lambda content: b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
    ],
)
def test_a_damaged_download_is_refused_and_leaves_nothing(
    cli, workspace, tmp_path, damage, message
):
    file = published_file(tmp_path, "deepsleep2")
    file.write_bytes(damage(file.read_bytes()))
    error = refusal(cli, "add", file)
    assert file.name in error and message in error
    assert not list(workspace.models_folder.iterdir())


def test_code_in_a_weight_file_is_never_run(cli, tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "weights.pth").write_bytes(pickle.dumps(Touch()))
    assert "program code" in refusal(cli, "add", tmp_path / "weights.pth")
    assert not (tmp_path / "ran").exists()


def test_a_folder_is_added_chosen_and_removed(cli, workspace, nights, tmp_path):
    tiny_model(tmp_path / "theirs")
    cli("models", "add", tmp_path / "theirs")
    assert cli("models", "use", "tiny", "--json").json["in_use"]
    assert cli("detect", nights / "night-0.edf", "--json").json["model"] == "tiny"
    assert "is in use" in refusal(cli, "remove", "tiny")
    assert "cannot be removed" in refusal(cli, "remove", "unet_v2")
    assert "not in this workspace" in refusal(cli, "remove", tmp_path / "theirs")
    assert "not in this workspace" in refusal(cli, "use", tmp_path / "theirs")
    cli("models", "use", "unet_v2")
    assert cli("models", "remove", "tiny").status == 0
    assert not list(workspace.models_folder.iterdir())
    assert (tmp_path / "theirs" / "card.toml").exists()


def test_a_model_that_a_review_used_is_kept(cli, workspace, nights):
    model = tiny_model(workspace.models_folder / "tiny")
    night = workspace.add_night(open_recording(nights / "night-0.edf"))
    with workspace.start_review(night, "Scorer A") as session:
        session.propose(Proposal("tiny", model.weights_hash, {Kind.AROUSAL: 0.5}))
    assert "used in 1 review" in refusal(cli, "remove", "tiny")
    assert names(cli) == [*BUNDLED, "tiny"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("weights.safetensors", b"head", b"hexd", "damaged or do not belong"),
        ("card.toml", b"    2,\n]", b"    3,\n]", "do not fit"),
        ("card.toml", b'"unet"', b'"other"', "'other' is not one of"),
        ("card.toml", b"format = 1", b"format = 9", "newer SleepReview"),
        ("card.toml", b'"tiny"', b'"../up"', "cannot name a model"),
        ("card.toml", b'"tiny"', b'"unet_v2"', "already a model named"),
    ],
)
def test_a_wrong_folder_is_refused(cli, tmp_path, file, old, new, message):
    tiny_model(tmp_path)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes().replace(old, new))
    assert message in refusal(cli, "add", tmp_path)
    assert names(cli) == BUNDLED


def test_what_is_no_model_is_named(cli, workspace, tmp_path):
    assert "no such file or folder" in refusal(cli, "add", tmp_path / "nothing")
    assert "has no card.toml" in refusal(cli, "add", tmp_path)
    (workspace.models_folder / "half").mkdir()
    assert "half: not a model folder" in cli("models", "--json").json["warnings"][0]
