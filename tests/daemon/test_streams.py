"""The real daemon over real LSL and ZeroMQ."""

import itertools
import json
import os
import signal as signals
import subprocess
import sys
import time
from pathlib import Path

import jsonschema
import numpy as np
import pylsl
import pytest

from bci_online import save_model
from bci_online.base.messages import State
from bci_online.daemon.status import Status
from tests.support.amplifier import Amplifier
from tests.support.processes import command_line, run, until
from tests.support.signals import decode, p_right

SCHEMA = Path(__file__).parents[2] / "docs" / "messages.schema.json"


def test_decoding_is_reached_only_when_all_is_well():
    for stopped, live, paused, problem in itertools.product([False, True], repeat=4):
        status = Status(stopped, live, True, "", paused, "late" * problem, (State.DECODING, ""))
        assert status.update(now=1.0)
        assert (status.state is State.DECODING) == (live and not (stopped or paused or problem))


@pytest.mark.parametrize(
    ("recipe", "dtype", "unit", "scale", "labelled"),
    [
        ("default", "float32", "microvolts", 1, True),
        ("paper", "double64", "uV", 1e-6, True),
        ("default", "int16", None, 1, False),
    ],
)
def test_live_scores_equal_offline_ones(
    serve, own, bundles, models, signal, held_out, recipe, dtype, unit, scale, labelled
):
    daemon, signal = serve(model=bundles[recipe]), signal.round()
    order = np.random.default_rng(0).permutation(64) if labelled else np.arange(64)
    labels = [held_out.channels[c].lower() for c in order] if labelled else None
    amplifier = own(Amplifier(signal, labels, 'it\'s "quoted"', unit=unit, dtype=dtype, start=False))
    daemon.reaches("waiting", "Connected", since=0)
    origin, edges = pylsl.local_clock(), np.unique(np.r_[0, np.random.default_rng(1).integers(4000, size=150), 4000])
    for a, b in itertools.pairwise(edges):
        amplifier.outlet.push_chunk(signal[a:b, order] * scale, (origin + np.arange(a, b) / 160).tolist())
        time.sleep(0.01)
    until(lambda: any(m["sample"] == 4000 for m in daemon.of("score")), lambda: daemon.output)
    offline = decode(models[recipe], signal, held_out.channels)
    np.testing.assert_allclose(p_right(daemon.messages), p_right(offline), atol=1e-4)
    assert [m["sample"] for m in daemon.of("command")] == [m["sample"] for m in offline if m["type"] == "command"]
    assert daemon.of("score")[-1]["time"] == pytest.approx(origin + 3999 / 160)
    assert daemon.stop() == 0
    assert ("its values are volts" in daemon.output, "by position" in daemon.output) == (scale != 1, not labelled)
    daemon.reaches("stopped", since=0)
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text()))
    for topic in ("score", "command", "status"):
        messages = daemon.of(topic)
        assert all(m["type"] == topic and validator.is_valid(m) for m in messages)
        assert set(np.diff([m["seq"] for m in messages])) == {1}


def test_it_survives_whatever_the_amplifier_does(serve, own, signal, held_out):
    daemon = serve("--sensitivity", 4)
    daemon.reaches("waiting", "No EEG stream found.*set by")
    amplifier = own(Amplifier(signal, held_out.channels))
    daemon.reaches("decoding")
    amplifier.stalled = True
    daemon.reaches("lost", "stopped sending")
    amplifier.stalled = False
    daemon.reaches("decoding")
    amplifier.fault = lambda x, t: (np.where(np.array(held_out.channels) == "C3", np.nan, x), t)
    daemon.says("Warning: C3: not a number. Left out")
    amplifier.fault = lambda x, t: (x * np.nan, t)
    daemon.reaches("bad_signal", "not a number")
    random = np.random.default_rng(0)
    amplifier.fault = lambda x, t: (x[(kept := random.random(len(t)) > 0.45)], t[kept])
    daemon.reaches("bad_signal", r"declares 160 Hz but delivers \d+ Hz")
    amplifier.fault = lambda x, t: (x, t + random.uniform(-0.02, 0.02, len(t)))
    daemon.reaches("decoding")
    since = len(daemon.messages)
    amplifier.stalled = True
    time.sleep(0.7)
    amplifier.stalled = False
    daemon.reaches("warming_up", since=since)
    amplifier.close()
    daemon.reaches("lost", since=since)
    misfit = own(Amplifier(signal, [name.replace("CP4", "X") for name in held_out.channels]))
    daemon.reaches("lost", "needs CP4")
    misfit.close()
    own(Amplifier(np.repeat(signal[:, ::-1], 2, axis=0), held_out.channels[::-1], rate=320))
    daemon.reaches("decoding")
    daemon.says("Resampling from 320 Hz")
    until(lambda: daemon.of("command"))
    assert not daemon.commands_outside_decoding()
    assert (np.diff([m["sample"] for m in daemon.of("score")]) > 0).all()


