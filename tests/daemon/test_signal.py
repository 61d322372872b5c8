"""The daemon on a wrong signal, which is simulated."""

import json

from benchmarks.fault_kinds import Spoiler
from tests.support.amplifier import Amplifier
from tests.support.processes import invoke, until
from tests.support.signals import of


def test_a_mix_up_is_overruled_a_bad_electrode_is_told_and_the_record_decodes_alike(
    serve, own, bundles, signal, held_out, tmp_path
):
    daemon = serve(
        "--control", "tcp://127.0.0.1:*", "--record", tmp_path / "live_raw.fif", "--sensitivity", 4, "--repeat"
    )
    endpoint = daemon.says(r"Taking requests on (\S+)")[1]
    signal = Spoiler(signal, held_out.channels, 160).swapped()
    own(Amplifier(Spoiler(signal, held_out.channels, 160).loose("CPz"), held_out.channels))
    assert "C3 and C4 seem to be swapped" in daemon.reaches("bad_signal")["reason"]
    assert not daemon.of("command")
    assert "true or false" in invoke("bci-control", "trust_channels", "perhaps", "--connect", endpoint).stderr
    reply = json.loads(invoke("bci-control", "trust_channels", "--connect", endpoint).stdout)
    assert any(warning.startswith("CPz: ") for warning in reply["warnings"])
    daemon.says("Warning: CPz: .* Left out")
    until(lambda: daemon.of("command"), lambda: daemon.output)
    assert daemon.stop() == 0
    daemon.reaches("stopped", since=0)
    lines = invoke("bci-decode", tmp_path / "live_raw.fif", "--model", bundles["default"]).stdout.splitlines()
    offline = of(map(json.loads, lines), "command")
    assert [(m["sample"], m["label"]) for m in offline] == [(m["sample"], m["label"]) for m in daemon.of("command")]
