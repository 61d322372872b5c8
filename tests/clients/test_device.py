"""examples/serial_device: its rules, its serial port on a pseudo-terminal, and its sketch under simavr."""

import os
import runpy
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

from bci_online import control
from tests.support.needs import missing, need_programs
from tests.support.processes import run, until

FOLDER = Path(__file__).parents[2] / "examples" / "serial_device"
SCRIPT = (Path(sys.executable).name, FOLDER / "serial_device.py")
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
Gate = runpy.run_path(SCRIPT[1])["Gate"]
WELL = {"type": "status", "state": "decoding", "usable": True}


def command(label):
    return {"type": "command", "label": label}


def cue(task, seconds=3):
    return {"type": "cue", "task": task, "seconds": seconds}


def times_on(messages, cued=False, longest_s=4, gap_s=2, silent_from=99):
    """When an output went on and off, given messages by their times. A status comes twice a second."""
    gate, changes = Gate(["left", "right"], cued, longest_s, gap_s), []
    for now in (tenths / 10 for tenths in range(200)):
        before = gate.on
        for message in [WELL] * (now % 0.5 == 0 and now < silent_from) + messages.get(now, []):
            gate.hear({"run": "first", "time": 500 + now} | message, now)
        gate.tick(now)
        changes += [now] * (gate.on != before)
    return changes


@pytest.mark.parametrize(
    "ending",
    [
        {"type": "release", "label": "left"},
        {"type": "score", "held": None},
        WELL | {"state": "bad_signal"},
        WELL | {"usable": False},
        WELL | {"run": "second"},
    ],
)
def test_the_output_goes_off_for_each_reason(ending):
    assert times_on({1: [command("left")], 1.5: [{"type": "score", "held": "left"}], 2.2: [ending]}) == [1, 2.2]


def test_silence_ends_it_and_no_command_counts_without_a_good_status():
    assert times_on({1: [command("left")], 9: [command("left")]}, silent_from=2.1) == [1, 3.6]
    assert times_on({1: [WELL | {"usable": False}, command("left")], 9: [command("feet")]}) == []


def test_it_is_on_no_longer_and_no_more_often_than_allowed():
    assert times_on({time: [command("left")] for time in (1, 5.9, 6.1)}, longest_s=2, gap_s=3) == [1, 3, 6.1, 8.1]
    assert times_on({time: [command("left")] for time in range(1, 4)}, gap_s=3) == [1, 2]


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ({2: [command("left")]}, []),
        ({1: [cue("right")], 2: [command("left")]}, []),
        ({1: [command("left")], 2: [cue("left")]}, []),
        ({1: [cue("left")], 4.2: [command("left")]}, []),
        ({5: [cue("left") | {"time": 501}], 5.2: [command("left")]}, []),
        ({1: [cue("left")], 2: [command("left")]}, [2, 4.5]),
        ({1: [cue("left")], 2: [command("left")], 3: [cue("rest")]}, [2, 3]),
        ({1: [cue("left")], 2: [command("left")], 3: [{"type": "end", "task": "left"}]}, [2, 3]),
        ({1: [cue("left", 30)], 2: [{"type": "end", "task": "left"}], 3: [command("left")]}, []),
    ],
)
def test_when_cued_it_fires_only_inside_the_matching_cue(messages, expected):
    assert times_on(messages, cued=True) == expected


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """Runs the sketch. It takes (seconds, bytes) and how long to run, and returns each (seconds, pin, level)."""
    avr_gcc, gcc = need_programs("avr-gcc", "gcc")
    if not (ARDUINO.exists() and Path("/usr/include/simavr").exists()):
        missing("install arduino-core-avr and libsimavr-dev (docs/development.md)")
    folder, core = tmp_path_factory.mktemp("board"), ARDUINO / "cores/arduino"
    uno = ["-mmcu=atmega328p", "-DF_CPU=16000000L", f"-I{core}", f"-I{ARDUINO}/variants/standard", "-Os"]
    parts = "wiring.c wiring_digital.c hooks.c main.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp abi.cpp"
    sketch = ["-x", "c++", "-include", "Arduino.h", "-Wall", "-Werror", "-c", FOLDER / "serial_device.ino"]
    lean = ["-w", "-ffunction-sections", "-Wl,--gc-sections"]
    for line in (
        [avr_gcc, *uno, "-std=gnu++11", *sketch, "-o", "sketch.o"],
        [avr_gcc, *uno, "-std=gnu++11", *lean, *(core / part for part in parts.split()), "sketch.o", "-o", "uno.elf"],
        [gcc, Path(__file__).with_name("drivers") / "board.c", "-lsimavr", "-o", "board"],
    ):
        subprocess.run(line, cwd=folder, check=True)

    def simulate(sent, seconds):
        lines = "".join(f"{round(at * 1000)} {byte}\n" for at, data in sent for byte in data)
        arguments = [folder / "board", folder / "uno.elf", str(round(seconds * 1000))]
        shown = subprocess.run(arguments, input=lines, capture_output=True, text=True, check=True).stdout
        rows = [line.split() for line in shown.splitlines() if line[:1].isdigit()]
        return [(int(ms) / 1000, int(pin), int(level)) for ms, pin, level in rows]

    return simulate


