"""The demo: a simulated person is calibrated on, and then plays and answers through the real daemon."""

import logging
import random
import threading
from collections.abc import Callable

import click

from bci_online.amplifiers.clock import local_clock
from bci_online.base.errors import InputError
from bci_online.base.messages import Message, State
from bci_online.calibration import calibrate
from bci_online.cli.common import say
from bci_online.daemon.console import Console
from bci_online.daemon.dashboard import Dashboard
from bci_online.daemon.loop import Daemon
from bci_online.daemon.service import Parts, Service
from bci_online.daemon.setup import Setup
from bci_online.tools.person.intent import Intent
from bci_online.tools.person.live import LivePerson
from bci_online.web.game import Game
from bci_online.web.plan import Plan
from bci_online.web.preferences import PHRASES
from bci_online.web.scoreboard import count
from bci_online.web.server import PAGE, open_on_desktop

from .simulation import GOOD, SimulatedPerson

TRIALS, GATES, OPTIONS = 40, 5, PHRASES[:4]
TIMING = Plan("game", (), lead_in_s=2.0, rest_s=(4.2, 4.6))  # a gate's outcome comes 3 s after its end
BROWSER_S, READING_S, POLL_S = 10.0, 4.0, 0.1
QUESTION_S = 10.0  # none is begun with less time left
OVERTIME_S = 60.0  # for a question that is open when the time is up
CAVEAT = "Real people differ, and many cannot be read at first. To find out, put on a cap and run bci-start."


def run_demo(seconds: float, browser: bool, skill: float, port: int, stop: threading.Event) -> None:
    say(f"Simulating a person, and calibrating on {TRIALS} trials. The first run also compiles, for up to a minute...")
    model = calibrate(SimulatedPerson(seed=1, skill=skill).session(TRIALS))
    click.echo(f"Calibrated on simulated EEG: cross-validated AUC {model.auc:.2f}.")
    who = f"This person is simulated{', and clearer than most real ones' if skill > GOOD else ''}."
    click.echo(f"{who} --skill 1 is like a real person who is read well, and 0 like one who is not.")
    parts = Parts(view="serve", steps=("play", "answer", "check"), port=port, bind="tcp://127.0.0.1:*")
    with Service(parts) as service:
        if stop.is_set() or not service.compile(stop):
            return
        logging.getLogger("bci_online").setLevel(logging.WARNING)
        click.echo(f"Dashboard and game: {service.server.url}    Commands: {service.endpoint}")
        opened = browser and open_on_desktop(service.server.url)
        person = LivePerson(SimulatedPerson(seed=2, skill=skill), "Simulated person")

        def direct(daemon: Daemon, service: Service) -> Show:
            show = Show(daemon, service, person.intent, who, stop)
            threading.Thread(target=show.run, args=[seconds, opened], name="demo", daemon=True).start()
            return show

        with service.wire(Setup(model), direct) as daemon:
            outputs = daemon.listeners.outputs  # the demo says what happens in words of its own
            outputs[:] = [*(output for output in outputs if not isinstance(output, Console)), person.intent]
            service.finish_start_up()
            daemon.run(person, stop)


class Show(Dashboard):
    """A flight and a question in turn, until the time is up or the viewer stops one."""

    def __init__(self, daemon: Daemon, service: Service, intent: Intent, who: str, stop: threading.Event) -> None:
        super().__init__(daemon, service)
        self._intent, self._who, self._stop = intent, who, stop
        self._end, self._trials_told = float("inf"), 0
        self._choices: list[tuple[str | None, Message]] = []  # each with the option that was wanted
        self.game = Game(self.game.tasks, TIMING, GATES)
        self._page.screen.must_be_seen = False
        self._page.set_preferences(self._page.preferences.changed({"phrases": OPTIONS, "reading_s": 2}))
        self._page.show(simulated=True)

    def publish(self, message: Message) -> None:
        if message["type"] == "choice":
            self._choices.append((self._intent.want, message))
        super().publish(message)

    def run(self, seconds: float, awaits_browser: bool) -> None:
        try:
            self._wait(lambda: self._daemon.status.state is State.DECODING)
            self._wait(lambda: self._page.server.has_clients(PAGE), BROWSER_S * awaits_browser)
            self._end = local_clock() + seconds
            while self._fly() and self._ask_question() and self._end - local_clock() > GATES * TIMING.task_s:
                pass
            self._intent.want = None
            self._page.show(caption=self._who)
            self._wait(lambda: False)
        except InputError:  # the viewer has begun something of their own
            self._wait(lambda: False)
        finally:
            if not self._stop.is_set():
                self._say_farewell()
            self._stop.set()

    def _fly(self) -> bool:
        self._page.show(step="play", caption=f"{self._who} The real program reads their EEG, and nothing else.")
        self.play()
        self._wait(lambda: not self.cueing.running)
        return count(self.run_trials()).trials == GATES and not self._wait(lambda: self.cueing.running, READING_S)

    def _ask_question(self) -> bool:
        if self._end - local_clock() < QUESTION_S:
            return False
        asked, wanted = len(self._choices), random.choice(OPTIONS)
        self._intent.want = wanted
        self._page.show(
            step="answer", caption=f"The simulated person wants to say “{wanted}”. The program is not told."
        )
        click.echo(f"They want to say {wanted!r}, one of {len(OPTIONS)} phrases.")
        self._choose(list(OPTIONS))
        end, self._end = self._end, self._end + OVERTIME_S
        if not self._wait(lambda: len(self._choices) > asked):
            return False
        choice = self._choices[-1][1]
        click.echo(describe_choice(choice))
        self._wait(lambda: False, READING_S)
        self._end = end
        return choice["option"] is not None

    def _wait(self, done: Callable[[], bool], seconds: float = float("inf")) -> bool:
        """Meanwhile it prints each outcome. Returns whether `done` came first."""
        until = local_clock() + seconds
        while not done():
            if local_clock() >= min(until, self._end) or self._stop.wait(POLL_S):
                return False
            trials = [trial for trial in self.scoreboard.trials() if trial.outcome]
            for trial in trials[self._trials_told :]:
                click.echo(f"cue {trial.task:<5}   read {trial.answer or 'none':<5}   {trial.outcome}")
            self._trials_told = len(trials)
        return True

    def _say_farewell(self) -> None:
        self.cueing.stop()
        total = count(self.scoreboard.trials())
        line = closing_line(total.hits, total.trials, [(want, each["option"]) for want, each in self._choices if want])
        click.echo(f"{line}\n{CAVEAT}")
        self._page.show(caption="", question=None, farewell=f"{line} {CAVEAT}")


def describe_choice(choice: Message) -> str:
    if choice["option"] is None:
        return f"No answer. {choice['reason']}"
    return f"It chose {choice['option']!r} after {choice['rounds']} rounds and {choice['seconds']:.0f} s."


def closing_line(hits: int, gates: int, choices: list[tuple[str, str | None]]) -> str:
    """`choices` are each wanted option with the chosen one."""
    line = f"The simulated person opened {hits} of {gates} gate{'s' * (gates != 1)}"
    if choices:
        said = sum(wanted == chosen for wanted, chosen in choices)
        line += f", and said what they meant {said} of {len(choices)} time{'s' * (len(choices) != 1)}"
    return f"{line}."
