"""`Decoder.choose`, in closed loop with the simulated person."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, InputError, starter_model
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from benchmarks.choices import ask
from tests.learning.test_learning import CAP, RATE, learnt, sitting
from tests.support.signals import of


@pytest.fixture(scope="module")
def trained():
    return learnt(starter_model(CAP, RATE), sitting(1, 24))[1]


def person(day=2):
    return SimulatedPerson(day, RATE, CAP, skill=CLEAR)


def test_the_wanted_option_is_chosen_and_idling_gives_none(trained):
    decoder, player = Decoder(trained, CAP, RATE), person()
    assert [ask(decoder, player, n, 0.95, wanted)["option"] for n, wanted in [(2, 1), (8, 5), (2, 0)]] == list("150")
    idle = ask(decoder, player, 2, 0.95, None)
    assert idle["option"] is None
    assert "Nobody" in idle["reason"]


def test_someone_whose_imagery_shows_late_gets_longer_rounds(trained):
    def first_round(model, reading_s=2):
        decoder = Decoder(model, CAP, RATE)
        decoder.choose(["yes", "no"], reading_s=reading_s)
        return of(decoder.push(person().generate(6 * RATE, None)), "round")[0]

    def blind(when):
        """The model, had its record's windows at these times been noise."""
        scores = trained.record.by_expert.copy()
        scores[when] = np.random.default_rng(0).permutation(scores[when])
        return replace(trained, record=replace(trained.record, by_expert=scores))

    times = trained.record.times
    assert first_round(blind(times < 2))["seconds"] == 3.5
    assert first_round(blind(times > 1.75))["seconds"] == 1.75
    between = [blind(times > until) for until in np.arange(1.75, 2.5, 0.1)]
    quick, dear = ([first_round(model, reading_s)["seconds"] for model in between] for reading_s in (2, 30))
    assert sum(dear) > sum(quick), "a long reading makes a long round worth it sooner"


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
    assert (choice["option"], choice["reason"]) == (None, "The choice was cancelled.")


def test_an_untrained_model_says_why_it_has_no_answer():
    choice = ask(Decoder(starter_model(CAP, RATE), CAP, RATE), person(), 2, 0.95, 0)
    assert (choice["option"], choice["rounds"]) == (None, 0)
    assert "Train" in choice["reason"]


def test_swapped_leads_withdraw_usable_with_the_reason_and_no_choice_is_made(trained):
    mirrored = [{"3": name[:-1] + "4", "4": name[:-1] + "3"}.get(name[-1], name) for name in CAP]
    messages, model = learnt(trained, sitting(2, 10), mirrored)
    assert trained.usable
    assert not of(messages, "trial")[-1]["usable"]
    assert any("swapped" in warning for warning in of(messages, "status")[-1]["warnings"])
    assert "stopped working" in ask(Decoder(model, CAP, RATE), person(), 2, 0.95, 0)["reason"]
