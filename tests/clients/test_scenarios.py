"""One set of scenarios for every client in examples/. They all watch one real daemon at once."""

import os
import re
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psutil
import pytest

from bci_online import control
from bci_online.base.tasks import TaskSet
from bci_online.recordings.options import ReadOptions
from bci_online.tools.person.intent import Intent
from bci_online.tools.person.live import PersonStream
from bci_online.tools.person.recorded import RecordedPerson
from tests.support.browser import chromium, find_browser
from tests.support.needs import missing, need_programs
from tests.support.processes import Daemon, Program, free_port, until
from tests.support.tunnel import Tunnel, backdated, jammed_at_a_command

EXAMPLES = Path(__file__).parents[2] / "examples"
AWKWARD = 'say "é\\ 茶" {1,2}'
# A page's timers as browsers run them in a tab that has been hidden for a minute.
HIDDEN_TAB = "for (const name of ['setInterval', 'setTimeout']) { const f = self[name]; self[name] = (w) => f(w, 6e4) }"
ATTEMPTS, HOLD_HOPS = 8, 160  # even a clear person is not decoded every time


class Driver:
    """A client inside a program of drivers/. `news` is what it has said since `mark`."""

    def __init__(self, name, said, send):
        self.name, self._said, self.send, self._marked = name, said, send, 0

    def mark(self):
        self._marked = len(self._said())

    @property
    def news(self):
        return self._said()[self._marked :]

    @property
    def state(self):
        return ["", *re.findall(r"(?m)^state (\w+)", self._said())][-1]

    def says(self, pattern):
        return until(lambda: re.search(pattern, self.news), lambda: f"{pattern} from {self.name}:\n{self.news}")


class Stage:
    """A daemon, a person who does as they are told, and the clients, which reach the daemon through a tunnel."""

    def __init__(self, own, folder, bundle, recording):
        self._own, self._folder, self._bundle = own, folder, bundle
        self.port, self.site = free_port(), f"http://127.0.0.1:{free_port()}"
        self.tunnel, self.intent, self.clients = own(Tunnel(self.port)), Intent(want=AWKWARD, speed=2), []
        person = RecordedPerson([recording], ReadOptions(tasks=TaskSet.chosen(left="T1", right="T2")))
        self._person = own(PersonStream(person, "stage", self.intent, lambda label: None))
        self.url = f"ws://127.0.0.1:{self.tunnel.port}/ws"

    def start_daemon(self):
        outputs = ("--websocket", "--port", self.port, "--allow-origin", self.site, "--control", "tcp://127.0.0.1:*")
        self.daemon = self._own(Daemon(self._bundle, "--stream", "stage", *outputs))
        until(self._person.follow(self.daemon.endpoint).is_set)
        until(lambda: len(self.daemon.of("score")) > 200)  # of rest, for the centre

    def add(self, name, *line):
        orders, draft = self._folder / f"{name}.orders", self._folder / "draft"
        environment = os.environ | {"BCI_URL": self.url, "BCI_ORDERS": str(orders), "LC_ALL": "C.UTF-8"}
        environment |= {"HOME": str(self._folder)}  # Godot keeps settings there
        program = self._own(Program(*line, self.url, orders, cwd=self._folder, env=environment, encoding="utf-8"))

        def send(order):
            draft.write_text(order, "utf-8")
            draft.rename(orders)

        self.clients.append(Driver(name, lambda: program.output, send))

    def settle(self):
        """Waits until all is well and nothing is held."""
        self.tunnel.alter = lambda data: data
        self.intent.let_go()
        since = len(self.daemon.messages)
        until(lambda: (scores := self.daemon.of("score", since))[40:] and not any(s["held"] for s in scores[-30:]))
        self.settled_at = len(self.daemon.messages)
        for client in self.clients:
            until(lambda client=client: client.state == "decoding", lambda client=client: client.name + client.news)
            client.mark()

    def fire(self, task, fault=None):
        """The person holds `task`. Returns once the daemon has sent its command. `fault` makes the tunnel's `alter`."""
        for _ in range(ATTEMPTS):
            if fault:
                self.tunnel.alter = fault()
            since = len(self.daemon.messages)
            self.intent.hold(task)
            if self._fires(task, since):
                return
            self.settle()
        pytest.fail(f"No command for {task}:\n{self.daemon.output}")

    def _fires(self, task, since):
        def fired():
            return task in [message["label"] for message in self.daemon.of("command", since)]

        until(lambda: fired() or self.daemon.of("score", since)[HOLD_HOPS:], lambda: self.daemon.output)
        return fired()

    def all_say(self, pattern):
        for client in self.clients:
            client.says(pattern)


