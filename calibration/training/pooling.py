"""Several people's trials as one set, to learn a prior from."""

from collections import Counter
from dataclasses import replace

import numpy as np

from bci_online.base.errors import InputError
from bci_online.eeg.channels import find, positions
from bci_online.eeg.intake import resample

from ..montage import model_columns
from ..recipe import Recipe
from ..runs import Run
from ..signals import band_pass, quality_sos
from ..trials import PER_TRIAL, Trials, pad_trial
from .transfer import covariance_root


def pool_trials(people: list[Trials], recipe: Recipe) -> Trials:
    """Join people's trials on the channels that all have, each re-centred on the common mean covariance."""
    first = people[0]
    wanted = model_columns(first.channels, first.hand_columns, recipe, first.signal[0])
    channels = [
        first.channels[c] for c in wanted if all(find(first.channels[c], p.channels) is not None for p in people)
    ]
    if first.c3 not in channels or first.c4 not in channels:
        raise InputError(f"Not everyone has {first.c3} and {first.c4}. Pool recordings whose channels are named alike.")
    rate, task_s = min(p.rate for p in people), min(p.task_s for p in people)
    signals = [_conform(person, channels, rate, task_s) for person in people]
    bands = (band_pass(signal, quality_sos(rate)) for signal in signals)
    roots = [covariance_root(np.mean(band @ band.mT, axis=0) / band.shape[-1]) for band in bands]
    common = np.mean(roots, axis=0)
    aligned: list[Trials] = []
    for number, (person, signal, root) in enumerate(zip(people, signals, roots, strict=True)):
        mixing = (common @ np.linalg.inv(root)).astype(np.float32)
        columns, earlier_runs = positions(channels, person.channels), sum(len(other.runs) for other in aligned)
        aligned.append(
            replace(
                person,
                signal=mixing @ signal,
                person=person.person + number,
                run=person.run + earlier_runs,
                seconds=np.minimum(person.seconds, task_s),
                runs=[_conform_run(run, columns, mixing, rate, number) for run in person.runs],
                cued_rest={(run + earlier_runs, onset): rest for (run, onset), rest in person.cued_rest.items()},
            )
        )
    joined: dict = {name: np.concatenate([getattr(person, name) for person in aligned]) for name in PER_TRIAL}
    return replace(
        first,
        **joined,
        runs=[run for person in aligned for run in person.runs],
        cues=[cues for person in aligned for cues in person.cues],
        cued_rest={trial: rest for person in aligned for trial, rest in person.cued_rest.items()},
        rate=rate,
        task_s=task_s,
        channels=channels,
        found=dict(sum((Counter(person.found) for person in people), Counter())),
        dropped=dict(sum((Counter(person.dropped) for person in people), Counter())),
        lines=(),  # each room has its own
        notes=list(dict.fromkeys(note for person in people for note in person.notes)),
    )


def _conform_run(run: Run, columns: list[int], mixing: np.ndarray, rate: float, person: int) -> Run:
    signal, ratio = run.signal[:, columns] @ mixing.T, rate / run.rate
    if ratio == 1 or not len(signal):
        return replace(run, signal=signal, rate=rate, person=person)
    signal = resample(signal, run.rate, rate).astype(np.float32)
    sound = run.sound[np.minimum((np.arange(len(signal)) / ratio).astype(int), len(run.sound) - 1)]
    return Run(signal, sound, np.minimum(np.round(run.edges * ratio).astype(int), len(signal)), rate, person)


def _conform(trials: Trials, channels: list[str], rate: float, task_s: float) -> np.ndarray:
    signal = trials.signal[:, positions(channels, trials.channels)]
    if trials.rate != rate:
        signal = np.array([resample(trial.T, trials.rate, rate).T for trial in signal])
    return pad_trial(signal, int(replace(trials, rate=rate).at(0)), rate, task_s)
