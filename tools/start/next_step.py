"""After a block: the model's verdict, and one thing to do next."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations

from bci_online.base.tasks import HANDS, REST
from bci_online.learning.scores import SWAPPED
from bci_online.model.manifest import Manifest, Scores
from bci_online.model.standing import Standing, Verdict
from bci_online.web.game import steers_freely
from bci_online.web.page import Page
from bci_online.web.preferences import Preferences
from bci_online.web.scoreboard import Count
from bci_online.web.verdict import describe_verdict

FAIR_TRY, LONG_TRY = 10, 25  # trials of each task before other tasks are suggested; and even if it may yet be proven
BLOCK = 5  # trials of each task
LONG_SITTING = 65  # trials, after which most people tire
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
HAND_ALONE = {"left": "Left hand alone", "right": "Right hand alone"}


@dataclass(frozen=True)
class Offer:
    """A button, and the page's request that it makes."""

    label: str
    action: str
    value: object = None


AGAIN, PLAY = Offer("Train another block", "train"), Offer("Play", "step", "play")
CHECK, SPEAK = Offer("Check the cap", "step", "check"), Offer("Speak", "step", "answer")
PROGRESS = Offer("See your progress", "step", "progress")
Step = tuple[str, list[Offer]]  # the advice, and buttons of which the first follows it


def describe_result(page: Page, manifest: Manifest, verdict: Verdict, sitting: Count, poor: Sequence[str]) -> dict:
    """The page's part `verdict`. `poor` names the bad electrodes near the hand areas; `figures` are for the helper."""
    say = page.catalogue.say
    advice, offers = _next_step(manifest, verdict, sitting, page.preferences, poor, say)
    return describe_verdict(verdict, page.catalogue) | {
        "advice": say(advice, electrode=", ".join(poor)),
        "offers": [asdict(offer) | {"label": say(offer.label)} for offer in offers],
        "figures": [verdict.reason, *_figures(manifest, sitting)],
    }


def _next_step(
    manifest: Manifest,
    verdict: Verdict,
    sitting: Count,
    preferences: Preferences,
    poor: Sequence[str],
    say: Callable[..., str],
) -> Step:
    tasks, scores = manifest.tasks, manifest.scores
    trials = min(scores.trials.get(task, 0) for task in tasks)
    if verdict.grade == "good":
        return _onwards(preferences, scores)
    if poor:
        return "Have these electrodes seen to: {electrode}. Part the hair beneath, and add gel.", [CHECK, AGAIN]
    if SWAPPED in scores.warnings:
        return "Have the cap checked: its left and right leads may be swapped.", [CHECK, AGAIN]
    if sitting.trials + sitting.rests >= LONG_SITTING:
        return "Stop for today, and come back rested. All that it has learnt is kept.", [PROGRESS]
    if verdict.standing is Standing.PROVEN:
        return _tip(preferences, trials), [AGAIN, SPEAK if preferences.goal == "answer" else PLAY]
    if verdict.standing is Standing.UNTESTED and trials < LONG_TRY:
        return "Train another block, in just the same way." if trials <= FAIR_TRY else _tip(preferences, trials), [
            AGAIN
        ]
    if verdict.standing is Standing.FAILED and (scores.usable or scores.doubt):  # it used to work
        return "Take a short break, and have the cap's position checked.", [CHECK, AGAIN]
    if trials >= FAIR_TRY and len(tasks) > 1:
        return _fewer_tasks(tasks, scores, preferences, say)
    # Whoever came to train a hand is never sent to another limb.
    if trials // BLOCK > len(TIPS[preferences.effort]) and not preferences.trained_hand:
        if tasks[0] in HANDS:
            other = Offer("Hands and feet", "tasks", ["hands", "feet"])
            return "Try both hands against both feet, which suits some people better.", [other, AGAIN]
        return _one_hand(HANDS)
    return _tip(preferences, trials), [AGAIN]


def _onwards(preferences: Preferences, scores: Scores) -> Step:
    if preferences.goal == "hand":
        return "Rest for a minute, then practise on: in another block, or in the game.", [AGAIN, PLAY]
    if preferences.goal == "answer":
        return "Have someone ask you a question whose answer they know.", [SPEAK, AGAIN]
    if steers_freely(scores):
        return "Play the game. Free flight, where you steer unprompted, is open to you too.", [PLAY, AGAIN]
    return "Play the game. It goes on learning you from every gate.", [PLAY, AGAIN]


def _tip(preferences: Preferences, trials: int) -> str:
    tips = TIPS[preferences.effort]
    return tips[max(trials // BLOCK - 1, 0) % len(tips)]


def _fewer_tasks(tasks: Sequence[str], scores: Scores, preferences: Preferences, say: Callable[..., str]) -> Step:
    if len(tasks) == 2 or not (confusion := scores.confusion):
        return _one_hand([preferences.trained_hand] if preferences.trained_hand else HANDS)

    def mix_ups(pair: tuple[str, str]) -> float:
        a, b = pair
        return (confusion[a][b] + confusion[b][a] + 1) / (confusion[a][a] + confusion[b][b] + 1)

    first, second = min(combinations(tasks, 2), key=mix_ups)
    keep = Offer(say("Only {first} and {second}", first=say(first), second=say(second)), "tasks", [first, second])
    return "Keep only the two movements that it mixed up least.", [keep, AGAIN]


def _one_hand(hands: Sequence[str]) -> Step:
    offers = [Offer(HAND_ALONE[hand], "tasks", [hand]) for hand in hands]
    return "Try one hand alone, against rest. Most people find that easier.", [*offers, AGAIN]


def _figures(manifest: Manifest, sitting: Count) -> list[str]:
    scores, paced = manifest.scores, sitting.paced
    by_cue = [f"{cue} {paced[cue][0]} of {paced[cue][1]}" for cue in (*manifest.tasks, REST) if cue in paced]
    figures = [f"Hits in this sitting: {', '.join(by_cue)}." if by_cue else "", scores.advice]
    if scores.auc is not None:
        figures.insert(1, f"AUC {scores.auc:.2f} over the latest trials, where 0.5 is guessing and 1 is perfect.")
    if (expect := scores.expect) and expect.correct is not None:
        commands = f"Steering freely: a command in {expect.answered:.0%} of tries, {expect.correct:.0%} of them correct"
        if expect.false_per_minute is not None:
            commands += f", and {expect.false_per_minute:.1f} false commands a minute at rest"
        figures.append(commands.replace("%", " %") + ".")
    return [figure for figure in figures if figure]
