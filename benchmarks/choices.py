"""Choosing, waking and writing in closed loop, on real trials that are spliced in the order that the rounds ask for.

python -m benchmarks.choices DATA [SET...] [--only GROUP...] [--every N] [--jobs N]

The starter learns from a case's calibration runs, and the other runs then play the person, as in `bci-replay --follow`.
Models answer even if they have failed their test against chance, so that the stated confidence is tried on them too.
The set `true-rest` puts the questions to people who only rest, from `physionet-extra`.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from bci_online import Decoder, Model
from bci_online.base.tasks import REST, TaskSet
from bci_online.decoding.playback import Playback, cue_notes
from bci_online.starter.model import fit_starter
from bci_online.starter.population import packaged_population
from bci_online.tools.person.offline import follow
from bci_online.tools.person.recorded import RecordedPerson

from .cases import OPTIONS, Case, find_cases, one_sitting

SETS = ("physionet", "one-hand", "graz", "true-rest")
WARM_UP_TRIALS, TRIAL_S, BETWEEN_S, YOUNG_TRIALS = 4, 4.0, 3.0, 15
SENTENCES = ("the light is too bright", "i would like some tea", "when is the doctor coming")


class Group(NamedTuple):
    """Each sitting has `asked` choices that the person answers, and then `idle` ones in which they rest."""

    model: str = "learnt"
    options: int = 2  # 1 is waking, and 0 is writing
    asked: int = 4
    idle: int = 0
    reversed: bool = False
    limit_s: float = 600
    idle_s: float = 600


GROUPS = {
    "two": Group(asked=6, idle=3),
    "eight": Group(options=8, asked=2),
    "young": Group("young"),
    "reversed": Group(asked=3, reversed=True),
    "one-task": Group("one task", asked=2, idle=1),
    "no-rest": Group("no rest", asked=2, idle=1),
    "waking": Group(options=1, asked=1, idle=1, limit_s=180, idle_s=300),
    "writing": Group(options=0, asked=1, limit_s=300),
}


class Result(NamedTuple):
    group: str
    person: str
    right: float  # 1 for the wanted option, -1 for another, and 0 for none; or the characters written correctly
    seconds: float


class ContraryPerson(RecordedPerson):
    """Takes the other side, which gives reversed scores that no check of the signal can notice."""

    def generate(self, n_samples: int, task: str | None) -> np.ndarray:
        return super().generate(
            n_samples, dict(zip(self.tasks, reversed(self.tasks), strict=True)).get(task or "", task)
        )


def learnt_models(case: Case) -> dict[str, Model]:
    """Return the starter after all of a case's calibration, after its first trials, and as if it knew no rest."""
    sitting = one_sitting(case.read(case.training))
    starter = fit_starter(case.population, sitting.channels, sitting.rate, case.options.tasks.names)
    playback = Playback(sitting, starter, cues=cue_notes(sitting, case.options, TRIAL_S), learn=True)
    models = {}
    for message in playback.messages():
        model = playback.engine.model
        if message["type"] == "trial" and model.record and len(model.record.labels) <= YOUNG_TRIALS:
            models["young"] = model
    models["learnt"] = model = playback.engine.model
    return models | ({"no rest": model.with_manifest(knows_rest=False)} if len(model.tasks) > 1 else {})


def models_of(case: Case, groups: list[str]) -> dict[str, Model]:
    models = learnt_models(case)
    if "one-task" in groups and case.options == OPTIONS:
        switch = replace(case, options=replace(OPTIONS, tasks=TaskSet.chosen({"right": "T2"})))
        models["one task"] = learnt_models(switch)["learnt"]
    return models


def ask(decoder: Decoder, person: RecordedPerson, n_options: int, want: str, limit_s: float) -> tuple[int, float]:
    decoder.choose([str(option) for option in range(n_options)])
    choice = next((m for m in follow(decoder, person, want, limit_s) if m["type"] == "choice"), None)
    decoder.cancel()
    decoder.push(person.generate(round(BETWEEN_S * person.rate), REST))
    if choice is None:
        return 0, limit_s
    return 0 if choice["option"] is None else 1 if choice["option"] == want else -1, choice["seconds"]


