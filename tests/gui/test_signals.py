from datetime import time

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt

from sleepreview.domain import EpochGrid
from sleepreview.gui.dialogs.places import find_time
from sleepreview.gui.panels.evidence_panel import rows_of
from sleepreview.gui.traces.viewport import PAGES, Viewport
from sleepreview.review import Mode, Night


def write_edf(path, signals, rate=200):
    made = [
        edfio.EdfSignal(
            samples, rate, label=label, physical_dimension="uV", physical_range=(-500, 500)
        )
        for label, samples in signals.items()
    ]
    edfio.Edf(made).write(path)
    return path


@given(st.sampled_from(PAGES), st.floats(0, 3000), st.sampled_from([0.0, -12.5]))
def test_turning_pages_skips_no_time_and_reaches_the_end(length, start, origin):
    view = Viewport(3333.0, EpochGrid(origin), length=length).at(start)
    while (turned := view.turned(1)) != view:
        assert view.start < turned.start <= view.end + 1e-6
        view = turned
    assert view.start < 3333 <= view.end


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3", 60),
        ("23:30", 1800),
        ("00:10:05", 4205),
        ("+1:00", 3600),
        ("12:00", None),
        ("0", None),
        ("x", None),
    ],
)
def test_places_are_named_by_epoch_or_clock(text, expected):
    assert find_time(text, Night("", "", 7200.0, clock=time(23)), Viewport(7200.0)) == expected


@pytest.mark.parametrize("length", [5.0, 30.0, 600.0])
def test_a_negative_spike_is_drawn_upward_at_its_own_time_and_size(user, tmp_path, length):
    samples = 0.8 * np.sin(np.arange(200 * 1200))
    samples[200 * 602 - 6 : 200 * 602 + 7] = -60
    user.open(write_edf(tmp_path / "spike.edf", {"C4-M1": samples}), Mode.BLIND)
    user.page.moving.set_lengths(length, 120.0)
    user.page.moving.to_time(602)
    pane = user.page.signals.upper_pane
    (lane,), frame, image = pane.lanes, pane.frame(), pane.page_image(user.view)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    green, red = (pixels[: round(lane.middle) - 30, :, at].astype(int) for at in (1, 2))
    # Not the reddish label that calls the spike a pop.
    rows, columns = np.nonzero((green < 190) & (red <= green))
    assert frame.time(frame.left + columns.mean()) == pytest.approx(
        602, abs=0.01 + 2 / frame.per_second
    )
    assert (lane.middle - rows.min()) / abs(lane.per_unit) == pytest.approx(60, rel=0.12)


def test_the_cursor_is_linked_and_the_ruler_reads_seconds(reviewing):
    user, start = reviewing, reviewing.view.start
    user.drag(start + 2, start + 5, Qt.KeyboardModifier.ShiftModifier)
    signals = user.page.signals
    assert np.diff(signals.ruler.span) == pytest.approx(3, abs=0.05)
    assert (
        signals.lower_pane._cursor
        == signals.upper_pane._cursor
        == pytest.approx(start + 5, abs=0.05)
    )


def test_an_edited_montage_comes_back_for_the_same_channels(reviewing, night_file):
    def edit(dialog):
        dialog.plus.setCurrentText("C4-M1")
        dialog.minus.setCurrentText("O2-M1")
        dialog.derive()
        dialog.form.notch.setCurrentText("50 Hz")
        dialog.form.sensitivity.setCurrentText("70 µV per lane")
        dialog.form.invert.setChecked(False)
        dialog.form.set_colour("#aa0000")
        for _ in range(8):
            dialog.move_trace(-1)

    reviewing.expect(edit)
    reviewing.press("Ctrl+M", "Ctrl+W")
    reviewing.open(night_file)
    trace = reviewing.page.signals.upper_pane.lanes[0].channel.trace
    assert (trace.lead.plus, trace.lead.minus, trace.band.notch) == ("C4-M1", "O2-M1", 50)
    assert (trace.sensitivity, trace.invert, trace.colour) == (70, False, "#aa0000")


def test_without_eeg_the_night_opens_for_scoring_by_hand(user, tmp_path):
    user.open(write_edf(tmp_path / "belts.edf", {"Thorax": 50 * np.sin(np.arange(24_000) / 99)}))
    user.qtbot.waitUntil(lambda: "EEG" in user.notices, timeout=60_000)
    user.double_click(12)
    assert len(user.stored.arousals) == 1


