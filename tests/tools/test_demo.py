import re

import numpy as np
import pytest

from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.markers import marker_outlet
from bci_online.tools.demo.show import closing_line
from bci_online.tools.person.live import PersonStream
from tests.support.processes import free_port, run, until


@pytest.mark.slow
def test_the_demo_flies_and_then_picks_a_phrase():
    port = free_port()
    done = run("bci-demo", "--no-browser", "--skill", 3, "--port", port, "--seconds", 70)  # with time to repeat a trial
    assert done.returncode == 0, done.stderr
    assert f"Dashboard and game: http://127.0.0.1:{port}/" in done.stdout
    hits = re.findall(r"cue (left|right) +read \1 +hit", done.stdout)
    assert len(hits) >= 3
    assert re.search(r"They want to say ('.+'), one of 4 phrases.\nIt chose \1", done.stdout), done.stdout
    assert f"opened {len(hits)} of 5 gates, and said what they meant 1 of 1 time." in done.stdout


def test_the_closing_line_hides_no_failure():
    assert closing_line(0, 1, []) == "The simulated person opened 0 of 1 gate."
    assert closing_line(4, 5, [("a", "a"), ("a", "b"), ("a", None)]).endswith("said what they meant 1 of 3 times.")


def test_the_simulated_amplifier_does_any_task_that_is_cued(own):
    class Person:
        channels, rate, task = ("C3", "C4"), 250.0, None

        def generate(self, n_samples, task):
            self.task = task
            return np.zeros((n_samples, 2))

    person, outlet = Person(), marker_outlet("cues")
    own(PersonStream(person, "simulated"))
    until(outlet.have_consumers)
    for label, task in [("both feet", "feet"), ("rest", "rest"), ("sing", "sing"), ("left_hand", "left")]:
        outlet.push_sample([label], local_clock())
        until(lambda task=task: person.task == task)
