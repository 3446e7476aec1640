import pytest

from tests.workspace.helpers import AROUSALS, EVENTS, STAGES, detected, open_desk, write_night


@pytest.fixture
def recording(workspace, tmp_path):
    """Staged, with breathing events and a RERA."""
    with detected(workspace, write_night(tmp_path / "night.edf")) as opened:
        yield opened


@pytest.fixture
def scored(workspace, tmp_path):
    """The lab has scored its arousals too."""
    path = write_night(tmp_path / "scored.edf", (*STAGES, *EVENTS, *AROUSALS))
    with detected(workspace, path) as opened:
        yield opened


@pytest.fixture
def desk(workspace, recording):
    with open_desk(workspace, recording) as opened:
        yield opened
