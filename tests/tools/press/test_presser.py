"""The logic, on plain lists of messages."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import InputError
from bci_online.tools.press.cli import parse_pairs
from bci_online.tools.press.presser import SILENCE_S, Presser

KEYS = {"left": "a", "right": "d"}


def status(state="decoding", **more):
    return {"type": "status", "state": state, "usable": True, "tasks": [*KEYS], **more}


def command(label):
    return {"type": "command", "label": label}


def release(label):
    return {"type": "release", "label": label}


def score(**fields):
    return {"type": "score", "held": None, "axis": 0.0, **fields}


class Player:
    """Plays a script of messages, pauses in seconds and "suspend". `log` has each press (+) and release (-)."""

    def __init__(self, **options):
        self.log, self.now, self.sample, self.pointer = [], 0.0, 0, (0, 0)
        self.presser = Presser(KEYS, self, lambda text: None, **options)

    def press(self, key):
        self.log.append(f"+{key}")

    def release(self, key):
        self.log.append(f"-{key}")

    def move(self, right, down):
        self.pointer = self.pointer[0] + right, self.pointer[1] + down

    def play(self, *script):
        for step in script:
            self.sample += 1
            if step == "suspend":
                self.presser.toggle_suspended()
            elif isinstance(step, dict):
                self.presser.hear({"run": "one", "sample": self.sample} | step, self.now)
            else:
                self.now += step
                self.presser.tick(self.now)
        return " ".join(self.log)


def holding():
    player = Player(hold=True)
    assert player.play(status(), command("left"), 0.5, score(held="left"), status()) == "+a"
    return player


def test_a_command_taps_its_key_for_long_enough_to_be_seen():
    player = Player()
    assert player.play(status(), command("left"), 0.05) == "+a"
    assert player.play(0.06) == "+a -a"
    assert player.play(command("right"), command("right"), 0.2, command("feet")) == "+a -a +d -d +d -d"


def test_a_hold_lasts_as_long_as_the_task():
    assert holding().play(*[1.0, status(), score(held="left"), release("right")] * 30) == "+a"


@pytest.mark.parametrize(
    "ending",
    [
        release("left"),
        score(held=None),
        score(held="right"),
        command("feet"),
        *map(status, ["bad_signal", "paused", "lost", "stopped", "warming_up", "a later release's state"]),
        status(run="two"),
        SILENCE_S + 0.01,
        "suspend",
    ],
    ids=str,
)
def test_what_ends_a_hold_and_only_a_command_begins_one(ending):
    player = holding()
    assert player.play(ending) == "+a -a"
    assert player.play(status(), score(held="left"), release("left")) == "+a -a"


def test_scores_without_a_status_are_silence():
    assert holding().play(*[0.2, score(held="left")] * 8, command("right")) == "+a -a"


def test_another_task_takes_over():
    assert holding().play(command("right"), release("left"), 0.5) == "+a -a +d"


def test_a_release_right_after_its_command_still_makes_a_tap():
    player = Player(hold=True)
    assert player.play(status(), command("left"), release("left"), score(held=None), 0.05) == "+a"
    assert player.play(0.06, command("left")) == "+a -a +a"


def test_the_score_of_the_commands_own_window_ends_nothing():
    assert Player(hold=True).play(status(), command("left") | {"sample": 9}, score(held=None, sample=9), 0.5) == "+a"


def moved(*script):
    player = Player(velocity=(100, 0))
    player.play(*script)
    return player.pointer


def test_the_pointer_moves_in_proportion_to_the_axis_however_slowly():
    assert moved(status(), *[score(axis=1), 0.125] * 8) == (100, 0)
    assert moved(status(), *[score(axis=-1 / 32), 0.125] * 8) == (-3, 0)
    assert moved(status(), *[score(axis=0), 0.125] * 8) == (0, 0)


@pytest.mark.parametrize(
    "guard", [status("paused"), status(usable=False), status("lost", run="two"), "suspend", SILENCE_S + 0.01], ids=str
)
def test_the_pointer_stops_for_whatever_stops_a_key(guard):
    assert moved(status(), score(axis=1), 0.125, guard, *[0.125, score(axis=1)] * 4) == (12, 0)


def test_the_pointer_stops_soon_after_the_last_score_and_a_backlog_does_not_throw_it():
    assert moved(status(), score(axis=1), *[0.125] * 8) == (25, 0)
    assert moved(status(), 1.0, *[score(axis=1)] * 20, score(axis=0), 0.125) == (0, 0)


@pytest.mark.parametrize(
    "before", [[], [status("paused")], [status(), 2.0], [status(), "suspend"], [status(run="earlier")]], ids=str
)
def test_a_command_counts_only_after_a_fresh_status_of_decoding(before):
    assert Player().play(*before, command("left")) == ""


def test_it_goes_on_after_silence_and_after_suspension():
    assert Player().play(status(), 9.0, "suspend", status(), "suspend", command("left")) == "+a"


def test_it_lets_go_and_waits_while_the_model_is_not_usable():
    script = [status(), command("left"), status(usable=False), command("right"), status(usable=False)]
    assert Player(hold=True).play(*script) == "+a -a"
    assert Player(hold=True).play(*script, status(), score(held="right"), command("left")) == "+a -a +a"


def test_a_model_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="--allow-unusable"):
        Player().play(status(usable=False))
    assert Player(allow_unusable=True).play(status(usable=False), command("left")) == "+a"
    with pytest.raises(InputError, match=r"no task left\. Its tasks are right, feet"):
        Player().play(status(tasks=["right", "feet"]))


LABELS = st.sampled_from(["left", "right", "feet"])
STEPS = st.one_of(
    st.sampled_from([status(), status(), status("lost"), status(run="two"), score(), score(held=None), "suspend"]),
    LABELS.map(command),
    LABELS.map(release),
    st.floats(0, 2),
)


@settings(max_examples=200)
@given(script=st.lists(STEPS, max_size=40), hold=st.booleans())
def test_whatever_comes_one_key_at_most_is_down_and_silence_lets_go(script, hold):
    player = Player(hold=hold)
    player.play(status(), command("left"), *script, SILENCE_S + 0.01)
    presses, releases = player.log[::2], player.log[1::2]
    assert set(presses) <= {"+a", "+d"}
    assert releases == [press.replace("+", "-") for press in presses]


def test_pairs_are_read_and_mistakes_named():
    assert parse_pairs(["left=A", "feet=Space", "sing=="], "f8") == {"left": "a", "feet": "space", "sing": "="}
    for pairs, message in (
        (["left"], "like left=a"),
        (["=a"], "like left=a"),
        (["rest=a"], "no command"),
        (["left=a", "left=b"], "twice"),
        (["left=F8"], "--suspend"),
    ):
        with pytest.raises(InputError, match=message):
            parse_pairs(pairs, "f8")