def test_half_the_declared_rate_never_gives_a_command(serve, own, signal, held_out):
    daemon = serve("--sensitivity", 4)
    own(Amplifier(signal, held_out.channels, rate=250, sends=125))
    daemon.reaches("bad_signal", "declares 250 Hz but delivers 12[3-7] Hz")
    until(lambda: len(daemon.of("score")) > 20)
    assert np.isnan(p_right(daemon.messages)).all()
    assert "decoding" not in {m["state"] for m in daemon.of("status")}


def test_it_never_picks_between_two_streams(serve, own, bundles, signal, held_out):
    first, second = (own(Amplifier(signal, held_out.channels, "twin")) for _ in range(2))
    own(Amplifier(signal[:, :3], ["A", "B", "C"], "other"))
    daemon, by_source = serve("--stream", "twin"), serve("--stream", second.source)
    assert first.source in daemon.reaches("waiting", "Several streams")["reason"]
    by_source.reaches("decoding")
    listed = run("bci-serve", "--list", "--model", bundles["default"]).stdout
    assert (listed.count("Fits the model"), listed.count("Does not fit")) == (2, 1)
    second.close()
    daemon.reaches("decoding")
    own(Amplifier(signal, held_out.channels, "twin"))
    seen = len(daemon.of("score"))
    until(lambda: len(daemon.of("score")) > seen + 120)  # long enough to have seen the newcomer
    first.close()
    daemon.reaches("lost", "ran beside it")


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_suspended_daemon_skips_to_the_present(serve, own, signal, held_out):
    daemon = serve("--sensitivity", 4)
    own(Amplifier(signal, held_out.channels))
    daemon.reaches("decoding")
    os.kill(daemon.process.pid, signals.SIGSTOP)
    time.sleep(10)
    since, woken = len(daemon.messages), pylsl.local_clock()
    os.kill(daemon.process.pid, signals.SIGCONT)
    until(lambda: daemon.of("command", since))
    assert daemon.of("command", since)[0]["time"] > woken - 0.5
    assert sum(m["time"] < woken - 1.6 for m in daemon.of("score", since)) <= 3  # those it was working on


def test_a_model_at_chance_is_said_so(serve, own, models, signal, held_out, tmp_path):
    scores = models["default"].manifest.scores.model_copy(update={"usable": False, "auc": 0.51, "p_value": 0.46})
    save_model(models["default"].with_manifest(scores=scores), tmp_path / "m.bci")
    daemon = serve(model=tmp_path / "m.bci")
    own(Amplifier(signal, held_out.channels))
    assert daemon.reaches("decoding", "better than chance")["usable"] is False
    assert "Warning: It does not work yet" in daemon.output


def test_a_port_in_use_is_a_clear_message(serve, bundles):
    done = run("bci-serve", "--model", bundles["default"], "--bind", serve().endpoint)
    assert done.returncode == 2
    assert "in use. Stop the other daemon" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_gets_one_live_line(own, bundles, signal, held_out):
    import pty

    own(Amplifier(signal, held_out.channels))
    reader, terminal = pty.openpty()
    line = command_line("bci-serve", ["--model", bundles["default"], "--bind", "tcp://127.0.0.1:*"])
    with subprocess.Popen(line, stderr=terminal) as process, open(reader, "rb", buffering=0) as screen:
        os.close(terminal)
        shown = b""
        while shown.count(b"\rdecoding   L [") < 3:
            shown += screen.read(999)
        process.send_signal(signals.SIGINT)
        assert process.wait() == 0
    assert b"decoding: " not in shown
