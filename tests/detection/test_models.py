import pickle
from dataclasses import replace

import numpy as np
import pytest

from sleepreview.detection import find_model, list_models, load_model, save_model
from sleepreview.detection.architecture import architecture_of
from sleepreview.detection.model import CARD_FILE, WEIGHTS_FILE, model_problems
from sleepreview.domain import FileError, SleepReviewError
from tests.detection.helpers import MODEL, PUBLISHED, scored, track

SMALL = replace(MODEL.card, name="small", options={"widths": [2, 2, 2, 2, 2]})


@pytest.fixture
def small(tmp_path):
    return save_model(tmp_path / "small", SMALL, architecture_of(SMALL).build().state_dict())


def test_a_saved_model_scores_as_the_one_it_came_from(tmp_path, night, night_scores):
    save_model(tmp_path / "copy", replace(MODEL.card, name="copy"), MODEL.tensors())
    scores = scored(night, find_model("copy", tmp_path), device="cpu")
    np.testing.assert_allclose(track(scores), track(night_scores), atol=1e-6)


def test_a_model_is_found_by_name_folder_or_card(small, tmp_path):
    for given in ("small", small.folder, small.folder / CARD_FILE):
        assert find_model(given, tmp_path) == small
    with pytest.raises(SleepReviewError, match="Use: unet_v2, unet_v2_published, small"):
        find_model("large", tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "newer SleepReview"),
        ("format = 1", "", "no format number"),
        ("threshold = 0.15", "treshold = 0.15", "'treshold' is not a setting"),
        ("threshold = 0.15", "", "'threshold' is missing"),
        ("threshold = 0.15", "threshold = 15", "between 0 and 1"),
        ("\nrate = 50.0", '\nrate = "50"', "'rate' has the wrong type"),
        ('"unet"', '"os"', "architecture 'os'"),
        ("[events.arousal]", "[events", "not a valid model card"),
    ],
)
def test_a_faulty_card_is_named_and_hides_no_other_model(small, tmp_path, old, new, cause):
    card = small.folder / CARD_FILE
    card.write_text(card.read_text("utf-8").replace(old, new), "utf-8")
    (problem,) = model_problems(tmp_path)
    assert CARD_FILE in problem and cause in problem
    assert list_models(tmp_path) == [MODEL, PUBLISHED]


def test_other_weights_than_the_cards_are_refused(small, night):
    (small.folder / WEIGHTS_FILE).write_bytes(pickle.dumps({}))
    with pytest.raises(FileError, match="damaged or do not belong to small"):
        scored(night, load_model(small.folder))


def test_weights_of_another_shape_or_without_numbers_are_refused(small, tmp_path, night):
    wider = save_model(tmp_path / "wider", replace(SMALL, options={}), small.tensors())
    with pytest.raises(FileError, match="do not fit"):
        scored(night, wider)
    state = {**small.tensors(), "head.bias": np.array([np.nan], np.float32)}
    with pytest.raises(FileError, match="not numbers"):
        scored(night, save_model(tmp_path / "nan", SMALL, state))


@pytest.mark.parametrize(
    "changes",
    [{"score_rate": 25.0}, *({"options": {"widths": w}} for w in (4, [4, 4], [4, 4, 4, 4, 0.5]))],
)
def test_a_card_that_no_unet_fits_is_refused(changes):
    with pytest.raises(SleepReviewError, match=r"small: .*must"):
        architecture_of(replace(SMALL, **changes))
