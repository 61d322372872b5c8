"""Choices in closed loop on real trials, which are spliced in the order that the rounds ask for.

python -m benchmarks.choices DATA [SET...] [--jobs N]

The starter learns from a case's calibration runs, and the other runs then play the person, as in `bci-replay --follow`.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from bci_online import Decoder, Model
from bci_online.base.tasks import REST
from bci_online.decoding.playback import Playback, cue_notes
from bci_online.learning.choosing import sure_answer_s
from bci_online.starter.model import fit_starter
from bci_online.tools.person.recorded import RecordedPerson

from .cases import Case, find_cases, one_sitting

SETS = ("physionet", "one-hand", "graz", "days")
ASKED = {(2, 0.95): 6, (2, 0.8): 2, (2, 0.99): 2, (8, 0.95): 2}  # options and confidence: how many choices a sitting
IDLE_CHOICES = 2
WARM_UP_TRIALS, TRIAL_S, STEP_S = 4, 4.0, 0.25


@dataclass(frozen=True)
class Answer:
    person: str
    asked: tuple[int, float] | None  # None while the person idles
    right: bool | None  # None without an answer
    seconds: float
    foretold_s: float | None


def learnt_model(case: Case) -> Model:
    sitting = one_sitting(case.read(case.training))
    starter = fit_starter(case.population, sitting.channels, sitting.rate, case.options.tasks.names)
    playback = Playback(sitting, starter, cues=cue_notes(sitting, case.options, TRIAL_S), learn=True)
    for _ in playback.messages():
        pass
    return playback.engine.model


def ask(decoder: Decoder, person: RecordedPerson, n_options: int, confidence: float, wanted: int | None) -> dict:
    """The person rests while they read, unless their recording has no rest."""
    decoder.choose([str(option) for option in range(n_options)], confidence)
    task, begins, pushed = REST, 0, 0
    while True:
        step = min(round(STEP_S * person.rate), begins - pushed) if pushed < begins else round(STEP_S * person.rate)
        messages = decoder.push(person.generate(step, REST if pushed < begins else task))
        pushed += step
        for message in messages:
            if message["type"] == "choice":
                return message
            if message["type"] == "round":
                task = next((task for task, dealt in message["sides"].items() if str(wanted) in dealt), REST)
                begins = pushed + round(message["reading_s"] * person.rate)


def play(model: Model, case: Case, runs: list[Path]) -> Iterator[Answer]:
    person, foretold = RecordedPerson(case.read(runs), case.options), sure_answer_s(model)
    decoder = Decoder(model, person.channels, person.rate)
    for trial in range(WARM_UP_TRIALS):
        for task in (REST, model.tasks[trial % len(model.tasks)]):
            decoder.push(person.generate(round(TRIAL_S * person.rate), task))
    for asked, count in ASKED.items():
        for number in range(count):
            wanted = (number * 5 + 1) % asked[0]
            choice = ask(decoder, person, *asked, wanted)
            right = choice["option"] == str(wanted) if choice["option"] else None
            yield Answer(case.person, asked, right, choice["seconds"], foretold)
    for _ in range(IDLE_CHOICES if model.manifest.knows_rest else 0):
        choice = ask(decoder, person, 2, 0.95, None)
        yield Answer(case.person, None, False if choice["option"] else None, choice["seconds"], foretold)


def score_case(case: Case) -> list[Answer]:
    model = learnt_model(case)
    return [answer for runs in case.sittings for answer in play(model, case, runs)]


def shares(answers: list[Answer]) -> tuple[float, float]:
    """Answered, and correct among those."""
    given = [answer.right for answer in answers if answer.right is not None]
    return len(given) / len(answers), sum(given) / max(len(given), 1)


def show(name: str, answers: list[Answer]) -> None:
    people = {answer.person for answer in answers}
    print(name)
    for asked in ASKED:
        own = [answer for answer in answers if answer.asked == asked]
        given = [answer for answer in own if answer.right is not None]
        by_person = [shares([answer for answer in own if answer.person == person]) for person in people]
        served = sum(answered >= 0.8 and correct >= 0.9 for answered, correct in by_person)
        print(
            f"  {asked[0]} options at {asked[1]:.0%}: {len(own)} choices, {shares(own)[0]:.0%} answered, "
            f"{shares(own)[1]:.1%} correct, median {np.median([a.seconds for a in given]):.1f} s, "
            f"{served} of {len(people)} served"
        )
    if idle := [answer for answer in answers if answer.asked is None]:
        print(f"  idle: {shares(idle)[0]:.1%} of {len(idle)} answered")
    ratios = [a.seconds / a.foretold_s for a in answers if a.asked == (2, 0.95) and a.foretold_s]
    print(f"  time taken over time foretold, quartiles: {np.percentile(ratios, [25, 50, 75]).round(2)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    for name in given.sets:
        cases = find_cases(given.data, name, given.jobs)
        show(name, [answer for part in Parallel(given.jobs)(map(delayed(score_case), cases)) for answer in part])


if __name__ == "__main__":
    main()
