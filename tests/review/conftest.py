import pytest

from tests.review.helpers import NIGHT, proposal


@pytest.fixture
def session(workspace):
    with workspace.start_review(NIGHT, "Scorer A") as opened:
        opened.propose(proposal(100, 200, 300, 400))
        yield opened
