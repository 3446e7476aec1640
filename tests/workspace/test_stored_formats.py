"""What a release stored must open in every later one. Never regenerate the fixture."""

import shutil
from datetime import datetime
from pathlib import Path

import pytest

from sleepreview.detection.model import published_model
from sleepreview.domain import Cause, Event, Spans, Stage
from sleepreview.review import Mode, ReviewSession, read_review
from sleepreview.review.migrations import ENTRY_STEPS
from sleepreview.signals import Role
from sleepreview.storage import migrations
from sleepreview.workspace import Workspace, lab_model
from sleepreview.workspace.counting import current_file
from sleepreview.workspace.worklist import worklist
from tests.review.helpers import NIGHT, states
from tests.signals.helpers import labelled


@pytest.fixture
def old(tmp_path):
    fixture = Path(__file__).parents[1] / "fixtures" / "workspace-format-1"
    return Workspace(shutil.copytree(fixture, tmp_path / "old"))


def test_format_1_reviews_open_whole(old):
    reviews = {review.clinician: review for review in old.reviews()}
    first, second = reviews["Scorer A"], reviews["Scorer B"]
    assert first.arousals == (
        Event(98.25, 6.5, cause=Cause.RESPIRATORY, note="Ünïcode, <b>"),
        Event(555.125),
    )
    assert list(states(first).values()) == ["accepted", "rejected", "unsure", "pending", "added"]
    assert (first.seen, first.stretch, first.finished) == (Spans([(0, 420)]), (0, 3000), False)
    assert (first.hypnogram.stage_at(100), first.proposal.threshold) == (Stage.N1, 0.15)
    assert (first.night.start, first.night.gaps) == (
        datetime(2026, 11, 30, 23),
        Spans([(3000, 3060)]),
    )
    assert (second.mode, second.finished, len(second.first_pass)) == (Mode.SECOND_LOOK, True, 1)
    assert reviews["Scorer C"].arousals == (Event(99, 5),)
    assert states(reviews["Consensus by Scorer A"]) == {98.625: "accepted", 555.125: "pending"}
    for review in reviews.values():
        with ReviewSession(review.path) as session:
            assert session.review == review


def test_format_1_settings_and_models_open_whole(old):
    (listing,) = worklist(old)
    assert (len(listing.standings), old.settings.people) == (
        4,
        ["Scorer A", "Scorer B", "Scorer C"],
    )
    assert listing.folder.context.scoring.events[0].label == "Hypopnea"
    assert listing.folder.channels.roles == {"X1": Role.EMG}
    assert listing.folder.channels.leads["eeg"].minus == "M2"
    assert old.thresholds.current(published_model().identity).threshold == 0.22
    montage = old.montages.saved(labelled("C4-M1", "Chin"))
    assert [(t.lead.name, t.sensitivity) for t in montage] == [("Chin", 70), ("C4-M1", 70)]
    assert lab_model(old).tensors()["w"].tolist() == [1, 2]


def test_a_migration_upgrades_old_entries_once_and_leaves_new_ones(old):
    def annotate(action, data):
        if action == "mark":
            data["mark"][7] += "(migrated)"
        return data

    path = current_file(old.night_folder(NIGHT.fingerprint), "Scorer A")
    ENTRY_STEPS.append(annotate)
    migrations.DOCUMENT_STEPS.append(lambda name, data: {**data, "model": "renamed"})
    try:
        with ReviewSession(path) as session:
            session.redo()
            session.add(800)
        notes = [event.note for event in read_review(path).arousals]
        assert notes == ["Ünïcode, <b>(migrated)", "(migrated)", "(migrated)", ""]
        assert old.settings.model_name == "renamed"
    finally:
        ENTRY_STEPS.pop()
        migrations.DOCUMENT_STEPS.pop()
