"""What is read ahead is what the page would have read by itself."""

import numpy as np
import pytest

from sleepreview.formats import open_recording
from sleepreview.gui.traces.read_ahead import ReadAhead
from sleepreview.signals import Lead, Role
from sleepreview.signals.filters import Band, read_filtered
from sleepreview.simulation import simulate_night


@pytest.mark.parametrize(("length", "step"), [(30.0, 30.0), (120.0, 30.0), (30.0, 7.3)])
def test_paging_on_shifts_no_sample(tmp_path, length, step):
    simulate_night(tmp_path / "night.edf", hours=0.25)
    lead, band = Lead.of(Role.EEG, "C4-M1"), Band(0.3, 35)
    with open_recording(tmp_path / "night.edf") as recording:
        signals = ReadAhead(recording)
        for start in np.arange(0, recording.duration, step).tolist():
            alone, _ = read_filtered(recording, lead, band, start, start + length)
            paged, _ = signals.read(lead, band, start, start + length)
            np.testing.assert_allclose(paged, alone, atol=0.1)
