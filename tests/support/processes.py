"""The installed commands, as child processes."""

import contextlib
import json
import pkgutil
import re
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import threading
import time
import tomllib
from pathlib import Path

import zmq
from click.testing import CliRunner

from .console import send_console_event

PATIENCE_S = 90  # far more than anything needs; no test measures speed
WINDOWS = sys.platform == "win32"
SCRIPTS = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def command_line(name, arguments):
    program = shutil.which(name, path=sysconfig.get_path("scripts")) or Path(sys.executable).with_name(name)
    return [str(program), *map(str, arguments)]


def run(name, *arguments, **options):
    return subprocess.run(command_line(name, arguments), capture_output=True, text=True, timeout=380, **options)


def invoke(name, *arguments, cwd="."):
    """Like `run`, but in this process, which saves seconds of imports. A traceback or a warning fails the test."""
    main = pkgutil.resolve_name(SCRIPTS[name])
    with contextlib.chdir(cwd):
        done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


def until(condition, what=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting: {what()}"
        time.sleep(0.02)
    return result


class Program:
    """A long-running command, with everything it prints in `output`."""

    def __init__(self, name, *arguments, **options):
        line = command_line(name, arguments)
        self.process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
        self.output = ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.output += line

    def says(self, pattern):
        until(lambda: re.search(pattern, self.output) or not self._reader.is_alive(), lambda: self.output)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    def wait(self, seconds=PATIENCE_S):
        status = self.process.wait(seconds)
        self._reader.join()
        return status

    def interrupt(self, name):
        """Sends the signal of that name, or what stands for it on Windows."""
        if WINDOWS:
            send_console_event(self.process.pid, name)
        else:
            self.process.send_signal(getattr(signal, name))

    def stop(self):
        self.interrupt("SIGTERM")
        return self.wait()

    def close(self):
        self.process.kill()
        self.wait()
        if self.process.stdin:
            with contextlib.suppress(OSError):
                self.process.stdin.close()


class Daemon(Program):
    """bci-serve on a free port, with everything it publishes in `messages`."""

    def __init__(self, model, *arguments, **options):
        chosen = [] if "--starter" in arguments else ["--model", model]
        super().__init__("bci-serve", *chosen, "--bind", "tcp://127.0.0.1:*", *arguments, **options)
        self.endpoint = self.says(r"Publishing on (\S+)")[1]
        self.messages = []
        self._closing = False
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        until(lambda: self.messages, lambda: self.output)

    def _listen(self):
        with zmq.Context.instance().socket(zmq.SUB) as subscriber:
            subscriber.subscribe("")
            subscriber.connect(self.endpoint)
            while subscriber.poll(100) or not self._closing:
                if subscriber.poll(0):
                    topic, body = subscriber.recv_multipart()
                    self.messages.append(json.loads(body) | {"topic": topic.decode()})

    def of(self, topic, since=0):
        return [message for message in self.messages[since:] if message["topic"] == topic]

    def reaches(self, state, reason="", since=None):
        """The next status in `state` whose reason matches."""
        since = len(self.messages) if since is None else since

        def found():
            return [m for m in self.of("status", since) if m["state"] == state and re.search(reason, m["reason"])]

        return until(found, lambda: f"{state} {reason}\n{self.output}")[0]

    def commands_outside_decoding(self):
        state, misplaced = None, []
        for message in self.messages:
            state = message.get("state", state)
            misplaced += [message] * (message["type"] == "command" and state != "decoding")
        return misplaced

    def close(self):
        super().close()
        self._closing = True
        self._listener.join()
