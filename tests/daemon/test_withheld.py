"""Nothing is withheld in silence. The signal is simulated."""

import re

import numpy as np
import pytest

from bci_online import load_model
from bci_online.daemon.withheld import SHOWN_S, Withheld
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import HOLD
from tests.model.test_bundle import FIXTURES, FORMAT_1
from tests.support.amplifier import Amplifier


@pytest.mark.parametrize(("cause", "said"), [("stale_command", "0.5 s old"), ("mistimed_command", "timing")])
def test_a_warning_passes_but_the_count_stays(cause, said):
    withheld = Withheld()
    for now in (1, 2):
        getattr(withheld, cause)(now)
    (warning,) = withheld.warnings(3)
    assert said in warning
    assert (withheld.warnings(3 + SHOWN_S), withheld.commands) == ([], 2)


def test_each_skipped_backlog_is_measured():
    withheld = Withheld()
    for now, total, said in [(1, 9.0, "9.0"), (2, 9.0, "9.0"), (3, 11.5, "2.5")]:
        withheld.follow(0, total, now)
        (warning,) = withheld.warnings(now)
        assert warning.startswith(f"Skipped {said} s")


def test_long_chunks_are_the_one_steady_cause():
    withheld = Withheld()
    for now, seconds in enumerate([2.0, 1.93, 2.08]):
        withheld.follow(seconds, 0.5 * now, now)
        withheld.stale_command(now)
        (warning,) = withheld.warnings(now)
        assert "2.0 s of signal at a time" in warning


def in_seconds():
    """A fault for the amplifier: it keeps its samples until it has a second's worth."""
    kept = []

    def fault(samples, stamps):
        kept.append((samples, stamps))
        if sum(len(stamps) for _, stamps in kept) < 250:
            return samples[:0], stamps[:0]
        chunk = [np.concatenate(part) for part in zip(*kept, strict=True)]
        kept.clear()
        return chunk

    return fault


def test_long_chunks_are_explained_and_a_restart_records_to_a_new_file(serve, own, tmp_path):
    (tmp_path / "r.fif").write_text("an earlier run")
    daemon = serve("--sensitivity", 4, "--record", tmp_path / "r.fif", model=FORMAT_1)
    assert (daemon.of("status")[0]["warnings"], daemon.of("status")[0]["withheld"]) == ([], 0)
    with np.load(FIXTURES / "format1-simulated.npz") as stored:
        own(Amplifier(stored["signal"], load_model(FORMAT_1).channels, rate=250)).fault = in_seconds()
    explained = r"sends 1\.\d s of signal at a time.*chunk size"
    daemon.says(f"Warning: The stream {explained}")
    daemon.says("Commands withheld so far: [1-9]")
    assert daemon.stop() == 0
    last = daemon.reaches("stopped", since=0)
    assert any(re.search(explained, " ".join(m["warnings"])) for m in daemon.of("status"))
    assert (tmp_path / "r.fif").read_text() == "an earlier run"
    labels = [event.label for event in read_recording(tmp_path / "r-1.fif").events]
    assert labels.count(HOLD) == last["withheld"] > 0