def write(decoder: Decoder, person: RecordedPerson, sentence: str, limit_s: float) -> tuple[int, float]:
    decoder.write("en")
    text, seconds = "", 0.0
    for message in follow(decoder, person, sentence, limit_s):
        seconds += message["seconds"] if message["type"] == "choice" else 0
        if message["type"] == "text":
            text = message["text"]
            if message["done"] and text.strip() == sentence:
                return len(sentence), seconds
    return max(n for n in range(len(text) + 1) if sentence.startswith(text[:n])), limit_s


def play(name: str, model: Model, case: Case, person: RecordedPerson) -> Iterator[Result]:
    group, decoder = GROUPS[name], Decoder(model, person.channels, person.rate, allow_unusable=True)
    for trial in range(WARM_UP_TRIALS):
        for task in (model.tasks[trial % len(model.tasks)], REST):
            decoder.push(person.generate(round(TRIAL_S * person.rate), task))
    if not group.options:
        sentence = SENTENCES[sum(case.person.encode()) % len(SENTENCES)]
        yield Result(name, case.person, *write(decoder, person, sentence, group.limit_s))
        return
    for number in range(group.asked):
        result = ask(decoder, person, group.options, str((number * 5 + 1) % group.options), group.limit_s)
        yield Result(name, case.person, *result)
        if name in ("two", "young") and not model.usable:
            yield Result("not usable", case.person, *result)
    for _ in range(group.idle):
        yield Result(f"{name}, idle", case.person, *ask(decoder, person, group.options, "none", group.idle_s))


def score_case(case: Case, groups: list[str]) -> list[Result]:
    models, results = models_of(case, groups), list[Result]()
    for runs in case.sittings:
        recordings = case.read(runs)
        for name in groups:
            group = GROUPS[name]
            if (model := models.get(group.model)) and not (group.reversed and len(model.tasks) == 1):
                person = (ContraryPerson if group.reversed else RecordedPerson)(recordings, case.options)
                results += play(name, model, case, person)
    return results


def score_true_rest(data: Path, subject: str) -> list[Result]:
    """Ask at eight moments of each minute of rest, which is played round and round for up to two minutes."""
    runs = [data / "physionet" / f"{subject}R{run:02}.edf" for run in (4, 8)]
    case, results = Case(subject, runs, [], OPTIONS, packaged_population()), []
    models = models_of(case, list(GROUPS))
    for rest in case.read([data / "physionet-extra" / f"{subject}R{run:02}.edf" for run in (1, 2)]):
        samples = np.tile(rest.signal[:, : round(60 * rest.rate)].T, (3, 1))
        for name in ("two", "one-task", "no-rest"):
            for start in np.arange(10, 58, 6) * round(rest.rate):
                decoder = Decoder(models[GROUPS[name].model], rest.channels, rest.rate, allow_unusable=True)
                decoder.push(samples[:start])
                decoder.choose(["yes", "no"])
                chunks = np.array_split(samples[start : start + round(120 * rest.rate)], 12)
                choice = next((m for chunk in chunks for m in decoder.push(chunk) if m["type"] == "choice"), {})
                results.append(Result(f"{name}, idle", subject, -bool(choice.get("option")), 0.0))
    return results


def describe(group: str, results: list[Result]) -> str:
    people = [[result for result in results if result.person == name] for name in {each.person for each in results}]
    rates = [60 * sum(each.right for each in own) / (sum(each.seconds for each in own) or 1) for own in people]
    if group == "writing":
        return f"characters a minute, quartiles and best: {np.percentile(rates, [25, 50, 75, 100]).round(2)}"
    given = [result for result in results if result.right]
    answered = f"{len(given)} of {len(results)} answered"
    if group.endswith("idle") or not given:
        return answered
    correct, median_s = sum(each.right > 0 for each in given), np.median([each.seconds for each in given])
    return (
        f"{answered}, {correct} correctly, median {median_s:.0f} s, {np.mean(rates):.2f} a minute less the wrong ones"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--every", type=int, default=1, help="score only every Nth case")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    for name in given.sets:
        if name == "true-rest":
            jobs = [delayed(score_true_rest)(given.data, subject) for subject in ("S001", "S003", "S015")]
        else:
            cases = find_cases(given.data, name, given.jobs)[given.every - 1 :: given.every]
            jobs = [delayed(score_case)(case, given.only) for case in cases]
        by_group = defaultdict(list)
        for part in Parallel(given.jobs)(jobs):
            for result in part:
                by_group[result.group].append(result)
        print(name, *(f"  {group}: {describe(group, own)}" for group, own in by_group.items()), sep="\n", flush=True)


if __name__ == "__main__":
    main()
