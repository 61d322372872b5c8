"""A second computer of our name is stood in for by a local stream whose measured offset is changed."""

import numpy as np
import pylsl
import pytest

from bci_online.amplifiers.lsl_inlet import Inlet
from tests.support.processes import until


@pytest.mark.parametrize("offset", [12.5, -3000.0])
def test_two_computers_of_one_name_are_synchronised(monkeypatch, offset):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("twin", "EEG", 1, 100, "float32", "twin"))
    inlet = Inlet(until(lambda: pylsl.resolve_byprop("name", "twin", timeout=1))[0])
    measure = inlet.time_correction
    monkeypatch.setattr(inlet, "time_correction", lambda timeout: measure(timeout) + offset)
    assert until(lambda: inlet.local(np.zeros(1))[0]) == pytest.approx(offset, abs=0.1)
    del outlet
