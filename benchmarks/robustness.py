"""How the default recipe copes with drift, long spells, wrong channel names and no signal, on PhysioNet.

python -m benchmarks.robustness DATA [drift] [noise] [spells] [names] [rest] [chance]
"""

import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import special

from bci_online import Decoder, Model
from bci_online.calibration import calibrate
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_pass, band_sos
from bci_online.eeg.channels import grid_position
from bci_online.learning.scores import SWAPPED
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording
from bci_online.views.anatomy import Anatomy

from .cases import OPTIONS, Case, find_cases
from .scoring import Cued, auc_and_accuracy, trial_scores
from .sets import calibrated, decoded

ABLE = ("S001", "S002", "S004", "S007", "S013", "S029", "S031", "S034", "S042", "S048")  # who decode well
SHUFFLES = 5
UNGUARDED = {"tangent": {"level_noise": 1.0}, "adaptation": {"limit_windows": False}}
Figures = dict[str, tuple[float, ...]]


def streamed(model: Model, run: Recording, **options: object) -> tuple[float, float]:
    """AUC and accuracy of the decoder on a run whose cues are T1 and T2."""
    cued = Cued.of(run, OPTIONS)
    messages = Decoder(model, run.channels, run.rate, **options).push(run.signal.T)
    return auc_and_accuracy(trial_scores(messages, cued), cued)


def drifted(run: Recording, seed: int) -> Recording:
    """A tenth of each channel comes from its neighbours, and its gain is between 0.5 and 2."""
    random, sites = np.random.default_rng(seed), np.array([grid_position(name) for name in run.channels])
    near = (np.abs(sites[:, None] - sites).sum(axis=2) == 1) * random.uniform(size=(len(sites), len(sites)))
    mixing = 0.9 * np.eye(len(sites)) + 0.1 * near / np.maximum(near.sum(axis=1, keepdims=True), 1e-9)
    return replace(run, signal=2 ** random.uniform(-1, 1, (len(sites), 1)) * mixing @ run.signal)


def twitching(run: Recording, seed: int) -> Recording:
    """About every 4 s, half a second of 8-30 Hz noise, twice as strong as that band, spreads from one electrode."""
    random, sites = np.random.default_rng(seed), np.array([grid_position(name) for name in run.channels])
    sos, length, signal = band_sos((8, 30), run.rate), round(run.rate / 2), run.signal.copy()
    strength = 2 * np.median(band_pass(run.signal, sos).std(axis=1))
    for start in random.integers(signal.shape[1] - length, size=round(run.seconds / 4)):
        spread = np.exp(-((sites - random.choice(sites)) ** 2).sum(axis=1) / 2)
        twitch = band_pass(random.standard_normal(length), sos)
        signal[:, start : start + length] += np.outer(spread, strength * twitch / twitch.std())
    return replace(run, signal=signal)


def wandering(run: Recording) -> Recording:
    """All channels swell and fade together by a factor of 1.4, every 23 s."""
    return replace(run, signal=run.signal * 1.4 ** np.sin(2 * np.pi * np.arange(run.signal.shape[1]) / run.rate / 23))


def spliced(pieces: list[np.ndarray]) -> np.ndarray:
    """(samples, channels) pieces end to end, without a step at the joins."""
    offsets = np.cumsum([0 * pieces[0][0]] + [a[-1] - b[0] for a, b in pairwise(pieces)], axis=0)
    return np.concatenate([piece + offset for piece, offset in zip(pieces, offsets, strict=True)])


def a_minute_of(run: Recording, label: str) -> np.ndarray:
    """Three settled seconds of each trial with this label, over and over."""
    starts = [run.sample_at(event.onset + 1) for event in run.events if event.label == label][:-1]
    return spliced([run.signal.T[start : start + round(3 * run.rate)] for start in np.resize(starts, 20)])


def after(before: np.ndarray, run: Recording) -> Recording:
    """The run, with other signal ahead of it."""
    events = [event._replace(onset=event.onset + len(before) / run.rate) for event in run.events]
    return replace(run, signal=spliced([before, run.signal.T]).T, events=events)


def share_kept(model: Model, run: Recording, label: str) -> float:
    """The log-odds in the last 20 s of a minute's hold, against those of a decoder that stopped adapting before it."""
    signal = spliced([run.signal.T[: round(100 * run.rate)], a_minute_of(run, label)])
    odds = []
    for adapt in (True, False):
        scores = [m for m in Decoder(model, run.channels, adapt=adapt).push(signal) if m["type"] == "score"]
        odds.append(np.nanmean(special.logit(np.array([score["p_right"] for score in scores[-400:]], float))))
    return odds[0] / odds[1]


def drift(case: Case) -> Figures:
    model, (run,) = calibrated(case, case.read(case.training)).model, case.read(case.sittings[0])
    disturbed = drifted(run, int(case.person[1:]))
    return {
        "undisturbed (AUC, accuracy)": streamed(model, run),
        "undisturbed, not adapting": streamed(model, run, adapt=False),
        "drifted": streamed(model, disturbed),
        "drifted, not adapting": streamed(model, disturbed, adapt=False),
    }


