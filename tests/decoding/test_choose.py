"""`Decoder.choose` and `Decoder.write`, in closed loop with the simulated person."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest

from bci_online import Decoder, InputError, starter_model
from bci_online.base.messages import State
from bci_online.learning.choosing import Chooser
from bci_online.selection.choice import CANCELLED, NO_SIGNAL, NOBODY, REVERSED, UNTRAINED
from bci_online.selection.choice_request import read_choice
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from bci_online.tools.person.offline import follow
from tests.learning.test_learning import CAP, RATE, learnt, sitting
from tests.support.signals import of


@pytest.fixture(scope="module")
def trained():
    return learnt(starter_model(CAP, RATE), sitting(1, 24))[1]


def person(day=2):
    return SimulatedPerson(day, RATE, CAP, skill=CLEAR)


def ask(decoder, player, options, want, limit_s=600):
    decoder.choose(options, 0.995)
    return next((m for m in follow(decoder, player, want, limit_s) if m["type"] == "choice"), None)


def test_the_wanted_option_is_chosen_and_idling_gives_none(trained):
    decoder, player = Decoder(trained, CAP, RATE), person()
    asked = [("ab", "b"), ("abcdefgh", "f"), ("ab", "a")]
    assert [ask(decoder, player, list(options), want)["option"] for options, want in asked] == list("bfa")
    idle = ask(decoder, player, ["a", "b"], "neither")
    assert (idle["option"], idle["reason"]) == (None, NOBODY)


def test_one_option_waits_until_the_person_follows(trained):
    decoder, player = Decoder(trained, CAP, RATE), person()
    assert ask(decoder, player, ["wake"], "sleep", 200) is None
    assert next(m for m in follow(decoder, player, "wake", 120) if m["type"] == "choice")["option"] == "wake"


def test_a_person_who_does_the_other_task_gets_no_answer_and_the_reason(trained):
    class Contrary(SimulatedPerson):
        def generate(self, n_samples, task):
            return super().generate(n_samples, {"left": "right", "right": "left"}.get(task, task))

    decoder, player = Decoder(trained, CAP, RATE), Contrary(2, RATE, CAP, skill=CLEAR)
    for options in (["yes", "no"], ["yes", "no"], ["yes"]):
        choice = ask(decoder, player, options, "yes")
        assert (choice["option"], choice["reason"]) == (None, REVERSED)


@pytest.mark.slow
def test_a_sentence_is_written_and_nobody_answering_keeps_the_text(trained):
    decoder, player = Decoder(trained, CAP, RATE), person()
    decoder.write("de")
    texts = (m for m in follow(decoder, player, "ich üb", 900) if m["type"] == "text")
    assert next(m for m in texts if m["done"] or m["reason"])["text"].strip() == "ich üb"
    decoder.write("en", text="my le")
    (text,) = of(decoder.push(player.generate(120 * RATE, None)), "text")
    assert (text["text"], text["done"], text["reason"]) == ("my le", False, NOBODY)


def test_someone_whose_imagery_shows_late_gets_longer_rounds(trained):
    def task_s(blind):
        """Of the model, had its record's windows at these times been noise."""
        scores = trained.record.by_expert.copy()
        scores[blind] = np.random.default_rng(0).permutation(scores[blind])
        record = replace(trained.record, by_expert=scores, by_phase=0 * trained.record.by_phase)
        decoder = Decoder(replace(trained, record=record), CAP, RATE)
        decoder.choose(["yes", "no"])
        return of(decoder.push(person().generate(6 * RATE, None)), "round")[0]["seconds"]

    assert (task_s(trained.record.times < 2), task_s(trained.record.times > 1.75)) == (3.5, 1.75)


def test_how_the_samples_are_chunked_changes_nothing(trained):
    signal, heard = sitting(2, 4).signal.T, []
    for chunks in (1, 97):
        decoder = Decoder(trained, CAP, RATE)
        decoder.choose(np.array(list("abcdefgh")), priors=np.arange(1, 9))
        messages = [message for chunk in np.array_split(signal, chunks) for message in decoder.push(chunk)]
        heard.append(of(messages, "round") + of(messages, "choice"))
    assert len(heard[0]) > 3
    assert heard[0] == heard[1]


def test_lost_samples_void_the_round_and_cancel_ends_the_choice(trained):
    decoder, player = Decoder(trained, CAP, RATE), person()
    decoder.push(player.generate(6 * RATE, None))
    decoder.choose(["yes", "no"])
    with pytest.raises(InputError, match="cancel"):
        decoder.choose(["a", "b"])
    (first,) = of(decoder.push(player.generate(RATE, None)), "round")
    decoder.reset()
    (second,) = of(decoder.push(player.generate(2 * RATE, None)), "round")
    assert (first["number"], second["number"]) == (1, 2)
    decoder.cancel()
    (choice,) = of(decoder.push(player.generate(5 * RATE, None)), "choice")
    assert (choice["option"], choice["reason"]) == (None, CANCELLED)


def test_an_untrained_model_says_why_it_has_no_answer():
    choice = ask(Decoder(starter_model(CAP, RATE), CAP, RATE), person(), ["a", "b"], "a")
    assert (choice["option"], choice["rounds"], choice["reason"]) == (None, 0, UNTRAINED)


def test_swapped_leads_withdraw_usable_with_the_reason_and_no_choice_is_made(trained):
    mirrored = [{"3": name[:-1] + "4", "4": name[:-1] + "3"}.get(name[-1], name) for name in CAP]
    messages, model = learnt(trained, sitting(2, 10), mirrored)
    assert trained.usable
    assert not of(messages, "trial")[-1]["usable"]
    assert "stopped working" in ask(Decoder(model, CAP, RATE), person(), ["a", "b"], "a")["reason"]


@pytest.mark.parametrize(
    ("state", "options", "reasons"),
    [
        (State.LOST, "ab", [NO_SIGNAL]),
        (State.BAD_SIGNAL, "ab", [NO_SIGNAL]),
        (State.PAUSED, "ab", []),
        (State.LOST, "a", []),
    ],
)
def test_a_minute_without_signal_ends_a_choice_but_not_a_pause_or_waking(trained, state, options, reasons):
    chooser = Chooser(trained)
    chooser.begin(read_choice(list(options)))
    assert not any(chooser.follow(state, 5000.0 + second) for second in range(60))
    assert [
        fields["reason"] for second in range(60, 70) for _, fields in chooser.follow(state, 5000.0 + second)
    ] == reasons


def test_after_a_long_loss_of_signal_the_direction_is_checked_again(trained):
    decoder, player = Decoder(trained, CAP, RATE), person()

    def checks():
        decoder.choose(["a", "b"])
        messages = list(takewhile(lambda m: m["type"] != "choice", follow(decoder, player, "a", 300)))
        return any(["a", "b"] in m["sides"].values() for m in messages if m["type"] == "round")

    assert [checks(), checks()] == [True, False]
    decoder.push(np.zeros((20 * RATE, len(CAP))))
    assert checks()