def test_a_dead_lead_is_flagged_and_the_other_side_offered(user, tmp_path, monkeypatch):
    monkeypatch.setattr("sleepreview.workspace.live.LiveDetection.run", lambda *_: None)
    live = np.random.default_rng(0).normal(0, 20, 120_000)
    user.open(
        write_edf(
            tmp_path / "dead.edf", {"C4-M1": live * (np.arange(120_000) < 60_000), "C3-M2": live}
        )
    )
    user.qtbot.waitUntil(lambda: "C4-M1, is flat 50%" in user.notices)
    user.press("Alt+U")
    user.qtbot.waitUntil(lambda: user.page.desk.detection.leads["eeg"].name == "C3-M2")


def test_a_corrected_channel_is_detected_again_and_decisions_stay(reviewing):
    user = reviewing
    user.press("A")
    user.expect(lambda dialog: dialog.inputs["eeg"].setCurrentText("C3-M2"))
    user.press("Ctrl+K")
    user.qtbot.waitUntil(lambda: user.page.desk.detection.running is False, timeout=120_000)
    assert (user.stored.proposal.leads["eeg"], user.stored.proposal.complete) == ("C3-M2", True)
    assert len(user.stored.arousals) == 1
    user.press("C")
    evidence = user.page.sidebar.evidence
    user.qtbot.waitUntil(lambda: "working it out" not in evidence.text, timeout=120_000)
    assert "not available" not in evidence.text


def test_both_themes_draw_every_page_length(reviewing):
    seen = set()
    for key in ["Ctrl+D", *["Shift+Z"] * 4, "Ctrl+D", *["Z"] * 7]:
        reviewing.press(key)
        seen.add((reviewing.view.length, reviewing.page.grab().toImage().pixel(3, 400)))
    assert {length for length, _ in seen} == set(PAGES)
    assert len({colour for _, colour in seen}) >= 2


def test_a_swamping_trace_is_fitted_for_this_night_only_and_says_so(user, tmp_path):
    noise = np.random.default_rng(0).normal(0, 1, 24_000)
    path = write_edf(tmp_path / "loud.edf", {"C4-M1": 10 * noise, "Chin": 100 * noise})
    user.open(path, Mode.BLIND)
    user.qtbot.waitUntil(lambda: "fitted to the lane: Chin" in user.notices)

    def spans():
        return [lane.channel.scale.span for lane in user.page.signals.upper_pane.lanes]

    assert spans()[0] == 150 and spans()[1] > 400
    user.press("F")
    assert spans()[0] < 100
    user.press("F")
    assert spans()[0] == 150
    assert [trace.sensitivity for trace in user.page.desk.montage] == [150, 70]
    assert "no hypnogram" in user.notices
    offers = [text for notice in user.page.notices.shown for text, _ in notice.offers]
    assert offers == ["L&oad…"]


def test_traces_only_gives_the_traces_the_window_and_keeps_the_keys(reviewing):
    pane = reviewing.page.signals.upper_pane
    before = pane.size()
    reviewing.press("V", "A")
    assert pane.width() > before.width() and pane.height() > before.height()
    assert len(reviewing.stored.marks) == 1


def test_named_montages_are_stepped_through(reviewing):
    def name_two(dialog):
        for name in ("Full", "Short"):
            dialog.names.setCurrentText(name)
            dialog.name_it(dialog.montage())
            dialog.list.item(0).setCheckState(Qt.CheckState.Unchecked)

    reviewing.expect(name_two)
    counts = []
    for key in ("Ctrl+M", "Shift+M", "Shift+M"):
        reviewing.press(key)
        counts.append(len(reviewing.page.signals.upper_pane.lanes))
    assert counts[0] == counts[1] - 1 == counts[2]


@pytest.mark.parametrize(
    "rows",
    [
        ["alpha+beta ×2.4 for", "13.5 s (central)"],
        ["alpha power ×8.7,", "faster ×10.3 for 8.8 s"],
    ],
)
def test_a_figure_in_the_evidence_is_not_parted_from_its_name_or_unit(rows):
    assert rows_of(" ".join(rows)) == rows
