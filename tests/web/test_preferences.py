import pytest

from bci_online import InputError
from bci_online.web.preferences import Preferences


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"phrases": list("abcdefghijklmnopq")}, "has 17"),
        ({"phrases": ["Tea", "Tea"]}, "twice"),
        ({"phrases": ["More tea", "more  TEA"]}, "looks like"),
        ({"phrases": ["Tea", "\u0422\u0435\u0430"]}, "looks like"),
        ({"phrases": ["Caf\u00e9", "Cafe\u0301"]}, "looks like"),
        ({"phrases": ["Tea", "Tea\u200d"]}, "looks like"),
        ({"phrases": ["Tea", " "]}, "number 2 is blank"),
        ({"phrases": ["\u3164"]}, "is blank"),
        ({"phrases": ["T\u200bea"]}, "invisible"),
        ({"phrases": ["\u202eon"]}, "invisible"),
        ({"groups": {"Pain": ["Head", "head"]}}, "looks like"),
        ({"groups": {"Pain": []}}, "has no phrases"),
        ({"reading_s": 0}, "reading_s"),
        ({"language": "../en"}, "language"),
        ({"phrases": ["x" * 41, "Tea"]}, "1 to 40"),
        ({"phrases": ["\ud83d", "Tea"]}, "phrases|invisible"),
        ({"phrases": [1, 2]}, "phrases"),
        ({"goal": "fly"}, "goal"),
        ({"colour": "red"}, "colour"),
        (None, "which preferences"),
    ],
)
def test_a_bad_preference_is_refused_with_its_cause(changes, said):
    with pytest.raises(InputError, match=said):
        Preferences().changed(changes)


def test_a_hand_is_trained_only_while_that_is_the_goal():
    preferences = Preferences().changed({"goal": "hand", "hand": "left"})
    assert (preferences.trained_hand, preferences.changed({"goal": "play"}).trained_hand) == ("left", None)


def test_phrases_that_an_earlier_release_stored_open_whole_and_hinder_no_other_preference():
    stored = '{"slow_reading": true, "phrases": ["Tea", "tea", "\\u202eon", "Look:"]}'
    preferences = Preferences.model_validate_json(stored).changed({"sound": True})
    assert (preferences.phrases, preferences.reading_s) == (("Tea", "tea", "\u202eon", "Look:"), 7.5)
