"""One small made-up file for each kind of fault that labs' real exports have shown."""

from pathlib import Path

import pytest

from sleepreview.domain import AmbiguousError, Cause, FileError, Kind, Stage, Subtype
from sleepreview.formats import ReadOptions, open_recording, read_scoring
from sleepreview.formats.annotations.understood import hours_text
from sleepreview.signals import choose_leads, read_lead
from sleepreview.signals.slots import lead_warnings
from tests.formats import samples
from tests.formats.helpers import edf_bytes, mentions, night, read, stages, write, zipped
from tests.signals.helpers import labelled

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
CODES = "0=W,1=N1,2=N2,5=R"


def case(name, **options):
    return read_scoring(CASES / name, open_recording(CASES / "night.edf"), ReadOptions(**options))


def by_epoch(scoring, length=30):
    end = round(scoring.hypnogram.runs[-1].end)
    return " ".join(scoring.hypnogram.stage_at(at + 1) for at in range(0, end, length))


@pytest.mark.parametrize(
    ("name", "onsets"),
    [
        ("rera_remlogic.txt", [125, 321]),
        ("rera_natus.csv", [121, 316]),
        ("rera_twin.txt", [118]),
        ("epochs_awake.xlsx", [60, 120, 120, 180, 240]),
        ("domino_cardiac.txt", [60, 180]),
        ("slp.st", [30, 60, 90, 120]),
        ("gamma.sco.txt", [70, 220]),
        ("spanish.csv", [35]),
        ("mne_orig_time.txt", [310]),
        ("luna_day.annot", [605]),
        ("wonambi.xml", [40]),
    ],
)
def test_the_arousals_of_each_case(name, onsets):
    assert [event.onset for event in case(name).arousals] == onsets


@pytest.mark.parametrize(
    ("name", "options", "epochs"),
    [
        ("epochs_awake.xlsx", {}, "W W N1 N2 N2 N2 N3 N3 R R"),
        ("spanish.csv", {}, "W N2"),
        ("wonambi.xml", {}, "W N2"),
        ("pandas_index.csv", {}, "W N1 N2"),
        ("epoch_number.sta", {"stage_codes": CODES}, "W W N1 N2 N2 N2 R R"),
        ("stage_and_flag.txt", {"stage_codes": CODES}, "W W N1 N2 N2 N2 R R"),
        ("stages.json", {"stage_codes": CODES}, "W W N1 N2 N2"),
        ("two_runs.tsv", {"rows": "session=run-2"}, "N2 N2 N3"),
        ("epochs_5s.txt", {}, "W N2"),
        ("epochs_15s.txt", {"epoch_length": "15"}, " ".join(["W"] * 20 + ["N2"] * 40)),
    ],
)
def test_the_stages_of_each_case(name, options, epochs):
    assert by_epoch(case(name, **options)) == epochs


@pytest.mark.parametrize(
    ("name", "option", "right"),
    [
        ("epochs_15s.txt", "epoch_length", "15"),
        ("two_runs.tsv", "rows", "session=run-2"),
        ("epoch_number.sta", "stage_codes", "0=W,1=N1,2=N2,3=N3,4=N3,5=R"),
        ("stages.json", "stage_codes", "0=W,1=N1,2=N2,3=N3,4=R"),
    ],
)
def test_a_question_offers_the_right_answer(name, option, right):
    with pytest.raises(AmbiguousError) as question:
        case(name)
    assert question.value.option == option
    assert right in question.value.choices


def test_times_that_are_ends():
    right = [(0, 600, "W"), (600, 90, "N1"), (690, 810, "N2"), (1500, 300, "R")]
    assert stages(case("stage_end_times.txt")) == right
    with pytest.raises(AmbiguousError) as question:
        read_scoring(CASES / "stage_end_times.txt")
    first = ReadOptions(columns=next(iter(question.value.choices)))
    assert stages(read_scoring(CASES / "stage_end_times.txt", options=first)) == right


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("stage_end_times.txt", {"columns": "onset=2,label=1"}, "may be ends"),
        ("epoch_number.sta", {"columns": "onset=1,duration=2"}, "cannot be"),
        ("epoch_number.sta", {"columns": "onset=1,stage=2", "stage_codes": CODES}, "numbers"),
    ],
)
def test_a_wrong_answer_is_pointed_out(name, options, said):
    assert mentions(case(name, **options).warnings, said)


def test_a_rera_stays_as_the_breathing_event_and_a_cell_lists_several_events():
    kinds = [(e.kind, e.subtype) for e in case("rera_remlogic.txt").events]
    assert kinds == [(Kind.RESPIRATORY, Subtype.RERA), (Kind.AROUSAL, None)] * 2
    hypopneas = [e.onset for e in case("epochs_awake.xlsx").events if e.subtype is Subtype.HYPOPNEA]
    assert hypopneas == [180]
    assert [e.cause for e in case("gamma.sco.txt").arousals] == [Cause.LIMB, Cause.RESPIRATORY]


