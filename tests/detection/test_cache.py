import os
from dataclasses import replace

import numpy as np
import pytest

from sleepreview.detection import EventRule, ScoreCache, Scores
from sleepreview.domain import Kind, Spans
from sleepreview.signals import Lead, Role
from tests.detection.helpers import MODEL, track

LEADS = {"eeg": Lead.of(Role.EEG, "C4-M1"), "eog": None, "emg": None}
VALUES = np.array([0.1, np.nan, 0.9, 0.4], np.float32)
SCORES = Scores(50, {Kind.AROUSAL: VALUES}, ("Chin: é",), "cuda:0", ("eog", "emg"))


def changed(**changes):
    return replace(MODEL, card=replace(MODEL.card, **changes))


@pytest.fixture
def cache(tmp_path):
    cache = ScoreCache(tmp_path)
    cache.store("night", MODEL, LEADS, SCORES)
    return cache


def test_scores_come_back_with_all_that_was_said_about_them(cache):
    for back in (cache.load("night", MODEL, LEADS), cache.fullest("night", MODEL)):
        np.testing.assert_array_equal(track(back), VALUES)
        assert (back.warnings, back.device, back.missing) == (
            ("Chin: é",),
            "cuda:0",
            ("eog", "emg"),
        )


def test_scores_belong_to_a_night_its_channels_and_the_weights(cache):
    assert list(map(cache.holding(MODEL), ("night", "other"))) == [True, False]
    assert cache.load("other", MODEL, LEADS) is None
    assert cache.load("night", changed(weights_sha256="0" * 64), LEADS) is None
    assert cache.load("night", MODEL, {**LEADS, "emg": Lead.of(Role.EMG, "Chin")}) is None
    assert cache.load("night", MODEL, {"eeg": Lead.of(Role.EEG, "C4-M1", "M2")}) is None
    assert cache.load("night", changed(events={Kind.AROUSAL: EventRule(0.4)}), LEADS) is not None


def test_a_damaged_file_is_never_read_as_other_scores(cache, tmp_path):
    (path,) = tmp_path.iterdir()
    good = path.read_bytes()
    for place in range(len(good)):
        flipped = good[:place] + bytes([good[place] ^ 1 << place % 8]) + good[place + 1 :]
        for content in (good[:place], flipped):
            path.write_bytes(content)
            if (back := cache.load("night", MODEL, LEADS)) is not None:
                assert track(back).tobytes() == VALUES.tobytes()
                assert back.warnings == SCORES.warnings
    path.write_bytes(b"")
    assert cache.load("night", MODEL, LEADS) is None
    cache.store("night", MODEL, LEADS, SCORES)
    assert cache.load("night", MODEL, LEADS) is not None


def test_scores_that_cannot_be_kept_are_still_returned(tmp_path):
    (tmp_path / "file").touch()
    back = ScoreCache(tmp_path / "file" / "cache").store("night", MODEL, LEADS, SCORES)
    assert track(back) is VALUES
    assert "could not be kept" in back.warnings[-1]


def test_partial_scores_are_refused(cache):
    with pytest.raises(ValueError, match="complete"):
        cache.store("night", MODEL, LEADS, replace(SCORES, pending=Spans([(0, 1)])))


def test_over_the_limit_the_least_recently_used_go_first(cache, tmp_path):
    cache = ScoreCache(tmp_path, limit=2 * cache.size)
    cache.store("second", MODEL, LEADS, SCORES)
    for path in tmp_path.iterdir():
        os.utime(path, (1000, 1000))
    cache.load("night", MODEL, LEADS)
    cache.store("third", MODEL, LEADS, SCORES)
    kept = [name for name in ("night", "second", "third") if cache.load(name, MODEL, LEADS)]
    assert kept == ["night", "third"]
