import pytest

from sleepreview.domain import FileError
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from tests.formats.helpers import events, read, stages, write

MEANINGS = {
    ("arousal", None): ["Arousal ()", "ASDA arousal|Arousal (ASDA)", "EEG arousal", "Micro-éveil"],
    ("arousal", "respiratory"): [
        "arousal-respiratory,Manual", "Arousal (ARO RES)", "SpO2 Arousal (EEG)", "Hypopnea Arousal",
        "Arousal w/ Respiratory",
    ],
    ("arousal", "rera"): ["arousal_rera", "RERA", "RERAArousal"],
    ("arousal", "limb"): ["LM Arousal (EEG)", "arousal-limbmovement", "Arousal (ARO Limb)"],
    ("arousal", "spontaneous"): ["AROUSAL-SPONT", "arousal_spontaneous"],
    ("respiratory", None): [
        "resp_centralapnea", "ObstructiveApnea", "A. Mixed", "Obstruktive Apnoe", "APNEA-O",
        "Hypopnea with arousal",
    ],
    ("limb", None): ["PLM (Left)", "LegMovement", "Left Leg w/ Arousal", "Limb Movement"],
    ("snore", None): ["Single Snore", "snore-train", "Schnarchen"],
    ("other", None): ["Arousal (Autonome)", "MCAP-A1", "SpO2 desaturation", "Respiratory artifact"],
}  # fmt: skip
STAGES = {
    "W": ["Wach", "Éveil", "SLEEP-S0", "Sleep stage W", "sleep-wake", "SDO:WakeState"],
    "N1": ["NonREM1", "Stage 1 sleep", "Sleep_stage_N1", "Stage1"],
    "N3": ["N4", "SLEEP-S4", "Sleep stage 4", "NREM3"],
    "R": ["Rem", "SLEEP-REM", "REM sleep", "Stage - R"],
    "?": ["Sleep stage ?", "SLEEP-MT", "Movement time", "NotScored", "Stage -1", "UnknownStage"],
    None: ["2", "Sleep apnea", "Lights off", "MCAP-A3", "Movement"],
}


@pytest.mark.parametrize("meaning", MEANINGS, ids=str)
def test_what_labels_mean(meaning):
    labels = MEANINGS[meaning]
    assert {x: load_vocabulary().meaning(x) for x in labels} == dict.fromkeys(labels, meaning)


@pytest.mark.parametrize("stage", STAGES)
def test_names_of_stages(stage):
    labels = STAGES[stage]
    assert {x: load_vocabulary().stage(x) for x in labels} == dict.fromkeys(labels, stage)


def test_a_labs_own_vocabulary_is_tried_first(tmp_path):
    own = write(
        tmp_path / "vocabulary.toml",
        '[stages]\nN3 = ["Tiefschlaf"]\n'
        '[[events]]\nkind = "arousal"\nlabels = ["MCAP-A3"]\nwords = ["weck*"]\n',
    )
    text = "onset,duration,label\n0,30,Tiefschlaf\n1,3,MCAP-A3\n9,3,Kurzer Wecker\n"
    scoring = read(tmp_path / "a.csv", text, vocabulary=own)
    assert events(scoring) == [(1, 3, "arousal"), (9, 3, "arousal")]
    assert stages(scoring) == [(0, 30, "N3")]


@pytest.mark.parametrize(
    "text",
    [
        "[stages",
        "colours = 1",
        '[stages]\nN5 = ["x"]',
        '[stages]\nW = "x"',
        "events = 3",
        "version = 2",
    ],
)
def test_a_faulty_vocabulary_is_named(tmp_path, text):
    with pytest.raises(FileError, match=r"own\.toml: this vocabulary"):
        load_vocabulary(ReadOptions(vocabulary=write(tmp_path / "own.toml", text)))