def test_nrem_of_no_depth_is_sleep_and_an_unknown_stage_ends_the_one_before(tmp_path):
    assert list(case("stage_n.csv").hypnogram.spans(Stage.NREM)) == [(600, 1500)]
    assert list(case("stage_n.csv").hypnogram.sleep) == [(600, 1800)]
    for known, unknown in (("Sleep stage ", "Sleep stage Q"), ("", "Dozing")):
        rows = f"onset,label\n0,{known}W\n600,{unknown}\n1500,{known}R\n"
        found = read(tmp_path / "a.csv", rows, night(hours=0.5))
        assert stages(found) == [(0, 600, "W"), (600, 900, "?"), (1500, 300, "R")]
        assert mentions(found.warnings, unknown)


def test_every_label_is_counted_with_what_it_was_taken_for(tmp_path):
    rows = "onset,duration,label\n0,30,N2\n5,4,Arousal\n40,9,Wobble\n70,9,Wobble\n90,20,OH\n"
    found = read(tmp_path / "a.csv", rows, night(hours=1))
    assert [(row.label, row.count, row.meaning) for row in found.labels] == [
        ("Wobble", 2, None),
        ("Arousal", 1, "Arousal"),
        ("OH", 1, "Hypopnea"),
        ("N2", 1, "Stage N2"),
    ]
    assert mentions(found.warnings, "'Wobble' (2)")
    assert "0.01 h of the 1.00 h recorded. That is under half" in hours_text(found, night(hours=1))
    taught = read(tmp_path / "a.csv", rows, meanings=(("wobble", "arousal-limb"),))
    assert [event.cause for event in taught.arousals] == [None, Cause.LIMB, Cause.LIMB]


@pytest.mark.parametrize("recording", [None, "night.edf"])
def test_lines_that_name_their_values(recording):
    found = read_scoring(
        CASES / "key_value_events.txt", recording and open_recording(CASES / recording)
    )
    assert [(e.onset, e.duration, e.subtype, e.automatic) for e in found.events] == [
        (120, 15, Subtype.HYPOPNEA, True),
        (300, 12, Subtype.APNEA, True),
    ]


def test_stages_on_a_workbooks_second_sheet(tmp_path):
    events = [("Onset", "Duration", "Event"), (40, 5, "Arousal")]
    epochs = [("Epoch", "Stage"), (1, "W"), (2, "N2")]
    found = read(tmp_path / "a.xlsx", zipped(samples.workbook(events, epochs)))
    assert (len(found.arousals), by_epoch(found)) == (1, "W N2")


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda: case("epoch_report.html"), "web page"),
        (lambda: case("domino_analog.txt"), "is a signal"),
        (lambda: open_recording(CASES / "resmed_EVE.edf"), "holds a scoring"),
    ],
)
def test_a_refusal_names_the_true_cause(act, cause):
    with pytest.raises(FileError, match=cause) as refusal:
        act()
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "slot", "lead"),
    [
        ("chin_biceps.edf", "emg", "EMG Mentalis"),
        ("chin_embla.edf", "emg", "Lower.Left-Upper"),
        ("eog_dx.edf", "eog_right", "EOG dx"),
        ("eog_dx.edf", "eog_left", "EOG sin"),
        ("mastoid_first.edf", "eeg", "M1-C4"),
    ],
)
def test_channel_roles(name, slot, lead):
    assert choose_leads(open_recording(CASES / name), [slot])[slot].name == lead


def test_a_lead_that_names_its_mastoid_first_is_inverted():
    recording = open_recording(CASES / "mastoid_first.edf")
    leads = choose_leads(recording, ["eeg"])
    assert (read_lead(recording, leads["eeg"]) == -recording.read("M1-C4")).all()
    assert lead_warnings(recording, leads) == []


@pytest.mark.parametrize(
    ("labels", "chin"),
    [
        (["EMG Biceps L", "EMG Masseter"], None),
        (["Chin1-M2", "Chin1-Chin2"], "Chin1-Chin2"),
        (["Chin1-M2", "Chin2-M2"], "Chin1-M2-Chin2-M2"),
        (["Chin-A1", "EMG"], "EMG"),
        (["Chin-A1"], "Chin-A1"),
    ],
)
def test_the_chin_is_bipolar_where_it_can_be_and_never_another_muscle(labels, chin):
    lead = choose_leads(labelled(*labels), ["emg"])["emg"]
    assert (lead and lead.name) == chin


def test_stages_and_events_in_a_signal_channel(tmp_path):
    codes = [0] * 30 + [2] * 60 + [7] * 30
    signal = {"label": "Stage", "count": 1, "bottom": -32768, "top": 32767}
    header = edf_bytes([signal], len(codes))[:512]
    path = write(tmp_path / "a.edf", header + b"".join(c.to_bytes(2, "little") for c in codes))

    def loaded(**options):
        return read_scoring(
            path, open_recording(path), ReadOptions(from_channel="Stage", **options)
        )

    with pytest.raises(AmbiguousError, match="codes 0, 2, 7"):
        loaded()
    assert by_epoch(loaded(stage_codes="0=W,2=N2")) == "W N2 N2 ?"
    assert [(e.onset, e.duration) for e in loaded(stage_codes="7=Arousal").arousals] == [(90, 30)]
