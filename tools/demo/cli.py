"""bci-demo"""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from bci_online.amplifiers.liblsl import require_lsl
from bci_online.amplifiers.lsl_scope import confine
from bci_online.base.errors import InputError
from bci_online.base.messages import DEFAULT_ENDPOINT
from bci_online.cli.common import PATH, command, cue_labels, left_at_default, say, stop_on_signal
from bci_online.cli.outputs import output_options

SHOW_SKILL = 2.0  # at 1, picking a phrase alone takes about a minute
DEVELOP_SKILL = 3.0  # with a real person's errors, a new game looks broken


@command("bci-demo")
@click.argument("paths", metavar="[REC...]", nargs=-1, type=PATH)
@click.option(
    "--seconds", type=click.FloatRange(1, 1e6), help="How long to run.  [default: 60 for the demo, else no end]"
)
@click.option("--no-browser", is_flag=True, help="Do not open the game.")
@click.option(
    "--amplifier", is_flag=True, help="Only be a simulated amplifier that obeys cues, to try bci-record with."
)
@click.option(
    "--skill",
    type=click.FloatRange(0, 5),
    help="How clear the person is: 0 is chance, 1 a real good person, 3 nearly never wrong.  "
    "[default: 2 for the demo, 3 with --develop, else 1]",
)
@click.option("--develop", is_flag=True, help="Serve your own game; arrow keys steer. The options below go with it.")
@output_options(port=8765)
@cue_labels
def main(
    seconds: float | None, no_browser: bool, amplifier: bool, skill: float | None, develop: bool, **given: Any
) -> None:
    """Watch a simulated person play and answer a question. It needs no hardware, and stays on this machine.

    With --develop, recordings may take their place: the last REC is played, and the others calibrate.
    """
    for_a_game = [name for name in given if name not in ("paths", "port") and not left_at_default(name)]
    if not develop and (given["paths"] or for_a_game):
        raise InputError("Recordings, tasks and outputs are for a game of your own. Add --develop.")
    if develop and (amplifier or (given["paths"] and skill is not None)):
        raise InputError("--develop takes no --amplifier, and a recorded person has a skill of their own. Drop it.")
    stop = stop_on_signal()
    with tempfile.TemporaryDirectory() as folder:
        confine(Path(folder))
        if develop:
            from .develop import run_develop

            run_develop(given, DEVELOP_SKILL if skill is None else skill, seconds, stop)
            return
        require_lsl("bci-demo")
        if not amplifier:
            from .show import run_demo

            port = 0 if left_at_default("port") else given["port"]  # any free one
            run_demo(seconds or 60, not no_browser, SHOW_SKILL if skill is None else skill, port, stop)
            return
        from bci_online.tools.person.live import PersonStream

        from .simulation import GOOD, SimulatedPerson

        with closing(
            PersonStream(SimulatedPerson(seed=2, skill=GOOD if skill is None else skill), "bci-simulated")
        ) as stream:
            stream.follow(DEFAULT_ENDPOINT)
            say("Streaming simulated EEG as 'bci-simulated'. Stop with Ctrl-C.")
            for _ in range(int(5 * (seconds or 1e9))):
                if stop.wait(0.2):
                    break
