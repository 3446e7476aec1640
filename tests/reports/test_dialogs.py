import json

import pytest
from PySide6.QtCore import QDate, Qt
from PySide6.QtWidgets import QFileDialog

from sleepreview.gui.dialogs import calibration, report
from tests.reports.helpers import AWKWARD, MODEL


@pytest.fixture
def shown(qtbot):
    def show(dialog):
        qtbot.addWidget(dialog)
        dialog.show()
        qtbot.waitUntil(lambda: not dialog.task.running, timeout=60_000)
        return dialog

    return show


def test_a_threshold_is_adopted_only_on_confirming_and_can_be_withdrawn(
    shown, scored_lab, qtbot, monkeypatch
):
    answers = iter([False, True, True])
    monkeypatch.setattr(calibration, "ask", lambda *_: next(answers))
    dialog = shown(calibration.CalibrationDialog(None, scored_lab.workspace, MODEL))

    def after_click(button):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        current = scored_lab.workspace.thresholds.current(MODEL.identity)
        return current and current.threshold, dialog.adopt.isEnabled(), dialog.back.isEnabled()

    assert dialog.verdict.text() == "The best threshold on 5 nights is 0.06"
    assert [curve.name() for curve in dialog.plot.ratios.curves] == ["F2", "Recall", "Precision"]
    assert after_click(dialog.adopt) == (None, True, False)
    assert after_click(dialog.adopt) == (0.06, False, True)
    assert "calibrated on 5 nights" in dialog.current.text()
    assert after_click(dialog.back) == (None, True, False)


def test_without_reviews_nothing_can_be_adopted(shown, lab):
    dialog = shown(calibration.CalibrationDialog(None, lab.workspace, MODEL))
    assert "Too few nights" in dialog.notes.text()
    assert not dialog.adopt.isEnabled()


def test_the_report_follows_the_choices(shown, lab, tmp_path, monkeypatch):
    for name in ("first", "second"):
        for who in (AWKWARD, "Scorer B"):
            lab.blind(lab.night(name), who, [100])
    told = []
    monkeypatch.setattr(report, "ask", lambda *_: False)
    monkeypatch.setattr(report, "tell", lambda *words: told.append(words[-1]))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out"), ""))
    dialog = shown(report.ReportDialog(None, lab.workspace))
    dialog.clinicians.names.item(0).setCheckState(Qt.CheckState.Checked)
    dialog.nights.names.item(1).setCheckState(Qt.CheckState.Checked)
    dialog.reference.setCurrentText("Scorer B")
    dialog.format.setCurrentIndex(dialog.format.findData(".json"))
    dialog.by_epoch.setChecked(True)
    dialog.by_date.setChecked(True)
    dialog.since.setDate(QDate(2025, 3, 3))
    dialog.until.setDate(QDate(2025, 3, 2))
    dialog.accept()
    assert dialog.isVisible() and "before" in told[0]
    dialog.until.setDate(QDate(2025, 3, 3))
    dialog.accept()
    written = json.loads((tmp_path / "out.json").read_text())
    assert (dialog.isVisible(), written["nights"]) == (False, 1)
    assert written["selection"] == {
        "clinicians": [AWKWARD],
        "nights": ["second"],
        "since": "2025-03-03",
        "until": "2025-03-03",
        "epochs": [1, 200],
        "reference": "Scorer B",
    }
    assert shown(report.ReportDialog(None, lab.workspace)).reference.currentText() == "Scorer B"
