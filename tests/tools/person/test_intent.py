import pytest

from bci_online.tools.person.intent import Intent
from bci_online.tools.person.keys import arrow_tasks
from bci_online.tools.person.orders import carry_out


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


def doing(intent, clock, *times):
    tasks = []
    for clock.now in times:
        tasks.append(intent.task())
    return tasks


def cue(task, time=100.0, seconds=3.0):
    return {"type": "cue", "task": task, "time": time, "seconds": seconds}


def round_of(sides):
    return {
        "type": "round",
        "number": 1,
        "time": 100.0,
        "options": ["yes", "no"],
        "sides": sides,
        "reading_s": 2,
        "seconds": 4,
    }


@pytest.mark.parametrize("time", [100.0, 5e5, 3.0], ids=["our clock", "a later clock", "an earlier clock"])
def test_a_cue_lasts_its_seconds(clock, time):
    intent = Intent(clock=clock)
    intent.publish({"type": "status", "time": time})
    intent.publish(cue("left", time))
    intent.publish(cue("right", time - 20))
    assert doing(intent, clock, 100, 102.9, 103.1) == ["left", "left", "rest"]


def test_a_trial_that_is_judged_early_ends_but_not_the_next_one(clock):
    intent = Intent(clock=clock)
    intent.publish(cue("left"))
    for clock.now, task in [(100.2, "left"), (102, "rest")]:
        intent.publish({"type": "trial", "task": "left", "time": clock.now})
        assert intent.task() == task


@pytest.mark.parametrize(("want", "task"), [(None, "right"), ("no", "left"), ("perhaps", "rest")])
def test_in_a_round_they_read_and_then_go_for_their_option(clock, want, task):
    intent = Intent(want=want, clock=clock)
    intent.publish(round_of({"left": ["no"], "right": ["yes"]}))
    assert doing(intent, clock, 101.9, 102.1, 104) == ["rest", task, task]
    intent.publish({"type": "choice", "time": 104.0})
    assert intent.task() == "rest"


def test_a_fast_replay_reads_and_acts_faster(clock):
    intent = Intent(speed=4, clock=clock)
    intent.publish(round_of({"left": ["yes"], "rest": ["no"]}))
    assert doing(intent, clock, 100.4, 100.6, 101.4, 101.6) == ["rest", "left", "left", "rest"]


def test_a_cue_that_comes_both_ways_is_one_and_a_late_one_undoes_nothing(clock):
    intent, orders = Intent(clock=clock), []
    intent.on_order = lambda *order: orders.append(order)
    intent.marker(100.0, "left")
    intent.publish(cue("left", seconds=6))
    intent.marker(100.0, "left")
    intent.marker(99.0, "rest")
    assert doing(intent, clock, 105, 107) == ["left", "rest"]
    assert orders == [(100.0, "left")]


def test_a_script_outranks_the_cues(clock):
    intent = Intent(clock=clock)
    intent.publish(cue("left", seconds=9))
    assert carry_out(intent, "right 2")
    assert doing(intent, clock, 101, 103) == ["right", "left"]
    assert carry_out(intent, "right")
    assert doing(intent, clock, 500) == ["right"]
    assert carry_out(intent, "rest")
    intent.publish(cue("left", time=500))
    assert doing(intent, clock, 501) == ["rest"]
    assert carry_out(intent, "follow")
    assert doing(intent, clock, 502, 504) == ["left", "rest"]
    assert carry_out(intent, "want more tea")
    assert not any(carry_out(intent, line) for line in ("feet", "left soon", "left -1", "left nan", "want"))
    assert (intent.task(), intent.want) == ("rest", "more tea")


def test_several_wants_are_taken_in_turn_and_a_sentence_is_written(clock):
    intent = Intent(want="write", clock=clock)
    assert carry_out(intent, "then hi")
    assert carry_out(intent, "then sleep")

    def goes_for(*options):
        sides = {"left": options[:1], "right": options[1:]}
        intent.publish(round_of(sides) | {"options": options, "time": clock.now})
        return doing(intent, clock, clock.now + 3) == ["left"]

    for option, want in [("no", "write"), ("write", "hi")]:
        intent.publish({"type": "choice", "time": clock.now, "option": option})
        assert intent.want == want
    for text, wanted in [("", "h"), ("hx", "<delete>"), ("h", "hi"), ("hi ", "<done>")]:
        intent.publish({"type": "text", "time": clock.now, "text": text, "done": False})
        assert goes_for(wanted, *{"h", "i", "<delete>", "<done>"} - {wanted})
    intent.publish({"type": "text", "time": clock.now, "text": "hi ", "done": True})
    assert intent.want == "sleep"


def test_a_task_gets_the_arrow_of_its_name():
    assert arrow_tasks(["feet", "left", "tongue"]) == {"right": "feet", "left": "left", "up": "tongue"}
