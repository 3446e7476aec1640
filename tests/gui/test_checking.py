"""A night that arrives already scored, from opening it to handing it back."""

import edfio
import pyedflib
import pytest

from sleepreview.review import Mode


def annotations(path):
    with pyedflib.EdfReader(str(path)) as reader:
        rows = zip(*reader.readAnnotations(), strict=True)
        return {(round(onset, 3), round(length, 3), str(text)) for onset, length, text in rows}


@pytest.fixture
def scored(night_file, detected_night, tmp_path):
    """The lab left out the longest arousal, and scored one at 5 s where nothing happened."""
    *kept, _ = sorted(detected_night.truth.arousals, key=lambda event: event.duration)
    edf = edfio.read_edf(night_file)
    edf.add_annotations(
        [
            *(
                edfio.EdfAnnotation(round(e.onset, 2), round(e.duration, 2), "Arousal (ASDA)")
                for e in kept
            ),
            edfio.EdfAnnotation(1000.25, 14.5, "Hypopnea"),
            edfio.EdfAnnotation(1200.5, 12.0, "RERA"),
            edfio.EdfAnnotation(1300.0, None, "Patient coughed, 2× é"),
        ]
    )
    edf.write(path := tmp_path / "scored.edf")
    return path


def test_a_check_hands_back_every_other_annotation_as_it_was(user, scored, night_file, tmp_path):
    def export(dialog):
        dialog.signals.setChecked(True)
        dialog.file.setText(str(tmp_path / "back.edf"))
        user.messages.append(dialog.holds.text())

    user.open(night_file, Mode.BLIND)
    user.window.clinician = "Scorer B"
    user.expect(lambda dialog: user.messages.append(dialog.mode()))
    user.expect(lambda dialog: user.messages.append(dialog.table.topLevelItemCount()))
    user.open(scored, None)
    assert (user.messages[0], user.messages[1] > 4) == (Mode.CHECK, True)
    assert len(user.queue.rows) < len(user.stored.original)
    added = next(row for row in user.queue.rows if row.pending)
    removed, moved = [it for it in user.queue.items if it.mark and "ASDA" in it.mark.label][:2]
    for item, key in ((added, "1"), (removed, "R"), (moved, "]")):
        user.page.moving.to_item(item)
        user.press(key)
    user.qtbot.waitUntil(lambda: "1 removed, 1 added, 1 moved" in user.page.sidebar.feedback.text)
    user.expect(export)
    user.expect()
    user.press("Ctrl+E")
    assert "1 of them RERAs" in user.messages[-2]
    before, after = annotations(scored), annotations(tmp_path / "back.edf")
    assert {onset for onset, *_ in before - after} == {removed.onset, moved.onset}
    new = {
        (onset, text) for onset, _, text in after - before if "rousal" in text.split("|")[0][:20]
    }
    assert new == {
        (round(added.onset, 3), "EEG arousal (spontaneous)"),
        (round(moved.onset + 0.25, 3), "Arousal (ASDA)"),
    }


def test_an_unknown_label_is_taught_and_remembered(reviewing, tmp_path):
    def teach(dialog):
        box = dialog.meanings["Qqx"]
        box.activated.emit(box.findData("hypopnea"))

    (events := tmp_path / "events.csv").write_text("onset,duration,label\n500,20,Qqx\n9,9,Snore\n")
    reviewing.expect(teach)
    reviewing.window.take_files([events])
    found = [e.subtype for e in reviewing.page.desk.events_between(500, 520) if e.label == "Qqx"]
    assert found == ["hypopnea"]
    assert reviewing.window.workspace.settings.meanings == {"Qqx": "hypopnea"}


def test_lights_limit_the_queue(reviewing):
    def fill(dialog):
        dialog.off.setText("21")
        dialog.on.setText("+0:20")

    reviewing.expect(fill)
    reviewing.window.run("lights")
    assert reviewing.stored.lights == (600, 1200)
    assert reviewing.queue.rows
    assert all(600 <= row.onset < 1200 for row in reviewing.queue.rows)


def with_patient(source, target, name):
    edf = edfio.read_edf(source)
    edf.patient = edfio.Patient(code=name[:3], name=name)
    edf.write(target)
    return target


def test_the_patient_is_shown_can_be_hidden_and_another_needs_a_yes(user, night_file, tmp_path):
    user.open(with_patient(night_file, tmp_path / "a.edf", "First_Patient"), Mode.BLIND)
    assert "First Patient" in user.page.top_bar.patient.text()
    user.press("Ctrl+I")
    assert user.page.top_bar.patient.text() == ""
    user.expect()
    user.decline()
    other = with_patient(night_file, tmp_path / "b.edf", "Somebody_Else")
    user.window.attempt(lambda: user.page.scorings.load([other]))
    assert "Somebody Else" in user.messages[-1]
    assert user.page.scorings.loaded == set()


def test_a_review_is_exported_from_the_worklist_when_its_recording_is_gone(
    reviewing, night_file, tmp_path
):
    user, onset = reviewing, reviewing.queue.current.onset
    user.press("A", "Ctrl+W")
    night_file.unlink()
    user.qtbot.waitUntil(lambda: bool(user.rows()))
    user.expect(lambda dialog: dialog.file.setText(str(tmp_path / "out.csv")))
    user.press("Ctrl+E")
    written = (tmp_path / "out.csv").read_bytes()
    assert written.startswith(b"\xef\xbb\xbf")
    assert f"{onset:.3f}".rstrip("0").rstrip(".").encode() in written


def test_an_outside_scorer_gets_neither_arousals_nor_reras(user, scored, tmp_path):
    def export(dialog):
        dialog.unscored.setChecked(True)
        dialog.file.setText(str(tmp_path / "outside.edf"))

    user.open(scored, Mode.BLIND)
    user.expect(export)
    user.expect()
    user.press("Ctrl+E")
    texts = " ".join(text for *_, text in annotations(tmp_path / "outside.edf"))
    assert ("Hypopnea" in texts, "RERA" in texts, "Arousal" in texts) == (True, False, False)
