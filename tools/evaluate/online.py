"""Pseudo-online scores: a recipe is calibrated, and the streaming engine decodes runs that it has not seen."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bci_online.calibration.trials import Trials
from bci_online.decoding.playback import decode_recording
from bci_online.model.model import Model
from bci_online.selection.tally import CuedCommands, Timed, add_up

from .plan import Row
from .subject import Subject
from .transfer import splits


def online_rows(subject: Subject, method: str, calibrate: Callable[[np.ndarray], Model]) -> list[Row]:
    """`calibrate` gives the method's model of the trials with these numbers."""
    trials, scored = subject.trials, []
    for source, target in splits(trials.labels, trials.run, subject.days):
        model = calibrate(source)
        for run in np.unique(trials.run[target]):
            own = target[trials.run[target] == run]
            scored += score_commands(trials, own, _commands(subject, model, own[-1]))
    return (
        [Row("online", method, metric, np.nan, value) for metric, value in steering(scored).items()] if scored else []
    )


def steering(trials: list[CuedCommands]) -> dict[str, float]:
    total = add_up(trials)
    return {
        "answered": total.answered / total.trials,
        "correct": total.correct / total.answered if total.answered else np.nan,
        "seconds_to_command": float(np.median(total.delays)) if total.answered else np.nan,
        "false_per_minute": 60 * total.at_rest / total.rest_s if total.rest_s else np.nan,
    }


def score_commands(trials: Trials, numbers: np.ndarray, commands: list[Timed]) -> list[CuedCommands]:
    """Set one run's commands against the cues of these trials of it."""
    scored: list[CuedCommands] = []
    for trial in numbers:
        task, previous_end = trials.classes[trials.labels[trial]], scored[-1].end if scored else 0.0
        scored.append(CuedCommands(task, trials.onset[trial].item(), trials.seconds[trial].item(), previous_end))
        for command in commands:
            scored[-1].take(*command)
    return scored


def _commands(subject: Subject, model: Model, last_trial: int) -> list[Timed]:
    """Decode a run up to the end of this trial. A model at chance is heard too, or it would have no scores."""
    trials = subject.trials
    recording = subject.recordings[trials.run[last_trial]]
    end = recording.sample_at(trials.onset[last_trial] + trials.seconds[last_trial] + 1)
    events = [event for event in recording.events if recording.sample_at(event.onset) < end]
    start = replace(recording, signal=recording.signal[:, :end], events=events)
    messages = decode_recording(start, model, allow_unusable=True)
    return [(message["time"], message["label"]) for message in messages if message["type"] == "command"]