@contextmanager
def in_chromium(site, url):
    """A driver in a page. Playwright's calls must all come from one thread, which also has to keep it running."""
    lines, orders, closing_down = [], [], threading.Event()

    def run():
        with chromium() as page:
            page.on("console", lambda message: lines.append(message.text + "\n"))
            page.on("pageerror", lambda error: lines.append(f"{error}\n"))
            page.add_init_script(HIDDEN_TAB)
            page.goto(site)
            page.evaluate(
                "async (url) => { window.order = (await import('/driver.mjs')).drive(url, console.log) }", url
            )
            while not closing_down.is_set():
                page.wait_for_timeout(100)
                while orders:
                    page.evaluate("(text) => order(text)", orders.pop(0))

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield Driver("Chromium", lambda: "".join(lines), orders.append)
    finally:
        closing_down.set()
        thread.join()


@pytest.fixture(scope="module")
def running(tmp_path_factory, bundles, held_out):
    node, godot, mcs, mono = need_programs("node", "godot3-server", "mcs", "mono")
    if not find_browser():
        missing("install Chromium or Chrome, or name one in BCI_BROWSER")
    folder = tmp_path_factory.mktemp("clients")
    for source in (Path(__file__).with_name("drivers"), EXAMPLES):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    (folder / "project.godot").touch()
    subprocess.run([mcs, "-warnaserror", "Driver.cs", "BciClient.cs"], cwd=folder, check=True)
    with ExitStack() as stack:
        stage = Stage(lambda part: stack.enter_context(closing(part)), folder, bundles["default"], held_out)
        server = ("-u", "-m", "http.server", stage.site.rpartition(":")[2], "--bind", "127.0.0.1")
        stack.enter_context(closing(Program(Path(sys.executable).name, *server, cwd=folder))).says("Serving")
        stage.start_daemon()
        stage.add("Node", node, "--experimental-websocket", "--no-warnings", "driver.mjs")
        stage.add("Godot", godot, "--script", "driver.gd")
        stage.add("Mono", mono, "Driver.exe")
        stage.clients.append(stack.enter_context(in_chromium(stage.site, stage.url)))
        yield stage


def command_and_release(stage):
    for task in ("left", "right"):
        stage.settle()
        stage.fire(task)
        stage.all_say(f"command {task} held {task}\n")
        stage.intent.let_go()
        stage.all_say(f"command {task} held {task}\nrelease {task} held \n")


def stale_command(stage):
    """It is old when it arrives: alone among fresh messages, or at the head of a backlog."""
    for fault in (lambda: backdated(1.5, b"command"), lambda: jammed_at_a_command(1.6)):
        stage.settle()
        stage.fire("left", fault)
        stage.intent.let_go()
        for client in stage.clients:  # the answer comes down the same way, after the command
            client.send("cue=nothing")
        stage.all_say("refused: .*left")
        # The decoder may fire again after the jam, or just before the fault. Such a command is fresh.
        acted = {client.name: client.news.count("command") for client in stage.clients}
        scores = len(stage.daemon.of("score"))
        until(lambda scores=scores: stage.daemon.of("score")[scores + 10 :])
        assert max(acted.values()) < len(stage.daemon.of("command", stage.settled_at)), acted


def slept(stage):
    """The daemon's clock has stood still for a minute."""
    stage.settle()
    stage.tunnel.alter = backdated(60)
    stage.all_say(r"(?s)state silent.*state decoding")
    stage.fire("right")
    stage.all_say("command right")


