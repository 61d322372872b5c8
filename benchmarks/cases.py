"""The sets of real recordings: which runs calibrate, and which are decoded.

A set's `plan.json` names its tasks, its rest and its cases. PhysioNet needs none: each of runs 4, 8 and 12 is decoded
by a model of the other two. Its people are in the packaged starter, so they get one that is refitted without them.
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from bci_online.base.tasks import TaskSet
from bci_online.calibration.population import find_subjects, fit_population, summarise_person
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording
from bci_online.starter.population import Population, packaged_population

OPTIONS = ReadOptions(TaskSet.chosen(left="T1", right="T2"))
SETS = ("physionet", "days", "graz", "one-hand", "hands-feet")
STARTER_FOLDS = 5


@dataclass(frozen=True)
class Case:
    person: str
    training: list[Path]
    sittings: list[list[Path]]
    options: ReadOptions
    population: Population
    idle: tuple[str, ...] = ()  # labels of spans in which any command is false
    rest_before_cue_s: float = 0.0

    def read(self, paths: list[Path]) -> list[Recording]:
        return [read_recording(path, self.options) for path in paths]


def find_cases(data: Path, name: str, jobs: int = -1) -> list[Case]:
    if name == "physionet":
        return _physionet(data, jobs)
    folder = data / name
    plan = json.loads((folder / "plan.json").read_text("utf-8"))
    options = ReadOptions(TaskSet.chosen(plan["tasks"], rest=plan.get("rest")))
    return [
        Case(
            case["person"],
            [folder / run for run in case["train"]],
            [[folder / run for run in sitting] for sitting in case["tests"]],
            options,
            packaged_population(),
            tuple(plan.get("idle", ())),
        )
        for case in plan["cases"]
    ]


def _physionet(data: Path, jobs: int) -> list[Case]:
    subjects = find_subjects([data / "physionet", data / "physionet-more"])
    people = Parallel(jobs)(delayed(summarise_person)(runs) for runs in subjects.values())
    populations = [
        fit_population([person for number, person in enumerate(people) if number % STARTER_FOLDS != fold])
        for fold in range(STARTER_FOLDS)
    ]
    return physionet_cases(subjects, populations)


def physionet_cases(subjects: dict[str, list[Path]], populations: list[Population]) -> list[Case]:
    return [
        Case(
            name, [run for run in runs if run != test], [[test]], OPTIONS, populations[number % STARTER_FOLDS], (), 2.7
        )
        for number, (name, runs) in enumerate(subjects.items())
        for test in runs
    ]


def one_sitting(runs: list[Recording]) -> Recording:
    """Runs end to end, with nothing to mark the joins."""
    starts = np.cumsum([0, *(run.seconds for run in runs)])
    events = [e._replace(onset=e.onset + start) for run, start in zip(runs, starts, strict=False) for e in run.events]
    return replace(runs[0], signal=np.hstack([run.signal for run in runs]), events=events, sources=[])
