import re

import numpy as np

from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.markers import marker_outlet
from bci_online.deciding.tally import tally
from bci_online.tools.demo.amplifier import SimulatedAmplifier
from bci_online.tools.demo.show import closing_line
from tests.support.processes import run, until


def test_the_demo_prints_commands_beside_cues():
    done = run("bci-demo", "--seconds", 37, "--no-browser", "--skill", 3)
    assert done.returncode == 0, done.stderr
    assert re.search(r"Dashboard and game: http://127\.0\.0\.1:\d+", done.stdout)
    assert re.search(r"cue (left|right) +command \1 +correct", done.stdout)
    assert re.search(r"Simulated person: 5 cues, [2-5] answered, [2-5] correct", done.stdout)
    assert f"; {done.stdout.count('false')} command" in done.stdout


def test_a_single_cue_is_counted_in_the_singular():
    score = tally([(0.0, "left")], [(2.0, "left")])
    assert closing_line(score, 1) == "Simulated person: 1 cue, 1 answered, 1 correct; 1 command at rest."


def test_the_simulated_amplifier_does_any_task_that_is_cued(own):
    class Person:
        channels, rate, task = ("C3", "C4"), 250.0, None

        def generate(self, n_samples, task):
            self.task = task
            return np.zeros((n_samples, 2))

    person, outlet = Person(), marker_outlet("cues")
    amplifier = own(SimulatedAmplifier(person, "simulated"))
    until(outlet.have_consumers)
    for label, task in [("both feet", "feet"), ("rest", "rest"), ("sing", "sing"), ("left_hand", "left")]:
        outlet.push_sample([label], local_clock())
        until(lambda task=task: person.task == task)
    assert [task for _, task in amplifier.cues] == ["feet", "sing", "left"]
