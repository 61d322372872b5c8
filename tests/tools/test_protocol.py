from collections import Counter

import pytest

from bci_online import InputError
from bci_online.tools.record.protocol import load_protocol


def test_the_protocol_is_balanced_and_shuffled():
    orders = [load_protocol().order() for _ in range(2)]
    assert orders[0] != orders[1]
    assert Counter(orders[0]) == {"left": 30, "right": 30}
    assert [orders[0][:stop].count("left") for stop in (10, 30, 60)] == [5, 15, 30]


@pytest.mark.parametrize(
    ("tasks", "cued_rest", "rest"),
    [(["right"], False, 7), (["hands", "feet"], False, 0), (["left", "right", "feet", "sing"], True, 4)],
)
def test_any_tasks_with_their_rest(tasks, cued_rest, rest):
    order = load_protocol({"tasks": tasks, "cued_rest": cued_rest, "trials_per_hand": 7}).order()
    assert Counter(order) == Counter(dict.fromkeys(tasks, 7), rest=rest)


@pytest.mark.parametrize("tasks", [[], ["rest"], list("abcde"), ["feet=T1"], ["two words"], "feet", ["feet", "feet"]])
def test_impossible_tasks_are_refused(tasks):
    with pytest.raises(InputError):
        load_protocol({"tasks": tasks})
