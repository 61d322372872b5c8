"""After a block: whether it works yet, and what to try next."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from bci_online.base.tasks import HANDS
from bci_online.daemon.frames import PROMISING_AUC
from bci_online.model.manifest import Expectation, Scores

FAIR_TRY, LONG_TRY = 10, 25  # trials of each task before other tasks are suggested; and even if it looks promising
FEEL_IT = "Feel the movement from inside rather than picture it, and keep it up until the cue goes."


@dataclass(frozen=True)
class Verdict:
    """`next` is "play", "train", or "switch" to the tasks of `switch_to`."""

    headline: str
    sentences: list[str]
    next: str
    switch_to: Sequence[str] = ()


def judge_progress(tasks: Sequence[str], scores: Scores) -> Verdict:
    """`scores` are the model's running ones, all made before learning."""
    trials = min(scores.trials.get(task, 0) for task in tasks)
    if scores.auc is None:
        return Verdict("Too early to tell", ["It takes five good trials of each cue. Train another block."], "train")
    measure = f"Its score (AUC) is {scores.auc:.2f}, where 0.5 is guessing and 1 is perfect."
    if scores.usable:
        sentences = [f"The decoder beats chance. {measure}", _expectation(scores.expect), scores.advice or ""]
        return Verdict("It works", list(filter(None, sentences)), "play")
    if scores.auc >= PROMISING_AUC and trials < LONG_TRY:
        return Verdict("Promising", [measure, "That could still be luck. One more block should tell."], "train")
    if trials < FAIR_TRY:
        return Verdict("Not yet", [f"{measure} That is common after one block.", FEEL_IT], "train")
    other, why = _other_way(tasks, scores)
    return Verdict("Not with these tasks, so far", [measure, why], "switch", other)


def _expectation(expect: Expectation | None) -> str:
    if not expect or expect.correct is None:
        return "Few tries reach a command so far. Train on, or raise the sensitivity when you play."
    sentence = f"Expect a command on {expect.answered:.0%} of your tries, {expect.correct:.0%} of them the right one"
    if expect.false_per_minute is not None:
        sentence += f", and {expect.false_per_minute:.1f} false commands a minute at rest"
    return sentence.replace("%", " %") + "."


def _other_way(tasks: Sequence[str], scores: Scores) -> tuple[Sequence[str], str]:
    if len(tasks) > 2 and (confusion := scores.confusion):

        def mix_ups(pair: tuple[str, str]) -> float:
            a, b = pair
            return (confusion[a][b] + confusion[b][a] + 1) / (confusion[a][a] + confusion[b][b] + 1)

        pair = min(combinations(tasks, 2), key=mix_ups)
        return pair, f"Fewer tasks are easier, and {pair[0]} and {pair[1]} were mixed up least."
    if len(tasks) == 2:
        alone = "right" if "right" in tasks else tasks[0]
        if (scores.rest_auc or 0) >= PROMISING_AUC:
            return [alone], "It can tell effort from rest, but not one task from the other. Try one task as a switch."
        if tuple(tasks) == HANDS:
            return [alone], "Left against right is hard for most people at first. One hand against rest is easier."
        return [alone], "One task against rest is easier. Check the cap too."
    if tasks[0] in HANDS:
        return [
            "hands",
            "feet",
        ], "Check the cap, then try both hands against both feet, which suits some people better."
    return ["right"], "Check the cap, then try one hand, which is what most people manage first."
