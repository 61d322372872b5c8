import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import Decoder, load_model
from bci_online.base.messages import State
from bci_online.decoding.announcer import Announcer
from bci_online.engine.engine import Hop, Options
from bci_online.model.manifest import CommandRule
from bci_online.selection.rule import NONE, Rule
from tests.model.test_bundle import FORMAT_1
from tests.support.signals import decode, of

SETTINGS = CommandRule(threshold=0.3, smoothing_s=0.5, refractory_s=1)
LEFT, RIGHT, REST = np.array([0.9, 0.1, 1.0]), np.array([0.1, 0.9, 1.0]), np.array([0.5, 0.5, 0.1])


def played(*spells, repeat=False):
    """The commands, as (seconds, task), for spells of (probabilities, seconds)."""
    rule, hops = (
        Rule(SETTINGS, len(spells[0][0]) - 1, 0.05, repeat),
        [p for p, s in spells for _ in range(round(20 * s))],
    )
    return [(hop / 20, task) for hop, chances in enumerate(hops) if (task := rule.step(chances)) != NONE]


def test_a_held_thought_fires_once_and_again_after_rest_or_another_task():
    assert [task for _, task in played((LEFT, 60))] == [0]
    assert [task for _, task in played((LEFT, 4), (REST, 3), (LEFT, 4), (RIGHT, 4), (LEFT, 4))] == [0, 0, 1, 0]


def test_the_rebound_after_one_hand_does_not_fire_the_other():
    rebound = np.array([0.25, 0.75, 1.0])
    assert [task for _, task in played((REST, 4), (rebound, 2))] == [1]
    assert [task for _, task in played((LEFT, 4), (rebound, 2), (REST, 3))] == [0]


def test_repeats_need_imagery_and_wait_out_the_refractory_time():
    rule = Rule(SETTINGS.model_copy(update={"threshold": 0.5}), 2, 0.05, repeat=True)
    assert {rule.step(np.array([0.0, 1.0, 0.3])) for _ in range(200)} == {NONE}
    rule.reset()
    # 0.8 (1 - exp(-t / 0.5)) passes 0.5 at 0.49 s.
    assert [hop for hop in range(70) if rule.step(LEFT) == 0] == [9, 39, 69]
    assert rule.confidence == pytest.approx(0.9)


def test_one_task_is_a_switch_and_four_need_a_clear_leader():
    on, off = np.array([1.0, 0.9]), np.array([1.0, 0.2])
    assert len(played((off, 5), (on, 3), (off, 5), (on, 3))) == 2
    assert not played((np.array([0.45, 0.45, 0.05, 0.05, 1.0]), 10))
    assert [task for _, task in played((np.array([0.1, 0.1, 0.7, 0.1, 1.0]), 10))] == [2]


def test_a_rehearsal_is_the_live_rule():
    chances = np.random.default_rng(0).uniform(size=(30, 3)).repeat(30, axis=0)
    chances[:, 1] = 1 - chances[:, 0]
    live = Rule(SETTINGS, 2, 0.05, repeat=False)
    fired = Rule(SETTINGS, 2, 0.05, repeat=False).simulate(chances, np.ones(len(chances), bool), SETTINGS.threshold)
    assert fired.tolist() == [live.step(row) for row in chances]
    assert (fired != NONE).any()


def assert_one_release_each(messages):
    held, state = None, None
    for message in messages:
        if message["type"] == "command":
            assert (held, state) == (None, "decoding")
            held = message["label"]
        elif message["type"] == "release":
            assert message["label"] == held
            held = None
        elif message["type"] == "status":
            state = message["state"]
        elif message["type"] == "score" and state != "decoding":
            assert message["held"] is None
    assert held is None


@settings(max_examples=15)
@given(
    faults=st.lists(st.tuples(st.integers(100, 900), st.sampled_from(["nan", "gap", "flat", "spike"])), max_size=6),
    repeat=st.booleans(),
)
def test_every_command_gets_one_release_whatever_the_faults(model, held_out, faults, repeat):
    decoder, signal = (
        Decoder(model, held_out.channels, repeat=repeat, sensitivity=2, allow_unusable=True),
        held_out.signal.T,
    )
    messages, at = decoder.push(signal[:1400]), 1400
    for length, fault in faults:
        messages += decoder.push(signal[at : at + length])
        at += length
        if fault == "gap":
            decoder.reset()
        else:
            messages += decoder.push({"nan": np.nan, "flat": 0, "spike": 1e4}[fault] * signal[at : at + 40])
    decoder.reset()
    messages += decoder.push(signal[:8])
    assert of(messages, "command")
    assert_one_release_each(messages)


@given(steps=st.lists(st.sampled_from([*State, "fire 0", "fire 1", "withheld", "hold", "let go"]), max_size=40))
def test_the_announcer_pairs_them_through_pauses_losses_and_withheld_commands(steps):
    announcer, held, state = Announcer("run", load_model(FORMAT_1), Options()), NONE, State.DECODING
    messages = announcer.status(state, "", 0.0, [])
    for step in [*steps, State.STOPPED]:
        if isinstance(step, State):
            state = step
            messages += announcer.status(state, "", 0.0, [])
            continue
        fired = {"fire 0": 0, "fire 1": 1, "withheld": 0}.get(step, NONE)
        held = NONE if step == "let go" else held if step == "hold" else fired
        hop = Hop(1, State.DECODING, "", True, [0.5, 0.5, 1.0], [0.0, 0.0], fired, 0.9, held, 0.0, ())
        messages += announcer.hop(hop, 1, 0.0, state is State.DECODING and step != "withheld")
    assert_one_release_each(messages)


def test_new_models_fire_once_a_trial_and_repeat_on_request(models, held_out):
    once, repeating = (decode(models["default"], held_out.signal.T, held_out.channels, repeat=r) for r in (False, True))
    assert 12 <= len(of(once, "command")) <= 17
    assert len(of(repeating, "command")) > 1.3 * len(of(once, "command"))
    first, end = of(once, "command")[0], of(once, "release")[0]
    between = [score["held"] for score in of(once, "score") if first["sample"] <= score["sample"] < end["sample"]]
    assert set(between) == {first["label"]}
    assert np.mean([score["held"] is not None for score in of(once, "score")]) > 0.25
