"""An hour as a lab's system exports it, with scores planted so that every candidate is known."""

from datetime import date, datetime

import edfio
import numpy as np
import pyedflib

from sleepreview.formats import open_recording
from sleepreview.review import Mode
from sleepreview.workspace.exporting import ExportChoices, export_review, plan_export
from sleepreview.workspace.opening import OpenNight
from tests.reports.helpers import plant_scores

SECONDS = 3600
STAGES = (
    (0, 300, "Sleep stage W"),
    (300, 2700, "Sleep stage N2"),
    (3000, 600, "Sleep stage R"),
)
EVENTS = (
    (580, 18, "Hypopnea"),
    (880, 19, "Obstructive Apnea"),
    (1199, 2, "Leg movement"),
    (1780, 15, "Hypopnea"),
    (1800, 20, "Desaturation"),
    (2080, 15, "Hypopnea"),
    (2700, 12, "RERA"),
    (2900, None, "Mask adjusted"),
)
AROUSALS = ((601, 7, "Arousal (respiratory)"), (1201, 4, "ASDA arousal"), (2400, 9, "ASDA arousal"))
PEAKS = {100: 0.8, 600: 0.8, 900: 0.6, 1200: 0.7, 1500: 0.5, 3300: 0.1}
"""The first lies in wake, and the last under the threshold."""
ANNA = edfio.Patient(code="1001", name="Anna_Ash", birthdate=date(1961, 2, 3))
BERT = edfio.Patient(code="2002", name="Bert_Birch", birthdate=date(1975, 6, 7))


def write_night(path, annotations=(*STAGES, *EVENTS), seed=0, patient=ANNA, seconds=SECONDS):
    random, start = np.random.default_rng(seed), datetime(2025, 3, 2, 23)
    signals = [
        edfio.EdfSignal(
            random.normal(0, 20, seconds * 64),
            64,
            label=label,
            physical_dimension="uV",
            physical_range=(-200, 200),
        )
        for label in ("C4-M1", "E1-M2", "Chin")
    ]
    edfio.Edf(
        signals,
        patient=patient,
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(*row) for row in annotations],
    ).write(path)
    return path


def detected(workspace, path, peaks=PEAKS):
    recording = open_recording(path)
    plant_scores(workspace, recording, peaks)
    return recording


def open_desk(workspace, recording, who="A", mode=None):
    """The clinician's current review; with a `mode`, a new one."""
    night = OpenNight(workspace, recording, who)
    desk = night.desk(night.begin(mode) if mode else night.current or night.begin(Mode.ASSISTED))
    desk.show_candidates()
    return desk


def near(desk, onset):
    (item,) = desk.queue.between(onset - 2.5, onset + 2.5)
    return item


def rounded(things):
    return [round(thing.onset) for thing in things]


def finished(workspace, recording, who, onsets, mode=Mode.BLIND):
    """A review of the whole night in which just these arousals stand."""
    with open_desk(workspace, recording, who, mode) as desk:
        for onset in onsets:
            desk.marking.add(onset, 5)
        while item := desk.queue.next_waiting(0):
            desk.marking.reject(item)
        desk.declare_seen(recording.recorded)
        desk.finish()
        return desk.review


def export(desk, target, **choices):
    plan = plan_export(desk.workspace, desk.named, desk.review, ExportChoices(**choices))
    export_review(desk.workspace, desk.named, plan, target)
    return plan


def annotations(path):
    """As pyedflib reads them, without the line in which the file says who made it."""
    with pyedflib.EdfReader(str(path)) as reader:
        rows = zip(*reader.readAnnotations(), strict=True)
        found = [(round(t, 3), round(d, 3) if d > 0 else None, str(text)) for t, d, text in rows]
    return in_order(row for row in found if not row[2].startswith("SleepReview"))


def in_order(rows):
    return sorted(rows, key=lambda row: (row[0], row[2]))
