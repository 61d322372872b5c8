"""The speaking dialogue, with a script in place of the decoder."""

import pytest

from bci_online import InputError
from bci_online.selection.choice import CANCELLED, NO_SIGNAL, NOBODY, REVERSED
from bci_online.selection.choice_request import read_choice
from bci_online.web.catalogue import Catalogue
from bci_online.web.dialogue import CALLED, Call, Dialogue, Request
from bci_online.web.preferences import Preferences
from bci_online.web.transcript import Transcript, Utterance, read_transcript
from bci_online.web.watch import NOT_PROVEN, PATIENCE_S, SILENCE_S


class Script:
    def __init__(self, transcript=None, **preferences):
        preferences = Preferences(**preferences)
        self.dialogue = Dialogue(transcript or Transcript(), preferences, Catalogue(preferences.language))
        self.transcript, self.now, self.effects = self.dialogue.transcript, 0.0, []
        if not transcript:
            self.dialogue.start()
        self.wait(1)

    def send(self, kind, **fields):
        self.effects += self.dialogue.take({"type": kind, "time": self.now, **fields})

    def wait(self, seconds, state="decoding", usable=True):
        for _ in range(round(seconds)):
            self.now += 1
            self.send("status", state=state, reason="Mend the cable.", usable=usable)

    def pick(self, *options, reason=""):
        for option in options:
            assert option is None or option in read_choice(self.request.value).options
            self.send("choice", option=option, reason=reason)
            self.wait(3)

    def write(self, text, done=False, reason=""):
        assert self.request.action == "write"
        self.send("choice", option=None if reason else text[-1:], reason=reason)
        self.send("text", text=text, done=done, reason=reason)
        self.wait(3)

    def restarted(self):
        return Script(Transcript.model_validate_json(self.transcript.model_dump_json()))

    def of(self, kind):
        return [effect for effect in self.effects if isinstance(effect, kind)]

    @property
    def request(self):
        return self.of(Request)[-1]

    @property
    def options(self):
        return self.request.value["options"]

    @property
    def said(self):
        return [(each.text, each.withdrawn) for each in self.transcript.utterances]


def test_it_wakes_says_a_phrase_takes_it_back_and_sleeps():
    script = Script(groups={"Pain": ("My head", "My back")})
    assert script.options == ["Wake up"]
    script.pick("Wake up", "Yes", "Pain …", "(None of these)", "Pain …", "My back", "That was wrong", "That was wrong")
    assert script.said == [("Yes", False), ("My back", True), *[("That was wrong", False)] * 2]
    assert len(script.of(Utterance)) == 4
    script.pick("Sleep")
    assert (script.options, script.of(Call)) == (["Wake up"], [])


def test_it_sleeps_when_nobody_answers_and_then_calls_nobody():
    script = Script()
    script.pick("Wake up", "Call for help")
    script.pick(None, reason=NOBODY)
    assert (script.options, script.said, script.of(Call)) == (["Wake up"], [], [])


def test_what_is_used_often_gets_a_higher_prior_and_keeps_its_place():
    script = Script()
    script.pick("Wake up")
    before = read_choice(script.request.value)
    script.pick(*["No"] * 50)
    after = read_choice(script.request.value)
    assert after.options == before.options
    assert after.priors[1] > 3 * before.priors[1]
    assert min(after.priors) > min(before.priors) / 2


def test_a_call_is_confirmed_and_lasts_through_a_restart_until_a_carer_stops_it():
    script = Script()
    script.pick("Wake up", "Call for help", "No, go back", "Call for help")
    assert not script.of(Call)
    script.pick("Yes, call now", "That was wrong", "Sleep")
    assert script.of(Call) == [Call(True, CALLED)]
    script = script.restarted()
    script.dialogue.silence()
    script.wait(1)
    assert script.of(Call) == [Call(True, CALLED), Call(False, "")]


