import subprocess
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from scripts.learning_check import import_truth
from sleepreview.gui.dialogs import fine_tune, models
from sleepreview.scoring.alpec import Counts
from sleepreview.training import fine_tuning
from sleepreview.training.comparison import ModelComparison
from sleepreview.training.recipe import read_recipes
from sleepreview.training.request import Result, TrainingResult
from tests.training.helpers import TINY, tiny_model

LONG = 120_000


def shown(qtbot, dialog):
    qtbot.addWidget(dialog)
    dialog.show()
    return dialog


def click(qtbot, button):
    assert button.isVisible() and button.isEnabled()
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


def test_opening_the_dialogs_does_not_load_torch():
    code = (
        "import sys, sleepreview.gui.dialogs.models, sleepreview.gui.dialogs.fine_tune; "
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_model_is_read_about_chosen_and_removed(qtbot, workspace, monkeypatch):
    tiny_model(workspace.models_folder / "a", "a", description="<b>Ours</b>")
    tiny_model(workspace.models_folder / "b", "b", simulated=True)
    dialog = shown(qtbot, models.ModelsDialog(None, workspace))
    assert not dialog.use_button.isEnabled() and not dialog.remove_button.isEnabled()
    for _ in range(2):
        qtbot.keyClick(dialog.table, Qt.Key.Key_Down)
    (about,) = (each for each in dialog.facts.findChildren(QLabel) if "Ours" in each.text())
    assert about.textFormat() is Qt.TextFormat.PlainText
    click(qtbot, dialog.use_button)
    assert (workspace.settings.model_name, dialog.table.currentItem().text(2)) == ("a", "In use.")
    qtbot.keyClick(dialog.table, Qt.Key.Key_Down)
    assert not dialog.use_button.isEnabled()
    for agreed, left in ((False, 4), (True, 3)):
        monkeypatch.setattr(models, "ask", lambda *_, answer=agreed: answer)
        click(qtbot, dialog.remove_button)
        assert dialog.table.topLevelItemCount() == left


def test_adding_asks_for_a_free_name_and_explains_a_failure(
    qtbot, workspace, tmp_path, monkeypatch
):
    told = []
    monkeypatch.setattr(models, "run_in_process", lambda work, *given, progress: work(*given))
    monkeypatch.setattr(models, "tell", lambda *texts: told.append(texts[-1]))
    monkeypatch.setattr(models.QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    monkeypatch.setattr(models.QInputDialog, "getText", lambda *_: ("theirs", True))
    dialog = shown(qtbot, models.ModelsDialog(None, workspace))
    click(qtbot, dialog.folder_button)
    assert told == [f"{tmp_path}: not a model folder: it has no card.toml"]
    tiny_model(tmp_path, "unet_v2")
    click(qtbot, dialog.folder_button)
    assert dialog.chosen.name == "theirs"


def test_a_lab_whose_model_is_gone_is_told_and_can_choose_another(qtbot, workspace):
    workspace.settings.set_model_name("gone")
    dialog = shown(qtbot, models.ModelsDialog(None, workspace))
    assert "gone, is missing" in dialog.problems.text()
    click(qtbot, dialog.use_button)
    assert workspace.settings.model_name == "unet_v2" and not dialog.problems.isVisible()


def opened(qtbot, workspace):
    dialog = shown(qtbot, fine_tune.FineTuneDialog(None, workspace))
    qtbot.waitUntil(lambda: "Finished reviews" in dialog.summary.text(), timeout=LONG)
    return dialog


def test_with_too_few_reviews_fine_tuning_says_how_many_it_needs(qtbot, workspace, nights):
    import_truth(workspace, nights / "night-0.edf")
    dialog = opened(qtbot, workspace)
    assert "1 simulated night" in dialog.summary.text()
    assert "at least 5 patients" in dialog.status.text()
    assert not dialog.start_button.isVisible()


def test_fine_tuning_is_cancelled_and_then_run_in_another_process(
    qtbot, workspace, nights, monkeypatch
):
    tiny_model(workspace.models_folder / "tiny")
    quick = read_recipes("fine-tune", ["start=tiny", *TINY[1:]])
    monkeypatch.setattr(fine_tuning, "read_recipes", lambda _: quick)
    for path in nights.iterdir():
        import_truth(workspace, path)
    dialog = opened(qtbot, workspace)
    click(qtbot, dialog.start_button)
    monkeypatch.setattr(fine_tune, "ask", lambda *_: False)
    dialog.close()
    assert dialog.isVisible() and dialog.training
    click(qtbot, dialog.cancel_button)
    assert "Cancelled" in dialog.status.text() and not dialog.training
    click(qtbot, dialog.start_button)
    qtbot.waitUntil(lambda: not dialog.training, timeout=LONG)
    assert dialog.status.text().startswith("Simulated nights."), dialog.notes.toPlainText()
    assert "Keep unet_v2" in dialog.status.text()
    assert dialog.table.topLevelItemCount() == 3 and not dialog.use_button.isVisible()
    assert (workspace.models_folder / "lab-1").is_dir() and workspace.settings.model_name is None


@pytest.mark.parametrize("simulated", [False, True])
def test_a_winner_is_offered_unless_it_is_simulated(qtbot, workspace, simulated):
    model = tiny_model(workspace.models_folder / "lab-1", "lab-1", simulated=simulated)
    won = ModelComparison("unet_v2", [Counts(9, 1, 1)], [Counts(5, 5, 5)])
    dialog = opened(qtbot, workspace)
    dialog._show_outcome(TrainingResult([Result("", model, [1], [], won)], {}, "cpu", []))
    assert dialog.use_button.isVisible() != simulated
    if not simulated:
        click(qtbot, dialog.use_button)
        assert workspace.settings.model_name == "lab-1"
