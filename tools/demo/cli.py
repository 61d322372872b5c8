"""bci-demo"""

import tempfile
from contextlib import closing
from pathlib import Path

import click

from bci_online.amplifiers.liblsl import require_lsl
from bci_online.amplifiers.lsl_scope import confine
from bci_online.cli.common import command, say, stop_on_signal


@command("bci-demo")
@click.option(
    "--seconds", type=click.FloatRange(1, 1e6), help="How long to run.  [default: 60; no end with --amplifier]"
)
@click.option("--no-browser", is_flag=True, help="Do not open the game.")
@click.option(
    "--amplifier", is_flag=True, help="Only be a simulated amplifier that obeys cues, to try bci-record with."
)
@click.option(
    "--skill",
    type=click.FloatRange(0, 5),
    default=1.0,
    help="How clear the person is: 0 is chance, 1 a real good person, 3 nearly never wrong.  [default: 1]",
)
def main(seconds: float | None, no_browser: bool, amplifier: bool, skill: float) -> None:
    """Calibrate, serve and play with a simulated person. It needs no hardware, and stays on this machine."""
    stop = stop_on_signal()
    with tempfile.TemporaryDirectory() as folder:
        confine(Path(folder))
        require_lsl("bci-demo")
        if not amplifier:
            from .show import run_demo

            run_demo(seconds or 60, Path(folder), not no_browser, skill, stop)
            return
        from .amplifier import SimulatedAmplifier
        from .simulation import SimulatedPerson

        with closing(SimulatedAmplifier(SimulatedPerson(seed=2, skill=skill), "bci-simulated")):
            say("Streaming simulated EEG as 'bci-simulated'. Stop with Ctrl-C.")
            for _ in range(int(5 * (seconds or 1e9))):
                if stop.wait(0.2):
                    break
