import pytest
import torch


@pytest.fixture(autouse=True)
def one_thread():
    """The networks here are too small to share out, and idle threads spin."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)
