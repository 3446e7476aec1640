import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from sleepreview.domain import FileError
from sleepreview.formats import open_recording
from sleepreview.workspace.counting import current_file, review_of
from sleepreview.workspace.finding import named_night
from sleepreview.workspace.worklist import worklist


@pytest.mark.parametrize("content", [b"", b"not a database" * 100, None])
def test_one_damaged_review_does_not_stop_the_worklist(workspace, night_file, content):
    night = workspace.add_night(open_recording(night_file))
    for name in "AB":
        workspace.start_review(night, name).close()
    path = current_file(workspace.night_folder(night.fingerprint), "A")
    path.write_bytes(path.read_bytes()[:5000] if content is None else content)
    (listing,) = worklist(workspace)
    assert [standing.clinician for standing in listing.standings] == ["B"]
    assert path.name in listing.problems[0]


def test_the_worklist_follows_finishing_and_reopening(workspace, night_file):
    with workspace.start_review(workspace.add_night(open_recording(night_file)), "A") as session:
        texts = []
        for step in (session.finish, list, session.reopen):
            step()
            texts.append(worklist(workspace)[0].standings[0].text)
    assert texts == ["finished, 0% seen"] * 2 + ["0% seen"]


def test_a_moved_recording_keeps_its_reviews_and_a_changed_one_does_not(workspace, night_file):
    night = workspace.add_night(open_recording(night_file))
    workspace.start_review(night, "A").close()
    moved = Path(shutil.move(night_file, night_file.with_name("renamed.edf")))
    assert "no longer there" in worklist(workspace)[0].problems[0]

    def review():
        with named_night(workspace, moved) as found:
            return review_of(workspace, found.folder, "A", moved)

    assert review().night == replace(night, name="renamed")
    content = bytearray(moved.read_bytes())
    content[10_000] ^= 1
    moved.write_bytes(content)
    with pytest.raises(FileError, match="has no review"):
        review()
