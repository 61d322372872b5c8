"""Fits the starter's population: `python -m bci_online.calibration.population FOLDER... -o population.npz`.

The folders hold runs 4, 8 and 12 of PhysioNet's EEG Motor Movement/Imagery Dataset, named like `S001R04.edf`.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import click
import numpy as np

from bci_online.base.errors import InputError
from bci_online.base.tasks import TaskSet
from bci_online.cli.common import PATH, command, say
from bci_online.eeg.channels import positions
from bci_online.model.parts import HOLD
from bci_online.numerics.butterworth import band_pass_sections
from bci_online.numerics.geometry import floored, to_vector
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording
from bci_online.starter.population import BANDS, CHANNELS, FLOOR, KERNEL_BAND, LEFT, RATE, RIGHT, TILT, Population
from bci_online.views.band import BandView

from .bursts.catalogue import BurstCatalogue
from .bursts.kernels import BurstSample, fit_kernels
from .cutting import cut_trials
from .recipe import load_recipe
from .signals import band_pass, band_sos, convolve, window_covariances
from .training.features import run_features, window_ends
from .trials import Trials

OPTIONS = ReadOptions(TaskSet.chosen(left="T1", right="T2"))
RUNS = ("R04.edf", "R08.edf", "R12.edf")
# The spans of signal, in seconds from a cue. A trial's rebound lies in the pause before the next cue.
ONSET_S, TASK_S, REBOUND_S, REST_S = (0.0, 1.5), (0.25, 4.0), (-3.5, -1.0), (-3.5, 0.0)
LONGEST_STEP_S = 8.5  # from one cue to the next; a longer one means that a trial was dropped
POOLED_EVERY = 10  # trials; the paper pools a tenth of each person's
NOISE_DIRECTIONS = 8
LOUD = 1.5  # a window with more than this many times the usual power counts as if it had just that
Classes = list[list[tuple[np.ndarray, tuple[float, float]]]]  # by phase and class: which trials, and which span


@dataclass(frozen=True)
class PersonSummary:
    """What one person adds to a population, whoever else is in it."""

    covariances: np.ndarray  # (phases, classes, bands, n)
    noise: np.ndarray  # (bands, n, n): the covariance of their re-centred features in the task
    bursts: BurstSample
    signal: np.ndarray  # (trials, channels, samples) in KERNEL_BAND, of unit power, from REST_S to the end of TASK_S
    classes: Classes


def find_subjects(folders: list[Path]) -> dict[str, list[Path]]:
    """Return the paths of each subject's three runs."""
    firsts = sorted((path for folder in folders for path in folder.glob(f"S*{RUNS[0]}")), key=lambda path: path.name)
    if not firsts:
        raise InputError(f"There is no file like S001{RUNS[0]} in those folders. Name a folder of PhysioNet's runs.")
    return {path.name[:4]: [path.with_name(path.name[:4] + run) for run in RUNS] for path in firsts}


def _read(path: Path) -> Recording:
    """Read only the population's channels of a run."""
    run = read_recording(path)
    if run.rate != RATE or not set(CHANNELS) <= {run.channels[row] for row in run.eeg}:
        raise InputError(
            f"{path} is not at {RATE:g} Hz, or lacks some of {', '.join(CHANNELS)}. Leave that person out."
        )
    return replace(run, signal=run.signal[positions(CHANNELS, run.channels)], channels=list(CHANNELS), left_out={})


def summarise_person(paths: list[Path]) -> PersonSummary:
    recipe = load_recipe()
    trials = cut_trials([_read(path) for path in paths], OPTIONS, recipe, every_electrode=True)
    columns = positions(CHANNELS, trials.channels)
    pooled = trials.take(np.arange(0, len(trials), POOLED_EVERY))
    sections = [band_pass_sections(*band, RATE, 4, TILT) for band in BANDS]
    limited = band_pass(trials.signal[:, columns], band_sos(KERNEL_BAND, RATE, 3))[
        ..., trials.span(REST_S[0], TASK_S[1])
    ]
    follows = np.r_[False, (np.diff(trials.run) == 0) & (np.diff(trials.onset) < LONGEST_STEP_S)]
    before = np.where(follows, np.roll(trials.labels, 1), -1)
    classes = [
        [(labels == LEFT, span), (labels == RIGHT, span), (np.ones(len(trials), bool), REST_S)]
        for labels, span in ((trials.labels, ONSET_S), (trials.labels, TASK_S), (before, REBOUND_S))
    ]
    return PersonSummary(
        covariances=np.stack([_class_means(trials, columns, sos, classes) for sos in sections], axis=2),
        noise=np.array([_noise(trials, columns, sos) for sos in sections], np.float32),
        bursts=BurstCatalogue(pooled, load_recipe("paper")).sample(np.arange(len(pooled))),
        signal=(limited / limited.std(axis=(1, 2), keepdims=True)).astype(np.float32),
        classes=classes,
    )


