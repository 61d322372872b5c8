"""`bci-demo --develop`: the real daemon for a game to talk to, with a person who does as a key or a script says."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bci_online.base.errors import InputError
from bci_online.base.messages import DEFAULT_CONTROL
from bci_online.base.tasks import TaskSet
from bci_online.calibration import calibrate
from bci_online.cli.common import chosen_tasks, say
from bci_online.cli.outputs import for_player
from bci_online.daemon.service import Parts, Service
from bci_online.daemon.setup import Setup
from bci_online.model.model import Model
from bci_online.model.standing import verdict
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.tools.person.intent import Intent
from bci_online.tools.person.keys import steered_by_hand
from bci_online.tools.person.live import LivePerson, Person
from bci_online.tools.person.recorded import RecordedPerson

from .simulation import SimulatedPerson

TRIALS = 20  # of each task


def run_develop(given: dict[str, Any], skill: float, seconds: float | None, stop: threading.Event) -> None:
    given = for_player(given | {"control": given["control"] or DEFAULT_CONTROL})
    tasks = chosen_tasks(given)
    with Service(Parts.chosen(given, websocket=True, hears_markers=True, tasks=tasks)) as service:
        model, person = _recorded(given["paths"], tasks) if given["paths"] else _simulated(tasks.names, skill)
        say(f"Calibrated: cross-validated AUC {model.auc:.2f}. {verdict(model.manifest).headline}.")
        if not service.compile(stop):
            return
        live = LivePerson(person, "stand-in", Intent(model.tasks))
        with service.wire(Setup(model), None) as daemon, steered_by_hand(live.intent, say):
            daemon.listeners.outputs.append(live.intent)
            service.announce()
            service.finish_start_up()
            if seconds:
                timer = threading.Timer(seconds, stop.set)
                service.callback(timer.cancel)
                timer.start()
            daemon.run(live, stop)


def _simulated(tasks: Sequence[str], skill: float) -> tuple[Model, Person]:
    say("Simulating a person, and calibrating. The first run also compiles, for up to a minute...")
    alone = len(tasks) == 1
    session = SimulatedPerson(seed=1, skill=skill).session(TRIALS * (len(tasks) + alone), tasks=tasks, cued_rest=alone)
    return calibrate(session, tasks=tasks), SimulatedPerson(seed=2, skill=skill)


def _recorded(paths: Sequence[Path], tasks: TaskSet) -> tuple[Model, Person]:
    """The model never sees the recording that is played, or it would err too seldom."""
    if len(paths) < 2 or paths[-1].resolve() in [path.resolve() for path in paths[:-1]]:
        raise InputError("Give two or more recordings of one person. The last is played, and the others calibrate.")
    options = ReadOptions(tasks=tasks)
    person = RecordedPerson([read_recording(paths[-1], options)], options)
    say(" ".join([f"Following {paths[-1].name}: {person.describe()}.", *person.notes, "Calibrating on the others..."]))
    return calibrate(paths[:-1], tasks={task.name: task.cue for task in tasks.tasks}, rest=tasks.rest.cue), person
