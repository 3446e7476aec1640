"""Each rule has one home, so every route to it gives the same answer."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import sleepreview
from sleepreview.detection import ScoreCache, Scores, save_model
from sleepreview.domain import FileError, Kind, Scoring, SleepReviewError
from sleepreview.evaluation.scored_nights import find_scored_nights
from sleepreview.review import Mode
from sleepreview.training.sources import folder_nights, reviewed_nights
from sleepreview.workspace.calibration import advise
from sleepreview.workspace.detecting import model_leads
from sleepreview.workspace.opening import OpenNight
from sleepreview.workspace.worklist import add_nights, worklist
from tests.reports.helpers import MODEL, counts, find, stages
from tests.training.helpers import tiny_model
from tests.workspace.helpers import (
    AROUSALS,
    STAGES,
    detected,
    export,
    finished,
    open_desk,
    rounded,
    write_night,
)


def test_which_review_counts(cli, lab, workspace, recording, tmp_path):
    def arousals_by_route():
        arguments = (recording.path, "--reviewer", "A", "--json")
        with sleepreview.Review(recording, "A") as review:
            in_the_api = len(review.arousals)
        matched, own_only, _ = counts(find(lab.report(), "A", "model"))
        return {
            in_the_api,
            matched + own_only,
            cli("export", *arguments, "--out", tmp_path / "out.csv").json["arousals"],
            cli("summary", *arguments).json["arousals"],
            advise(workspace, MODEL)[0].nights[0].references,
            len(reviewed_nights(workspace)[0][0].events()),
            round(worklist(workspace)[0].standing_of("A").index * 3300 / 3600),
        }

    first = finished(workspace, recording, "A", [600, 900])
    second = finished(workspace, recording, "A", [600, 900, 1200])
    assert arousals_by_route() == {3}
    OpenNight(workspace, recording, "A").switch_to(first.path)
    assert arousals_by_route() == {2}
    assert cli("reviews", "withdraw", first.id, "--reason", "Wrong montage").status == 0
    assert arousals_by_route() == {len(second.arousals)}


def test_scores_from_a_trial_with_other_channels_do_not_count(lab, workspace, recording):
    def by_route():
        with open_desk(workspace, recording, "B", Mode.ASSISTED) as desk:
            on_the_desk = desk.proposal.candidates
            desk.close()
            desk.review_file.unlink()
        shutil.rmtree(workspace.cache_folder / "curves", ignore_errors=True)
        calibrated = [len(advice.nights) for advice in advise(workspace, MODEL)]
        assert on_the_desk == sleepreview.detect(recording).candidates
        return on_the_desk, counts(find(lab.report(), "A", "model")), calibrated

    finished(workspace, recording, "A", [600, 900])
    before = by_route()
    leads = model_leads(workspace, recording, MODEL, {"eog": None, "emg": None})
    trial = Scores(50, {Kind.AROUSAL: np.zeros(180_000, np.float32)}, missing=("eog", "emg"))
    ScoreCache(workspace.cache_folder).store(workspace.fingerprint(recording), MODEL, leads, trial)
    assert by_route() == before and before[2] == [1, 0]


def test_scored_stages_win_over_automatic_ones_wherever_they_come_from(lab, workspace, tmp_path):
    recording = detected(workspace, write_night(tmp_path / "unstaged.edf", ()))
    automatic, scored = replace(stages(("N3", 3600)), automatic=True), stages(("N2", 1800))
    with open_desk(workspace, recording) as desk:
        desk.load_scoring(Scoring(hypnogram=automatic))
    sleepreview.import_scoring(recording, Scoring((sleepreview.Event(600),), scored), "B")
    sleepreview.import_scoring(recording, Scoring(hypnogram=automatic), "C")
    with sleepreview.Review(recording, "A") as review:
        review.export(tmp_path / "out.csv", stages=True)
    with open_desk(workspace, recording, "D") as desk:
        found = [desk.stages, desk.folder.context.scoring.hypnogram]
    found.append(sleepreview.read_scoring(tmp_path / "out.csv").hypnogram)
    found.append(reviewed_nights(workspace)[0][0].scoring.hypnogram)
    assert {(it.automatic, it.sleep.seconds) for it in found} == {(False, 1800)}


def test_epochs_off_the_grid_are_the_same_on_the_desk_and_in_reports(cli, lab, workspace, tmp_path):
    path = write_night(tmp_path / "n.edf", [(17, 3570, "Sleep stage N2")])
    recording = detected(workspace, path)
    for who, onset in (("A", 318), ("B", 346)):
        with open_desk(workspace, recording, who, Mode.BLIND) as desk:
            assert desk.grid.number(onset) == 12
            desk.assign(desk.grid.stretch(11, 30))
            desk.marking.add(onset)
            desk.declare_seen(desk.review.scope)
            desk.finish()
    for report in (lab.report(), lab.report(epochs=(11, 30))):
        compared = find(report, "A", "colleague")
        assert (compared.epochs, compared.means["concordance"].value) == (20, 1)
    (row,) = cli("audit", "--reference", "A", "--json").json["rows"]
    assert (row["epochs"], row["concordance"]) == (20, 1)


def test_the_arousal_index(cli, workspace, tmp_path):
    sleep = [(0, 600, "Sleep stage W"), (600, 900, "Sleep stage N2"), (2700, 900, "Sleep stage N2")]
    arousals = [(onset, 5, "Arousal") for onset in (100, 700, 900, 2000, 3000)]
    (folder := tmp_path / "nights").mkdir()
    path = write_night(folder / "n.edf", [*sleep, *arousals])
    recording = detected(workspace, path, {onset: 0.8 for onset, *_ in arousals})
    cli("import", path, path, "--reviewer", "A")
    with open_desk(workspace, recording) as desk:
        on_the_desk = desk.feedback().index.value
    (evaluated,) = cli("evaluate", folder, "--json").json["rows"][0]["nights"]
    assert {
        on_the_desk,
        cli("summary", path, "--reviewer", "A", "--json").json["index"],
        worklist(workspace)[0].standings[0].index,
        evaluated["reference_index"],
        evaluated["predicted_index"],
    } == {8}


def test_the_nights_in_a_folder(cli, workspace, tmp_path):
    folder = tmp_path / "nights"
    names = ("a.edf", "ward/b.edf", ".snapshot/a.edf", "$RECYCLE.BIN/c.edf", "d.edf.part")
    for seed, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        detected(workspace, write_night(folder / name, (*STAGES, *AROUSALS), seed))
    (folder / "damaged.edf").write_bytes(b"0       " + b"x" * 500)
    evaluated = find_scored_nights(folder)
    trained = folder_nights(
        workspace, folder, [Kind.AROUSAL], workspace.read_options(), None, lambda *_: None
    )
    added = add_nights(workspace, [folder])
    rows = json.loads(cli("detect", folder, "--json").out)["nights"]
    errors = [row["error"] for row in rows if row["error"]]
    for number, problems in (
        (len(evaluated.nights), evaluated.warnings),
        (len(trained[0]), trained[1]),
        added,
        (len(rows) - len(errors), errors),
    ):
        assert (number, ["damaged.edf" in problem for problem in problems]) == (2, [True])


@pytest.mark.parametrize("signals", [False, True])
def test_no_export_replaces_another_nights_copy(cli, workspace, desk, tmp_path, signals):
    export(desk, copy := tmp_path / "copy.edf", signals=True)
    before, other = copy.read_bytes(), detected(workspace, write_night(tmp_path / "b.edf", seed=1))
    with open_desk(workspace, other) as second, pytest.raises(FileError, match="never overwritten"):
        export(second, copy, signals=signals)
    with sleepreview.Review(other, "A") as review, pytest.raises(FileError, match="never over"):
        review.export(copy, signals=signals)
    flags = ["--signals"] if signals else []
    assert cli("export", other.path, "--reviewer", "A", "--out", copy, *flags).status == 2
    assert copy.read_bytes() == before
    export(desk, copy, signals=True)


def test_the_api_takes_no_simulated_model_for_a_patient(workspace, recording):
    tiny_model(workspace.models_folder / "tiny", simulated=True)
    workspace.settings.set_model_name("tiny")
    with (
        sleepreview.Review(recording, "A") as review,
        pytest.raises(SleepReviewError, match="not for patients"),
    ):
        review.detect()
    with open_desk(workspace, recording) as desk:
        assert desk.proposal is None and "not for patients" in desk.detection.problem


def test_the_api_swaps_no_changed_weights_into_a_review(workspace, recording):
    folder = workspace.models_folder / "tiny"
    first = tiny_model(folder, simulated=False)
    with sleepreview.Review(recording, "A") as review:
        review.detect(model="tiny")
    save_model(folder, first.card, {name: 2 * it for name, it in first.tensors().items()})
    with (
        sleepreview.Review(recording, "A") as review,
        pytest.raises(SleepReviewError, match="has changed"),
    ):
        review.detect()
    with open_desk(workspace, recording) as desk:
        assert desk.proposal.weights == first.identity and "has changed" in desk.detection.problem


def test_the_api_follows_stages_that_were_loaded_since(workspace, recording):
    with sleepreview.Review(recording, "A") as review:
        review.detect()
        assert rounded(review.pending)[0] == 600
    with open_desk(workspace, recording, "B") as desk:
        desk.load_scoring(Scoring(hypnogram=stages(("W", 1000), ("N2", 2600))))
    with sleepreview.Review(recording, "A") as review:
        through_the_api = review.pending
    with open_desk(workspace, recording) as desk:
        assert through_the_api == [item.candidate for item in desk.queue.rows]
