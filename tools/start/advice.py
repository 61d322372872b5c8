"""After a block: whether it works yet, and one thing to do next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from bci_online.base.tasks import HANDS, REST
from bci_online.daemon.frames import PROMISING_AUC
from bci_online.learning.usable import FIXED_ORDER
from bci_online.learning.verdict import SWAPPED
from bci_online.model.manifest import Scores
from bci_online.web.game import steers_freely
from bci_online.web.scoreboard import Count
from bci_online.web.wishes import Wishes

FAIR_TRY, LONG_TRY = 10, 25  # trials of each task before other tasks are suggested; and even if it looks promising
BLOCK = 5  # trials of each task
PROMISING_HITS, GOOD_HITS = 0.35, 0.55  # as `Standing.above_guessing`
LONG_SITTING = 65  # trials, after which most people tire
FEWEST_FOR_A_PROMISE = 10  # trials in this sitting
# Ways to make a movement easier to read. Each block that does not work gets the next one.
TIPS = {
    "imagine": (
        "Make the movement for real five times, if you can. In the next block, recall just how that felt.",
        "Imagine it stronger and quicker, about twice a second, from the moment that the picture comes.",
        "Imagine a movement that you know well, such as turning a key or kicking a ball, and keep to it.",
    ),
    "attempt": (
        "Start trying the moment that the picture comes, about once a second, and let go fully when it goes.",
        "Try with half your strength, so that your face, shoulders and other side stay loose.",
        "Have your helper move the limb for you five times. In the next block, try to make that same movement.",
    ),
}


@dataclass(frozen=True)
class Offer:
    """A button, and the page's request that it makes."""

    label: str
    action: str
    value: object = None


AGAIN = Offer("Train another block", "train")
CHECK = Offer("Check the cap", "step", "check")
PROGRESS = Offer("See your progress", "step", "progress")
ONWARDS = {"answer": Offer("Answer a question", "step", "answer"), "play": Offer("Play", "step", "play")}


@dataclass(frozen=True)
class Standing:
    """Where a person stands after a block."""

    tasks: Sequence[str]
    scores: Scores  # the model's running ones, all made before learning
    sitting: Count
    wishes: Wishes
    poor_electrodes: Sequence[str] = ()  # near the hand areas
    promise: str = ""  # of a yes or no

    @property
    def above_guessing(self) -> float:
        """Where this sitting's hits lie between guessing, at 0, and all."""
        guessing = 1 / max(len(self.tasks), 2)
        return (self.sitting.hits / max(self.sitting.trials, 1) - guessing) / (1 - guessing)

    @property
    def has_slipped(self) -> bool:
        """Whether it worked before, and has stopped."""
        return self.scores.doubt not in ("", FIXED_ORDER)


@dataclass(frozen=True)
class Verdict:
    """`advice` is the one next step, and the first of the `offers` takes it. `figures` are for the helper."""

    headline: str
    sentences: list[str]
    advice: str
    offers: list[Offer]
    works: bool = False
    figures: list[str] = field(default_factory=list)


def judge_progress(standing: Standing) -> Verdict:
    scores = standing.scores
    if scores.usable:
        return Verdict("It works", _promises(standing), *_onwards(standing), works=True, figures=_figures(standing))
    trials = min(scores.trials.get(task, 0) for task in standing.tasks)
    promising = not standing.has_slipped and (scores.auc or 0) >= PROMISING_AUC and trials < LONG_TRY
    promising = promising and standing.above_guessing >= PROMISING_HITS
    if scores.auc is None:
        headline, sentence = "Too early to tell", "It takes five good trials of each picture."
    elif promising:
        headline, sentence = "Promising", "It is not yet sure that this is more than luck."
    else:
        common = "That is common at first." if trials <= FAIR_TRY else "It takes some people several days."
        headline, sentence = "It cannot read you yet", f"So far your hits could be guesses. {common}"
        if standing.has_slipped:
            headline, sentence = "It reads you less well than before", "That happens on some days."
    step = _mend_the_cap(standing)
    if not step and (scores.auc is None or (promising and standing.above_guessing >= GOOD_HITS)):
        step = "Train another block, in just the same way.", [AGAIN]
    if not step and promising:
        step = _tip(standing.wishes, trials), [AGAIN]
    return Verdict(headline, [sentence], *(step or _another_way(standing, trials)), figures=_figures(standing))


def _promises(standing: Standing) -> list[str]:
    """From the same count as the hits that were shown."""
    total, promises = standing.sitting, [standing.promise]
    if total.trials >= FEWEST_FOR_A_PROMISE:
        promises.insert(0, f"In this sitting you have had {total.hits} hits in {total.trials} trials.")
    return [promise for promise in promises if promise]