def noise(case: Case) -> Figures:
    """Disturbances that are too mild for the signal monitor, with and without the settings that are meant for them."""
    figures, training, (run,) = {}, case.read(case.training), case.read(case.sittings[0])
    runs = {"undisturbed": run, "twitching": twitching(run, int(case.person[1:])), "wandering": wandering(run)}
    for name, changes in (("default", {}), ("unguarded", UNGUARDED)):
        recipe = load_recipe("default", changes)
        model = run_calibration(cut_trials(training, OPTIONS, recipe), recipe, name, population=case.population).model
        for how, signal in runs.items():
            result = decoded(name, model, case, signal)
            assert result.steering
            firsts = [answers[0][1] for answers in result.steering.answers if answers]
            label = f"{how}, {name} (AUC, accuracy; right, wrong, false commands)"
            figures[label] = (result.auc, result.accuracy, sum(firsts), firsts.count(False), result.steering.false)
    return figures


def spells(case: Case) -> Figures:
    training, (run,) = case.read(case.training), case.read(case.sittings[0])
    model, earlier = calibrated(case, training).model, training[-1]
    playing = earlier.signal.T[: round(100 * run.rate)]
    return {
        "after playing (AUC, accuracy)": streamed(model, after(playing, run)),
        "after a minute of rest": streamed(model, after(spliced([playing, a_minute_of(earlier, "T0")]), run)),
        "after a minute of the left hand": streamed(model, after(spliced([playing, a_minute_of(earlier, "T1")]), run)),
        "log-odds kept through a minute's hold": (np.mean([share_kept(model, run, hand) for hand in ("T1", "T2")]),),
    }


def renamed(run: Recording, how: str) -> Recording:
    channels = [name for name in run.channels if name in load_recipe().channels.use]
    order = (
        Anatomy(channels, "C3", "C4").mirror
        if how == "mirrored"
        else np.random.default_rng(0).permutation(len(channels))
    )
    return replace(run, signal=run.signal[[run.channels.index(channels[c]) for c in order]], channels=channels)


def names(case: Case) -> Figures:
    """The population is reversed or at chance for such a cap, so the person's own trials must prevail."""
    figures, training, (run,) = {}, case.read(case.training), case.read(case.sittings[0])
    for how in ("true", "mirrored", "shuffled"):
        *known, test = [each if how == "true" else renamed(each, how) for each in (*training, run)]
        model = calibrated(case, known).model
        told = SWAPPED in model.manifest.scores.warnings
        figures[f"{how} names (AUC, accuracy, said to be swapped)"] = (*streamed(model, test), told)
    alone = calibrate(training, left="T1", right="T2", config={"prior": {"population": False}})
    return figures | {"without the population": streamed(alone, run)}


def chance(case: Case) -> Figures:
    recipe, outcomes = load_recipe(), []
    trials = cut_trials(case.read(case.training), OPTIONS, recipe)
    for seed in range(SHUFFLES):
        shuffled = replace(
            trials, labels=np.random.default_rng([seed, int(case.person[1:])]).permutation(trials.labels)
        )
        model = run_calibration(shuffled, recipe, "default", population=case.population).model
        outcomes.append((model.auc, model.usable))
    return {"shuffled labels (validated AUC, called usable)": tuple(np.mean(outcomes, axis=0))}


def true_rest(data: Path, case: Case) -> None:
    """Subject 1 has a minute of rest with the eyes open, and one with the eyes closed."""
    training, (run,) = case.read(case.training), case.read(case.sittings[0])
    model, playing = calibrated(case, training).model, training[-1].signal.T[:16000]
    print(f"{'subject 1 after playing (AUC, accuracy)':<55}", np.round(streamed(model, after(playing, run)), 3))
    for eyes, file in (("open", "S001R01.edf"), ("closed", "S001R02.edf")):
        rest = read_recording(data / "physionet-extra" / file).signal.T[:9600]
        counts = []
        for before in (playing[:0], playing):
            messages = Decoder(model, run.channels).push(spliced([piece for piece in (before, rest) if len(piece)]))
            counts.append(sum(m["type"] == "command" and m["sample"] > len(before) + 160 for m in messages))
        print(f"{f'commands in a minute with eyes {eyes} (first; mid-play)':<55}", counts)
        print(f"{'  the run after that':<55}", np.round(streamed(model, after(spliced([playing, rest]), run)), 3))


PARTS = {part.__name__: part for part in (drift, noise, spells, names, chance)}  # those that run on each person


def show(cases: list[Case], data: Path, parts: list[str], jobs: int = -1) -> None:
    last_runs = [case for case in cases if case.person in ABLE and case.sittings[0][0].stem.endswith("R12")]
    for part in (PARTS[name] for name in parts if name != "rest"):
        people = Parallel(jobs)(delayed(part)(case) for case in last_runs)
        for label in people[0]:
            print(f"{label:<55}", np.round(np.mean([figures[label] for figures in people], axis=0), 3), flush=True)
    if "rest" in parts:
        true_rest(data, last_runs[0])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    show(find_cases(folder, "physionet"), folder, sys.argv[2:] or [*PARTS, "rest"])
