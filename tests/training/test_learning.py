"""Quick versions of scripts/learning_check.py, and the rule by which a new model wins."""

import pytest

from scripts import learning_check as check
from sleepreview.formats import open_recording
from sleepreview.review import Origin
from sleepreview.scoring.alpec import Counts
from sleepreview.simulation import Lab
from sleepreview.training.comparison import ModelComparison
from sleepreview.training.record import read_record
from sleepreview.training.sources import reviewed_nights
from sleepreview.workspace import detect_night, lab_model
from sleepreview.workspace.models import learnt_from

COARSE = "alpec.threshold_step=0.05"


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    folder = tmp_path_factory.mktemp("usual")
    check.simulate_lab(folder, Lab(full_montage=True, arousals_per_hour=30), 7, 0.5)
    return folder


def schedule(epochs, examples, batch_size, rate):
    names = ("epochs", "examples", "batch_size", "learning_rate")
    values = (epochs, examples, batch_size, rate)
    return [f"schedule.{name}={value}" for name, value in zip(names, values, strict=True)]


BREATHING = (
    "card={kinds=['respiratory'], slots=['nasal_pressure'], rate=4, score_rate=4}",
    "card.options.streams=[1]",
)


@pytest.mark.parametrize(
    ("recipe", "variant", "changes"),
    [
        ("unet", "", ["card.options.widths=[4,4,4,4,4]", *schedule(2, 160, 2, 0.004)]),
        ("deepsleep-lab", "D2", schedule(2, 20, 1, 0.004)),
        ("bilstm-lab", "", ["card.options.features=['eeg','emg']", *schedule(4, 0, 4, 0.005)]),
        ("msed-lab", "", [*BREATHING, *schedule(2, 1200, 16, 0.002)]),
    ],
    ids=["unet", "deepsleep", "bilstm", "msed"],
)
def test_each_architecture_beats_the_random_baseline(usual, tmp_path, recipe, variant, changes):
    (row,) = check.from_scratch(usual, tmp_path, recipe, variant, [*changes, COARSE])
    assert row.passed, row


def test_fine_tuning_on_onsets_alone_recovers_a_lab_that_differs(workspace, tmp_path):
    paths = check.simulate_lab(tmp_path, Lab(grinding_per_hour=120, arousals_per_hour=15), 6, 0.5)
    changes = [*schedule(1, 96, 4, 5e-5), COARSE]
    row = check.fine_tuned(workspace, paths, check.answer_candidates, 0.0, changes)
    assert row.f2 > row.rival_f2 + 0.15 and row.note.endswith("; recommended"), row
    assert not any(event.duration for n in reviewed_nights(workspace)[0] for event in n.events())
    model = lab_model(workspace, "lab-1")
    assert len(learnt_from(model)) == 4
    assert learnt_from(model).isdisjoint(read_record(model.folder).tested_on)
    proposal = detect_night(workspace, open_recording(paths[0]), model=model).proposal
    assert (proposal.origin, proposal.nights) == (Origin.CALIBRATED, 1)


GOOD, FAIR, POOR = Counts(9, 1, 1), Counts(8, 2, 2), Counts(1, 9, 9)


@pytest.mark.parametrize(
    ("new", "current", "recalibrated", "wins"),
    [
        ([GOOD, GOOD], [FAIR, FAIR], [FAIR, FAIR], True),
        ([GOOD, GOOD], [GOOD, GOOD], [FAIR, FAIR], False),
        ([GOOD, GOOD], [FAIR, FAIR], [GOOD, GOOD], False),
        ([GOOD, FAIR, FAIR], [POOR, GOOD, GOOD], [POOR, GOOD, GOOD], False),
        ([GOOD, GOOD], [], [], False),
    ],
    ids=["better", "a tie", "a new threshold does as well", "one lucky night", "no comparison"],
)
def test_a_new_model_is_recommended_only_if_it_wins(new, current, recalibrated, wins):
    compared = ModelComparison("old", new, current, recalibrated)
    assert compared.wins == wins
    assert ("Keep" in compared.verdict) != wins
