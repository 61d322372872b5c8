"""A run of cues, with a screen that draws at once."""

from types import SimpleNamespace

import pytest

from bci_online.amplifiers.clock import local_clock
from bci_online.web.cueing import Cueing
from bci_online.web.plan import Plan
from tests.support.processes import until


class Host:
    def __init__(self, began=lambda host: None, paused=lambda host: None):
        self.ended, self.shown, self.whole = [], [], None
        self.trial_began, self.pause_began = lambda *_: began(self), lambda _: paused(self)
        screen = SimpleNamespace(changes=0, draw=lambda *_: local_clock())
        page = SimpleNamespace(screen=screen, handlers={}, show=lambda run: self.shown.append(run))
        self.cueing, self.handlers = Cueing(page, self), page.handlers

    def outage(self):
        return ""

    fault = outage

    def trial_ended(self, task, time, seconds, void):
        self.ended.append((task, seconds))
        return not void

    def run_ended(self, plan, whole):
        self.whole = whole


def test_a_trial_that_is_rejected_afterwards_comes_again_even_the_last():
    def reject_the_second(host):
        if len(host.ended) == 2:
            host.cueing.reject_trial("the signal was bad")

    host = Host(paused=reject_the_second)
    host.cueing.start(Plan("train", ["left", "right"], lead_in_s=0, task_s=0.05, rest_s=(0.05, 0.05)))
    until(lambda: not host.cueing.running)
    assert ([task for task, _ in host.ended], host.whole) == (["left", "right", "right"], True)
    assert any(run and (run["void"], run["done"]) == ("the signal was bad", 1) for run in host.shown)
    assert host.shown[-2]["done"] == 2


@pytest.mark.parametrize(("task_s", "counts"), [(0.3, True), (600, False)])
def test_a_pause_voids_a_trial_unless_the_decoder_would_learn_it_anyway(task_s, counts):
    host = Host(began=lambda host: host.handlers["hold"](True))
    host.cueing.start(Plan("train", ["left"], lead_in_s=0, task_s=task_s))
    until(lambda: host.ended)
    host.cueing.stop()
    assert (host.whole, host.shown[-2]["done"]) == (counts, int(counts))


@pytest.mark.parametrize(("seconds", "whole"), [(0.01, True), (600, False)])
def test_a_baseline_is_whole_only_if_it_lasts_its_time(seconds, whole):
    host = Host()
    host.cueing.start(Plan("baseline", [], lead_in_s=seconds))
    until(lambda: not (whole and host.cueing.running))
    host.cueing.stop()
    assert host.whole is whole
