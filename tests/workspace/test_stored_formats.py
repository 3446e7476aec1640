"""What a release stored must open in every later one. Never regenerate a fixture."""

import json
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

import sleepreview
from sleepreview.detection.model import published_model
from sleepreview.domain import Cause, Event, Spans, Stage
from sleepreview.formats import open_recording
from sleepreview.formats.export.wording import Style, Wording
from sleepreview.review import Mode, ReviewSession, codec, feedback, read_review
from sleepreview.review.changes import Changes, changes
from sleepreview.review.migrations import ENTRY_STEPS
from sleepreview.review.values import Imported
from sleepreview.signals import Role
from sleepreview.storage import migrations
from sleepreview.workspace import Workspace, lab_model
from sleepreview.workspace.corrections import lab_history
from sleepreview.workspace.counting import counting_reviews, current_file
from sleepreview.workspace.worklist import worklist
from tests.reports.helpers import stages
from tests.review.helpers import NIGHT, states
from tests.signals.helpers import labelled
from tests.workspace.helpers import annotations, open_desk, write_night

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def old(tmp_path):
    return Workspace(shutil.copytree(FIXTURES / "workspace-format-1", tmp_path / "old"))


@pytest.fixture
def second(tmp_path):
    return Workspace(shutil.copytree(FIXTURES / "workspace-format-2", tmp_path / "second"))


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


def test_format_1_keeps_its_labels_and_the_chain_that_it_was_calibrated_with(old):
    assert old.settings.wording.style is Style.SLEEPREVIEW
    for chosen in (None, "unet_v2"):
        old.settings.file.write_text(json.dumps({"format": 1, "model": chosen}))
        assert lab_model(old) == lab_model(old, "unet_v2") == published_model()
    old.settings.set_model_name("unet_v2")
    assert lab_model(old).card.conditioned


def test_format_1_reviews_can_be_corrected_and_exported(cli, old, tmp_path):
    def run(*arguments):
        return cli(*arguments, "--workspace", old.folder, "--json").json

    before = {row["reviewer"]: row["id"] for row in run("reviews", "list")["reviews"]}
    assert len(set(before.values())) == 4
    run("reviews", "withdraw", before["Scorer C"], "--reason", "Another night's")
    assert run("clinicians", "rename", "Scorer A", "Scorer D")["reviews"] == 2
    after = {row["reviewer"]: row["id"] for row in run("reviews", "list")["reviews"]}
    assert after == {name.replace(" A", " D"): id for name, id in before.items()}
    run("export", NIGHT.fingerprint[:12], "--reviewer", "Scorer D", "--out", tmp_path / "out.edf")
    assert [row[:2] for row in annotations(tmp_path / "out.edf")] == [(98.25, 6.5), (555.125, None)]


def test_a_format_1_import_takes_its_stages_with_it(cli, lab):
    night, staged = lab.night(), stages(("N2", 3600))
    with lab.start(night, "A", Mode.IMPORTED) as session:
        session.set_hypnogram(staged)
        session.add(100)
        session.finish()
    folder = lab.workspace.night_folder(night.fingerprint)
    stored = {"format": 1, "events": [], "hypnogram": codec.dump_hypnogram(staged)}
    (folder.folder / "context.json").write_text(json.dumps(stored))
    for command, kept in (("withdraw", False), ("restore", True)):
        assert cli("reviews", command, session.review.id, "--reason", "A slip").status == 0
        assert (folder.context.scoring.hypnogram is not None) is kept


def test_a_review_begun_before_conditioning_keeps_its_candidates(workspace, recording):
    published = published_model()
    with sleepreview.Review(recording, "A") as review:
        review.detect(model=published.name, threshold=0.001)
        candidates = review.pending
    (stored,) = workspace.reviews()
    with ReviewSession(stored.path) as session:
        session.propose(replace(stored.proposal, model="unet_v2"))
    with open_desk(workspace, recording) as desk:
        assert desk.detection.model == published and not desk.detection.problem
        assert candidates and [item.candidate for item in desk.queue.rows] == candidates


def test_a_review_that_format_1_made_of_stages_alone_hides_no_other(lab):
    night = lab.night()
    own = lab.blind(night, "A", [100])
    with lab.start(night, "A", Mode.IMPORTED) as session:
        session.look(night.recorded)
        session.finish()
    folder = lab.workspace.night_folder(night.fingerprint)
    assert current_file(folder, "A") == own.path
    assert [review.id for review in counting_reviews(lab.workspace, folder, print)] == [own.id]


def test_format_2_reviews_open_whole(second):
    check, spot_checked, imported = reviews = sorted(second.reviews(), key=lambda r: r.clinician)
    assert [review.clinician for review in reviews] == ["Scorer A", "Scorer B", "Scorer C"]
    assert (check.mode, check.lights, changes(check)) == (
        Mode.CHECK,
        (200, 3500),
        Changes(2, 1, 1, 1),
    )
    assert [
        (round(e.onset), e.label, e.duration_source, e.cause_source) for e in check.arousals
    ] == [
        (601, "Arousal (respiratory)", "taken", "taken"),
        (900, "Arousal", "proposed", "proposed"),
        (1201, "ASDA arousal", "set", None),
        (2700, "RERA", "taken", "taken"),
    ]
    assert len(spot_checked.spot_check.pages) == 60
    assert feedback(spot_checked).missed.count.value == pytest.approx(1.62, abs=0.01)
    assert imported.imported == Imported(("theirs.csv",), "manager")
    for review in reviews:
        with ReviewSession(review.path) as session:
            assert session.review == review


def test_format_2_corrections_audits_and_settings_open_whole(second, tmp_path):
    (listing,) = worklist(second)
    assert [(it.clinician, it.step.text) for it in listing.standings] == [
        ("Scorer A", "exported"),
        ("Scorer B", "finished"),
    ]
    assert (listing.patient.number, listing.audit_due("Scorer C").stretch) == ("1001", (300, 3300))
    assert "Snore" not in [event.label for event in listing.folder.context.scoring.events]
    assert [entry.why for entry in lab_history(second, print)] == [
        "Misspelt",
        "Another night's",
        "",
    ]
    settings = second.settings
    assert (settings.lab_name, settings.pass_level, settings.cause_window) == ("North Lab", 0.85, 4)
    assert settings.wording == Wording(Style.OWN, {"limb": "WR Bein"}, channel=True)
    assert second.thresholds.current(lab_model(second).identity).threshold == 0.2
    # Under another header, so that only the stored print of its samples can find the night.
    with open_recording(write_night(tmp_path / "again.edf", (), patient=None)) as recording:
        assert second.fingerprint(recording) == listing.night.fingerprint
        assert list(second.montages.named(recording)) == ["EEG"]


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
