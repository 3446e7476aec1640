"""Draws the manual's pictures of the window and the report, from the demo's simulated nights."""

import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.image import imread, imsave
from PySide6.QtTest import QTest

from sleepreview.demo.setting import DEMO_USER, prepare_demo
from sleepreview.formats import open_recording
from sleepreview.gui.app import application
from sleepreview.gui.dialogs.calibration import CalibrationDialog
from sleepreview.gui.main_window import MainWindow
from sleepreview.gui.preferences import Preferences
from sleepreview.reports import write_report
from sleepreview.review import Mode
from sleepreview.workspace import Workspace, detect_night, lab_model
from sleepreview.workspace.adjudication import start_consensus

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def wait_until(done: Callable[[], bool]) -> None:
    QTest.qWait(2000)
    while not done():
        QTest.qWait(200)
    QTest.qWait(200)  # Layouts follow their text a moment later.


def draw_report(workspace: Workspace, folder: Path) -> None:
    """The summary beside one clinician's page. Needs poppler's pdftoppm."""
    write_report(workspace, folder / "report.pdf")
    subprocess.run(
        ["pdftoppm", "-r", "90", "-png", folder / "report.pdf", folder / "page"], check=True
    )
    pages = sorted(folder.glob("page-*.png"))
    imsave(IMAGES / "agreement-report.png", np.hstack([imread(pages[0]), imread(pages[-2])]))


def draw_calibration(workspace: Workspace) -> None:
    dialog = CalibrationDialog(None, workspace, lab_model(workspace))
    dialog.show()
    wait_until(dialog.bar.isHidden)
    dialog.grab().save(str(IMAGES / "calibration.png"))
    dialog.close()


def main(folder: Path) -> None:
    demo = prepare_demo(folder / "demo")
    workspace = Workspace(demo.folder)
    detect_night(workspace, open_recording(demo.night))
    draw_report(workspace, folder)
    application()
    window = MainWindow(workspace, Preferences(), DEMO_USER)
    window.resize(1600, 940)
    window.show()
    draw_calibration(workspace)
    window.open_night(demo.night, Mode.ASSISTED)
    page = window.page
    for _ in range(21):
        QTest.qWait(300)
        window.run("accept" if page.desk.queue.current.candidate.score > 0.4 else "reject")
    while page.desk.queue.current.candidate.score < 0.9 or not page.desk.events_between(
        *page.moving.view.upper
    ):
        QTest.qWait(300)
        window.run("accept")
    wait_until(lambda: "working" not in page.sidebar.evidence.text)
    window.grab().save(str(IMAGES / "review.png"))

    short = demo.night.with_name("simulated-short-3.edf")
    night = workspace.night_of(open_recording(short))
    latest = {r.clinician: r for r in workspace.reviews(workspace.night_folder(night.fingerprint))}
    start_consensus(workspace, list(latest.values())[:3], DEMO_USER).close()
    window.run("theme")
    window.resize(1366, 768)
    window.clinician = f"Consensus by {DEMO_USER}"
    window.open_night(short)
    QTest.qWait(2000)
    window.grab().save(str(IMAGES / "consensus.png"))
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ.update(QT_QPA_PLATFORM="offscreen", SLEEPREVIEW_HOME=name)
        main(Path(name))