def fit_population(people: list[PersonSummary]) -> Population:
    values, vectors = np.linalg.eigh(np.mean([person.noise for person in people], axis=0, dtype=float))
    excess = values[:, -NOISE_DIRECTIONS:] - values[:, -NOISE_DIRECTIONS - 1, None]
    noise = (vectors[..., -NOISE_DIRECTIONS:] * np.sqrt(excess)[:, None]).mT
    kernels = fit_kernels(
        BurstSample.pooled([person.bursts for person in people]), load_recipe("paper").kernels
    ).kernels
    arrays = {
        "covariances": np.array([person.covariances for person in people]),
        "noise": noise,
        "kernels": kernels,
        "kernel_covariances": np.mean([_kernel_covariances(person, kernels) for person in people], axis=0),
    }
    return Population(**{name: array.astype(np.float32) for name, array in arrays.items()})


def _window_ends(span: tuple[float, float]) -> np.ndarray:
    return np.arange(span[0] + 1, span[1] + 0.01, 0.25)


def _class_means(trials: Trials, columns: list[int], sos: np.ndarray, classes: Classes) -> np.ndarray:
    """Return arithmetic means, (phases, classes, n), since those of any subset of the channels can be read off them."""
    signal = band_pass(trials.signal[:, columns], sos)

    def windows(chosen: np.ndarray, span: tuple[float, float]) -> np.ndarray:
        ends = _window_ends(span)
        return np.concatenate(window_covariances(signal[chosen], trials.at(ends - 1), trials.at(ends)))

    by_phase = [[windows(*each) for each in phase] for phase in classes]
    usual = np.concatenate(by_phase[HOLD])
    precision = np.linalg.inv(floored(usual.mean(axis=0), 1e-4))
    limit = LOUD * np.median((usual * precision).sum(axis=(1, 2)))

    def softened_mean(windows: np.ndarray) -> np.ndarray:
        powers = (windows * precision).sum(axis=(1, 2), keepdims=True)
        return (windows / np.maximum(powers / limit, 1)).mean(axis=0)

    return to_vector(np.array([[softened_mean(each) for each in phase] for phase in by_phase]))


def _noise(trials: Trials, columns: list[int], sos: np.ndarray) -> np.ndarray:
    recipe, view = load_recipe(), BandView(sos, np.eye(len(columns)), FLOOR).centred_on(None)
    adaptation = recipe.adaptation.model_copy(update={"limit_windows": False})  # the means are not limited either
    in_task = []
    for number, run in enumerate(trials.runs):
        features = run_features(view, run, columns, recipe.timing, adaptation)
        ends = (trials.onset[trials.run == number, None] + _window_ends(TASK_S)).ravel()
        in_task.append(
            features[np.searchsorted(window_ends(run, recipe.timing), ends - 1e-6).clip(0, len(features) - 1)]
        )
    windows = np.concatenate(in_task)
    return np.cov(windows[np.isfinite(windows[:, 0])].T)


def _kernel_covariances(person: PersonSummary, kernels: np.ndarray) -> np.ndarray:
    """Return the covariances of the convolved signal, (kernels, phases, classes, n)."""

    def covariance(convolved: np.ndarray, chosen: np.ndarray, span: tuple[float, float]) -> np.ndarray:
        start, stop = (round((seconds - REST_S[0]) * RATE) for seconds in span)
        pieces = convolved[chosen, :, max(start, kernels.shape[1]) : stop]
        return (pieces @ pieces.mT).mean(axis=0) / pieces.shape[-1]

    by_kernel = (convolve(person.signal, kernel) for kernel in kernels)
    return to_vector(
        np.array([[[covariance(signal, *each) for each in phase] for phase in person.classes] for signal in by_kernel])
    )


@command("python -m bci_online.calibration.population")
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The file to write.")
def main(folders: tuple[Path, ...], output: Path) -> None:
    """Fit the starter's population on PhysioNet subjects."""
    people = []
    for name, paths in find_subjects(list(folders)).items():
        say(name)
        people.append(summarise_person(paths))
    np.savez(output, **vars(fit_population(people)))


if __name__ == "__main__":
    main()
