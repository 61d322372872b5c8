import pytest

from bci_online import InputError
from bci_online.web.wishes import Wishes


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"phrases": ["Only one"]}, "2 to 16"),
        ({"phrases": list("abcdefghijklmnopq")}, "there are 17"),
        ({"phrases": ["Tea", "Tea"]}, "twice"),
        ({"phrases": ["Tea", " "]}, "number 2 has 0 letters"),
        ({"phrases": ["x" * 41, "Tea"]}, "1 to 40"),
        ({"phrases": ["\ud83d", "Tea"]}, "phrases"),
        ({"phrases": [1, 2]}, "phrases"),
        ({"goal": "fly"}, "goal"),
        ({"colour": "red"}, "colour"),
        (None, "which wishes"),
    ],
)
def test_a_bad_wish_is_refused_with_its_cause(changes, said):
    with pytest.raises(InputError, match=said):
        Wishes().changed(changes)


def test_a_hand_is_trained_only_while_that_is_the_goal():
    wishes = Wishes().changed({"goal": "hand", "hand": "left"})
    assert (wishes.trained_hand, wishes.changed({"goal": "play"}).trained_hand) == ("left", None)