def test_an_unfinished_sentence_outlasts_a_restart_and_sleep_and_a_wrong_one_can_be_mended():
    script = Script()
    script.pick("Wake up", "Write")
    script.write("my l")
    script = script.restarted()
    assert script.request.value["text"] == "my l"
    script.write("my l", reason=NOBODY)
    script.pick("Wake up", "Write")
    assert script.request.value["text"] == ""
    script.write("", done=True)
    script.pick("Go on writing")
    assert script.request.value["text"] == "my l"
    script.write("my leg ", done=True)
    assert (script.said, script.transcript.draft) == ([("my leg", False)], "")
    script.pick("Write")
    assert script.request.value["sentences"] == ["my leg"]
    script.write("", done=True)
    script.pick("That was wrong", "Go on writing")
    assert (script.request.value["text"], script.request.value["sentences"]) == ("my leg", [])


def test_deleting_leaves_nothing_even_of_a_sentence_that_is_being_written():
    script = Script()
    script.pick("Wake up", "Yes", "Write")
    script.write("secret")
    script.dialogue.forget()
    script.wait(1)
    assert script.request.action == "cancel"
    script.send("text", text="secret", done=False, reason=CANCELLED)
    script.wait(3)
    assert (script.said, script.transcript.draft, script.request.value["text"]) == ([], "", "")


def test_a_lost_amplifier_calls_the_carer_and_the_dialogue_comes_back_to_its_place():
    script = Script()
    script.pick("Wake up", "Phrases …")
    offered = script.options
    script.wait(PATIENCE_S - 1, "lost")
    assert not script.of(Call)
    script.wait(3, "lost")
    script.send("choice", option=None, reason=NO_SIGNAL)
    script.wait(15)
    assert script.of(Call) == [Call(True, "Mend the cable."), Call(False, "")]
    assert [request.value["options"] for request in script.of(Request)[-2:]] == [offered] * 2


def test_a_signal_that_keeps_dropping_out_calls_but_a_cough_now_and_then_does_not():
    for good_s, calls in ((30, False), (4, True)):
        script = Script()
        for _ in range(20):
            script.wait(2, "bad_signal")
            script.wait(good_s)
        assert bool(script.of(Call)) is calls


def test_a_model_that_stops_working_calls_and_calls_again_if_nothing_is_mended():
    script = Script()
    script.wait(PATIENCE_S + 1, usable=False)
    script.dialogue.silence()
    script.wait(SILENCE_S - 1, usable=False)
    assert script.of(Call) == [Call(True, NOT_PROVEN), Call(False, "")]
    script.wait(2, usable=False)
    assert script.of(Call)[-1].calling


def test_a_person_who_tries_to_wake_it_in_vain_gets_the_carer():
    script = Script()
    script.pick(None, None, reason=REVERSED)
    assert not script.of(Call)
    script.pick(None, reason=REVERSED)
    assert script.of(Call) == [Call(True, REVERSED)]


def test_another_programs_answer_is_not_the_persons_word():
    script = Script()
    script.pick("Wake up")
    script.dialogue.refused("A choice is still open.")
    script.send("choice", option="Yes", reason="")
    script.wait(3)
    assert (script.said, script.options[0]) == ([], "Yes")


def test_a_single_question_is_listed_with_its_time_and_starts_no_speaking():
    script = Script(Transcript())
    script.dialogue.ask(["Yes", "No"])
    script.wait(1)
    script.pick("No")
    assert (script.said, len(script.of(Request))) == ([("No", False)], 1)
    assert script.transcript.utterances[0].time.tzinfo


def test_the_menus_and_the_shipped_phrases_are_translated_and_the_familys_own_are_not():
    script = Script(language="fr", phrases=("Thank you", "Stop"))
    script.pick("Réveiller", "Phrases …")
    assert script.options == ["Merci", "Stop", "(Aucune de celles-ci)"]


def test_a_transcript_that_cannot_be_read_is_named(tmp_path):
    (path := tmp_path / "speech.json").write_text('{"draft": ')
    with pytest.raises(InputError, match=r"speech\.json cannot be read"):
        read_transcript(path)
