"""Pseudo-online scores: a recipe is calibrated, and the streaming engine decodes runs that it has not seen."""

from dataclasses import replace

import numpy as np

from bci_online.calibration.trials import Trials
from bci_online.deciding.tally import ANSWER_S, Tally, Timed, tally

from . import recipes
from .plan import RECIPE_METHODS, Row
from .subject import Subject
from .transfer import splits


def online_rows(subject: Subject) -> list[Row]:
    trials, rows = subject.trials, []
    for method in (method for method in RECIPE_METHODS if method in subject.plan.methods):
        tallies = []
        for source, target in splits(trials.labels, trials.run, subject.days):
            tallies += _steer(subject, method, source, target)
        if tallies:
            rows += [Row("online", method, metric, np.nan, value) for metric, value in steering(tallies).items()]
    return rows


def steering(tallies: list[Tally]) -> dict[str, float]:
    """How well the commands of several runs steer, taken together."""
    delays, rest_s = [delay for score in tallies for delay in score.delays], sum(score.rest_s for score in tallies)
    return {
        "answered": len(delays) / sum(score.trials for score in tallies),
        "correct": sum(score.correct for score in tallies) / len(delays) if delays else np.nan,
        "seconds_to_command": float(np.median(delays)) if delays else np.nan,
        "false_per_minute": 60 * sum(score.at_rest for score in tallies) / rest_s if rest_s else np.nan,
    }


def _steer(subject: Subject, method: str, source: np.ndarray, target: np.ndarray) -> list[Tally]:
    """One tally for each run of the target."""
    trials = subject.trials
    model = recipes.calibrated(method, trials.take(source), subject.plan)
    tallies = []
    for run in np.unique(trials.run[target]):
        own, recording = target[trials.run[target] == run], subject.recordings[run]
        end = recording.sample_at(trials.onset[own].max() + ANSWER_S[1])
        events = [event for event in recording.events if recording.sample_at(event.onset) < end]
        commands = recipes.commands(model, replace(recording, signal=recording.signal[:, :end], events=events))
        tallies.append(tally_run(trials, own, commands))
    return tallies


def tally_run(trials: Trials, numbers: np.ndarray, commands: list[Timed]) -> Tally:
    """False commands are those shortly before a cue or, for a single task, those during its rest trials."""
    is_task = trials.labels[numbers] < len(trials.tasks)
    score = tally([(trials.onset[trial], trials.tasks[trials.labels[trial]]) for trial in numbers[is_task]], commands)
    if len(trials.tasks) > 1:
        return score
    rest = numbers[~is_task]
    starts, stops = trials.onset[rest] + ANSWER_S[0], trials.onset[rest] + trials.seconds[rest]
    at_rest = sum(bool(((starts <= time) & (time < stops)).any()) for time, _ in commands)
    return replace(score, at_rest=at_rest, rest_s=float((stops - starts).sum()))