def beats(line, start, stop):
    return [(twentieths / 20, line) for twentieths in range(round(start * 20), round(stop * 20))]


def rounded(changes):
    return [(round(at, 1), pin, level) for at, pin, level in changes]


def test_the_sketch_stops_when_the_heartbeat_does_and_stays_stopped(board):
    sent = beats(b"B1\n", 0.1, 0.3) + beats(b"B0\n", 0.3, 0.4) + beats(b"B1\n", 0.4, 0.6) + beats(b"B4\n", 0.6, 0.85)
    noise = [(0.9, b"ATB4\n"), (1.0, b"B44\n"), (1.1, b"B5\nB\n\n")]
    again = beats(b"B4\n", 1.3, 1.5) + beats(b"B0\n", 1.5, 1.6) + beats(b"B2\n", 1.6, 1.7) + [(1.7, b"B0\n")]
    changes = [(0.4, 4, 1), (0.6, 4, 0), (0.6, 7, 1), (1.2, 7, 0), (1.6, 5, 1), (1.7, 5, 0)]
    assert rounded(board(sent + noise + again, 2)) == changes


def test_the_sketch_has_a_limit_of_its_own(board):
    assert rounded(board([(0.1, b"B0\n"), *beats(b"B1\n", 0.2, 10.6)], 10.6)) == [(0.2, 4, 1), (10.2, 4, 0)]


class Port:
    """The board's end of a pseudo-terminal, with all that has come and when."""

    def __init__(self):
        self._near, self._far = os.openpty()
        self.name, self.heard = os.ttyname(self._far), []
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with suppress(OSError):
            while data := os.read(self._near, 4096):
                self.heard.append((time.monotonic(), data))
        os.close(self._near)

    def close(self):
        os.close(self._far)


def test_killing_the_daemon_in_mid_hold_stops_the_output_within_two_seconds(board, own, serve, start, runs):
    daemon, port = serve("--control", "tcp://127.0.0.1:*"), own(Port())
    start("bci-replay", runs[2], "--follow", "--left", "T1", "--right", "T2", "--connect", daemon.endpoint).says("Foll")
    device = start(*SCRIPT, port.name, "left", "right", "--cued", "--longest", 10, "--connect", daemon.endpoint)
    device.says("Driving")
    daemon.reaches("decoding", since=0)
    until(lambda: len(port.heard) > 60 and len(daemon.of("score")) > 200)  # of rest, for the centre
    control("cue", {"task": "right", "seconds": 30}, endpoint=daemon.says(r"requests on (\S+)")[1])
    until(lambda: b"B2" in port.heard[-1][1], lambda: device.output)
    daemon.process.kill()
    killed = time.monotonic()
    device.says("off: the daemon is silent")
    until(lambda: port.heard[-1][0] > killed + 2.5)
    assert device.stop() == 0

    origin = max(at for at, data in port.heard if at < killed and b"B0" in data) - 0.2
    sent = [(at - origin, data) for at, data in port.heard if origin + 0.1 < at < killed + 2.5]
    (_, *on), (stopped, *off) = board(sent, killed + 2.5 - origin)
    assert (on, off) == ([5, 1], [5, 0])
    print(f"The output stopped {origin + stopped - killed:.2f} s after the kill.")
    assert 0 < origin + stopped - killed < 2


def test_a_missing_port_is_one_clear_error(tmp_path):
    done = run(*SCRIPT, tmp_path / "nothing", "left", "--connect", "tcp://127.0.0.1:1")
    assert done.returncode == 1
    assert done.stderr.startswith("Cannot use")