def silence(stage):
    stage.settle()
    daemon = psutil.Process(stage.daemon.process.pid)
    stage.fire("left")
    stage.all_say("command left")
    daemon.suspend()
    frozen = time.monotonic()
    stage.all_say(r"command left held left\nrelease left held \nstate silent")
    assert time.monotonic() - frozen < 30, "the hidden tab waited for its own timer"
    for client in stage.clients:
        client.send("axis")
    stage.all_say("axis: 0")
    daemon.resume()


def axis(stage):
    stage.settle()
    stage.fire("left")
    until(lambda: stage.daemon.of("score")[-1]["axis"] < -0.2)
    for client in stage.clients:

        def is_negative(client=client):
            client.mark()
            client.send("axis")
            return client.says(r"axis: (\S+)\n")[1] == "-1"

        until(is_negative)


def game_stops_polling(stage):
    (mono,) = (client for client in stage.clients if client.name == "Mono")
    stage.settle()
    stage.fire("left")
    mono.says("command left")
    mono.send("stall")
    mono.says("polling again")
    assert re.search(r"release left held \n(.*\n)*polling again", mono.news)
    assert mono.news.count("release") == mono.news.count("command")


def waking_and_writing(stage):
    """Both are cancelled after their first round, since the daemon's own tests follow them to the end."""
    endpoint = stage.daemon.says(r"requests on (\S+)")[1]
    with ThreadPoolExecutor() as pool:  # the first one loads the word counts, which can take long on a busy machine
        since = len(stage.daemon.messages)
        pool.submit(control, "write", {}, endpoint=endpoint, timeout=90)
        until(lambda: stage.daemon.of("round", since))
        control("cancel", endpoint=endpoint)
    stage.settle()
    for client in stage.clients:
        client.send("wake")
        client.says("round 1\n")
        client.send("cancel")
        client.says(r"(wake|choose): (?i:null)?\n")
        client.send("write=hel")
        client.says(r"round \d\d\n")
        client.send("cancel")
        client.says("write: hel\n")
        for other in stage.clients:
            other.says("text hel\n")
            other.mark()


def restart(stage):
    stage.settle()
    stage.fire("right")
    stage.all_say("command right")
    stage.daemon.close()
    stage.intent.let_go()
    stage.all_say(r"command right held right\nrelease right held \nstate disconnected")
    for client in stage.clients:
        client.send("decide")
    stage.all_say("refused: No daemon answers")
    stage.start_daemon()
    stage.settle()
    stage.fire("left")
    stage.all_say("command left")


def cue_and_decide(stage):
    overheard = bytearray()
    stage.settle()
    stage.tunnel.alter = lambda data: overheard.extend(data) or data
    for client, task in zip(stage.clients, ("left", "right") * 2, strict=True):
        since = len(stage.daemon.messages)
        overheard.clear()
        client.send(f"cue={task}")
        client.says("cue: decoding")
        client.send("decide")
        decided = client.says(r"decide: (left|right)\n")[1]
        assert re.findall(r'"label": "(\w+)"[^\x81]*?"type": "reply"', overheard.decode("latin-1")) == [decided]
        until(lambda since=since: stage.daemon.of("cue", since))
        assert [(cue["task"], cue["seconds"]) for cue in stage.daemon.of("cue", since)] == [(task, 2.5)]


def choice(stage):
    stage.settle()
    for client in stage.clients:
        for _ in range(ATTEMPTS):
            client.mark()
            since = len(stage.daemon.messages)
            client.send(f"choose={AWKWARD}")
            told = client.says(r"(?s)round 2.*choose: (.*?)\n")[1]
            if until(lambda since=since: stage.daemon.of("choice", since))[0]["option"] == AWKWARD:
                break
        assert told == AWKWARD


@pytest.mark.slow
def test_every_client_passes_every_scenario(running):
    """One test, so that only one worker has to start them all."""
    faults = stale_command, slept, silence, game_stops_polling, restart
    for scenario in (command_and_release, axis, *faults, choice, waking_and_writing, cue_and_decide):
        scenario(running)