def _onwards(standing: Standing) -> tuple[str, list[Offer]]:
    goal = standing.wishes.goal
    if goal == "hand":
        return "Rest for a minute, then practise on: in another block, or in the game.", [AGAIN, ONWARDS["play"]]
    if goal == "answer":
        return "Have someone ask you a question whose answer they know.", [ONWARDS["answer"], AGAIN]
    if steers_freely(standing.scores):
        return "Play the game. Free flight, where you steer unprompted, is open to you too.", [ONWARDS["play"], AGAIN]
    return "Play the game. It goes on learning you from every gate.", [ONWARDS["play"], AGAIN]


def _mend_the_cap(standing: Standing) -> tuple[str, list[Offer]] | None:
    if poor := standing.poor_electrodes:
        return f"Have the electrode {poor[0]} seen to: part the hair beneath it, and add gel.", [CHECK, AGAIN]
    if SWAPPED in standing.scores.warnings:
        return "Have the cap checked: its left and right leads may be swapped.", [CHECK, AGAIN]
    return None


def _another_way(standing: Standing, trials: int) -> tuple[str, list[Offer]]:
    tasks, wishes, total = standing.tasks, standing.wishes, standing.sitting
    if total.trials + total.rests >= LONG_SITTING:
        return "Stop for today, and come back rested. All that it has learnt is kept.", [PROGRESS]
    if standing.has_slipped:
        return "Take a short break, and have the cap's position checked.", [CHECK, AGAIN]
    if trials >= FAIR_TRY and len(tasks) > 1:
        advice, offers = _fewer_tasks(tasks, standing.scores, wishes)
        return advice, [*offers, AGAIN]
    # Whoever came to train a hand is never sent to another limb.
    if trials // BLOCK > len(TIPS[wishes.effort]) and not wishes.trained_hand:
        if tasks[0] in HANDS:
            other = _switch("Hands and feet", ["hands", "feet"])
            return "Try both hands against both feet, which suits some people better.", [other, AGAIN]
        return "Try one hand, whichever you feel better. Most people manage that first.", [*_either_hand(), AGAIN]
    return _tip(wishes, trials), [AGAIN]


def _tip(wishes: Wishes, trials: int) -> str:
    tips = TIPS[wishes.effort]
    return tips[max(trials // BLOCK - 1, 0) % len(tips)]


def _fewer_tasks(tasks: Sequence[str], scores: Scores, wishes: Wishes) -> tuple[str, list[Offer]]:
    if len(tasks) > 2 and (confusion := scores.confusion):

        def mix_ups(pair: tuple[str, str]) -> float:
            a, b = pair
            return (confusion[a][b] + confusion[b][a] + 1) / (confusion[a][a] + confusion[b][b] + 1)

        pair = min(combinations(tasks, 2), key=mix_ups)
        both = f"{pair[0]} and {pair[1]}"
        return f"Keep only {both}, which it mixed up least.", [_switch(f"Only {both}", pair)]
    why = "It can already tell effort from rest." if (scores.rest_auc or 0) >= PROMISING_AUC else "That is easier."
    if hand := wishes.trained_hand:
        return f"Try your {hand} hand alone, against rest. {why}", [_switch(f"{hand.title()} hand alone", [hand])]
    return f"Try one hand against rest, whichever you feel better. {why}", _either_hand()


def _switch(label: str, tasks: Sequence[str]) -> Offer:
    return Offer(label, "tasks", list(tasks))


def _either_hand() -> list[Offer]:
    return [_switch(f"{hand.title()} hand alone", [hand]) for hand in HANDS]


def _figures(standing: Standing) -> list[str]:
    scores, paced = standing.scores, standing.sitting.paced
    by_cue = [f"{cue} {paced[cue][0]} of {paced[cue][1]}" for cue in (*standing.tasks, REST) if cue in paced]
    figures = [f"Hits in this sitting: {', '.join(by_cue)}." if by_cue else "", scores.doubt, scores.advice]
    if scores.auc is not None:
        figures.insert(1, f"AUC {scores.auc:.2f} over the latest trials, where 0.5 is guessing and 1 is perfect.")
    if (expect := scores.expect) and expect.correct is not None:
        commands = f"Steering freely: a command in {expect.answered:.0%} of tries, {expect.correct:.0%} of them correct"
        if expect.false_per_minute is not None:
            commands += f", and {expect.false_per_minute:.1f} false commands a minute at rest"
        figures.append(commands.replace("%", " %") + ".")
    return [figure for figure in figures if figure]
