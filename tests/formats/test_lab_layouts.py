"""Layouts that labs' own systems and spreadsheets produce."""

from datetime import datetime

import pytest

from sleepreview.domain import FileError, Kind
from sleepreview.formats import ReadOptions, open_recording, read_scoring, read_together
from sleepreview.formats.tables.titles import read_title
from tests.formats.helpers import edf_bytes, events, mentions, night, read, stages, write

AROUSAL = [(600, 5, "arousal")]


@pytest.mark.parametrize(
    "text",
    [
        "Time Stamp,Duration of event,Annotation\n22:10:00,5,Arousal",
        "Arousal onset (s),Arousal duration (s)\n600,5",
        "Onset from start (sec),Length (sec),Scored event\n600,5,Arousal",
        "No.,Start Time Relative (total sec),Duration (total sec),Title\n1,600,5,Arousal",
        "Start-Zeit;End-Zeit;Ereignistyp\n22:10:00;22:10:05;Arousal",
        "Event Time,Event Duration (ms),Event Description\n22:10:00,5000,Arousal",
        "Start Date/Time,End Date/Time,Event\n2020-04-03 22:10:00,2020-04-03 22:10:05,Arousal",
        "Start,Finish,Event\n600,605,Arousal",
        "onsets,durations,labels\n600,5,Arousal",
    ],
)
def test_titles_in_a_labs_own_words(tmp_path, text):
    assert events(read(tmp_path / "a.csv", text, night())) == AROUSAL


@pytest.mark.parametrize("title", ["End date", "Total time", "Arousal type", "Apnea start"])
def test_a_title_that_says_something_else_gets_no_role(title):
    assert read_title(title).role is None


@pytest.mark.parametrize(
    "text",
    [
        '"onset,duration,label"\n"600,5,""arousal, spontaneous"""\n',
        "label,onset,duration;;\narousal,600,5;;\n;;\n",
        "label;onset;duration,,\narousal;600,0;5,0\n,,\n",
    ],
)
def test_a_spreadsheet_that_expected_another_separator(tmp_path, text):
    assert events(read(tmp_path / "a.csv", text)) == AROUSAL


def test_an_empty_cell_between_spaces_shifts_nothing(tmp_path):
    text = (
        "Time      Event      Pattern  Duration  Low SpO2\n"
        "22:10:00  Arousal                    5        91\n"
        "22:20:00  Hypopnea   CS             16        88\n"
        "22:30:00  Arousal                             93\n"
    )
    expected = [*AROUSAL, (1200, 16, "respiratory"), (1800, None, "arousal")]
    assert events(read(tmp_path / "a.txt", text, night())) == expected


def test_hours_past_24_are_clock_times_where_only_that_fits(tmp_path):
    text = "Start,Event\n23:30:00,Arousal\n24:30:00,Arousal\n"
    for hours, onsets in ((8, [5400, 9000]), (48, [84_600, 88_200])):
        scoring = read(tmp_path / "a.csv", text, night(hours=hours))
        assert [event.onset for event in scoring.events] == onsets


def test_natus_texts_give_durations_and_the_end_of_staging(tmp_path):
    rows = [
        (0, "Stage - N2"),
        (10, "Respiratory Event - Dur: 12 sec. - RERA"),
        (22, "* Arousal - Dur:  3.5 sec. - RERA"),
        (90, "Stage - No Stage"),
    ]
    table = "".join(f"22:{t // 60:02}:{t % 60:02}.00\t{text.upper()}\n" for t, text in rows)
    edf = write(
        tmp_path / "a.edf", edf_bytes(records=300, annotations=[(t, None, x) for t, x in rows])
    )
    recording = open_recording(edf)
    for scoring in (read(tmp_path / "a.txt", table, recording), read_scoring(edf, recording)):
        assert events(scoring) == [(10, 12, "respiratory"), (22, 3.5, "arousal")]
        assert stages(scoring) == [(0, 90, "N2"), (90, 210, "?")]


def test_xml_that_lists_an_arousal_twice_without_channels(tmp_path):
    event = (
        "<ScoredEvent><EventConcept>Arousal|Arousal ()</EventConcept>"
        "<Start>600</Start><Duration>5</Duration></ScoredEvent>"
    )
    scoring = read(tmp_path / "a.xml", f"<PSGAnnotation>{event * 2}</PSGAnnotation>")
    assert events(scoring) == AROUSAL
    assert mentions(scoring.warnings, "counted once")


def test_labels_that_are_and_are_not_arousals(tmp_path):
    labels = ["RESP ARO", "µÉveil", "Arousal ends", "possible arousal", "Pleth arousal"]
    rows = "".join(f"{100 * index},5,{label}\n" for index, label in enumerate(labels))
    scoring = read(tmp_path / "a.csv", "onset,duration,label\n" + rows)
    assert [event.kind for event in scoring.events] == [Kind.AROUSAL] * 2 + [Kind.OTHER] * 3


def test_files_of_a_night_with_no_start_share_one_clock(tmp_path):
    arousals = write(tmp_path / "a.csv", "Time,Duration,Event\n00:05:00,5,Arousal\n")
    hypnogram = write(tmp_path / "h.csv", "Time,Duration,Event\n23:55:00,900,N2\n")
    for recording, start in ((night(None), 0), (night(datetime(2020, 4, 3, 23, 50)), 300)):
        first, second = read_together([arousals, hypnogram], recording)
        assert events(first) == [(start + 600, 5, "arousal")]
        assert stages(second) == [(start, 900, "N2")]


def _track(name, kind, rows):
    return f"Signal ID: {name}\nStart Time: 03.04.2020 22:00:00\nSignal Type: {kind}\n\n{rows}"


def test_dominos_side_tracks_give_neither_stages_nor_arousals(tmp_path):
    span = "22:10:00,000-22:10:05,000; 5;Arousal\n"
    tracks = {
        "Klassifizierte Arousal": ("KorrelationMA\\MAK", "Impuls", span),
        "Klassifizierte PTT": ("Korrelation", "Impuls", span.replace("22:10", "22:20")),
        "REM": ("REM", "Impuls", "22:00:01,000-22:00:13,000; 12;REM\n"),
        "REM Prüfung": ("REM", "Discret", "22:00:00,000; REM\n22:00:30,000; REM\n"),
        "Schlaf Profil Sicherheit": ("SchlafProfil", "Discret", "22:00:00,000; 2\n"),
        "Schlafprofil": ("SchlafProfil\\profil", "Discret", "22:00:00,000; N2\n"),
    }
    for name, track in tracks.items():
        write(tmp_path / f"{name}.txt", _track(*track))
    scoring = read_scoring(tmp_path, night())
    assert [event.onset for event in scoring.arousals] == [600]
    assert stages(scoring) == [(0, 30, "N2")]


def test_a_domino_row_that_is_cut_off_is_no_event(tmp_path):
    rows = "22:10:00,000-22:10:05,000; 5;Arousal\n22:20:00,000-22:2"
    scoring = read(tmp_path / "a.txt", _track("MA", "Impuls", rows))
    assert events(scoring) == AROUSAL
    assert mentions(scoring.warnings, "cut off")


def test_titles_set_apart_by_spaces_above_rows_with_tabs(tmp_path):
    text = "Time [hh:mm:ss]\t Event   Duration[s]\n22:10:00\tAROUSAL\t5\n"
    assert events(read(tmp_path / "a.txt", text, night())) == AROUSAL


@pytest.mark.parametrize(("second", "warned"), [("a", False), ("B", True)])
def test_a_table_of_several_nights_says_so(tmp_path, second, warned):
    text = f"Subject ID,onset,duration,label\nA,10,3,arousal\n{second},20,3,arousal\n"
    assert mentions(read(tmp_path / "a.csv", text).warnings, "--rows") is warned


def test_visbrains_starred_lines_are_no_stages(tmp_path):
    text = "*Duration_sec\t1800\n*Datafile\tnight.edf\nWake\t600\nN1\t690\nN2\t1500\nREM\t1800\n"
    (file := tmp_path / "stages.txt").write_text(text)
    scoring = read_scoring(file, options=ReadOptions(columns="end=2,label=1"))
    assert [run.duration for run in scoring.hypnogram.runs] == [600, 90, 810, 300]


def test_epoch_numbers_that_start_late_are_offered_as_such(tmp_path):
    (file := tmp_path / "night.sta").write_text("11\t0\n12\t1\n13\t2\n15\t2\n16\t5\n")
    with pytest.raises(FileError, match="epoch=1,stage=2"):
        read_scoring(file)


def test_what_says_two_things_is_refused_or_pointed_out(tmp_path):
    (file := tmp_path / "s.csv").write_text("onset,duration,label\n0,30,0\n30,30,2\n")
    with pytest.raises(FileError, match="two meanings"):
        read_scoring(file, options=ReadOptions(stage_codes="0=W,2=N2,0=N1"))
    file.write_text("onset,label\n0,Stage W\n30,Stage N1\n0,Stage N2\n30,Stage N3\n")
    assert "Different stages overlap" in " ".join(read_scoring(file).warnings)
    lines = [f"Start: {n}0; Duration [{u}]: 9; Event: Arousal" for n, u in enumerate(("s", "ms"))]
    file.write_text("\n".join(lines))
    with pytest.raises(FileError, match="different ways"):
        read_scoring(file)
