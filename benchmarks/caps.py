"""What a cap costs: PhysioNet interpolated to dense nets, and cut down to sparse wirings.

python -m benchmarks.caps DATA [--jobs N]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from joblib import Parallel, delayed
from mne.channels.interpolation import _make_interpolation_matrix

from bci_online.base.settings import packaged
from bci_online.recordings.reader import tidy
from bci_online.recordings.recording import Recording
from bci_online.starter.model import fit_starter

from .cases import Case, find_cases, one_sitting
from .sets import calibrated, decoded

ORIGINAL, NOISY = "All 64", "All 64, with the nets' noise"
NETS = ("biosemi128", "GSN-HydroCel-128")
WIRINGS = (
    "Over the hand areas, 8",
    "Neurosity Crown",
    "g.tec Unicorn",
    "OpenBCI Cyton, usual wiring",
    "Emotiv EPOC",
)
PEOPLE = 20
SENSOR_NOISE_UV = 2.0  # or 128 channels would hold only 64 signals
FIGURES = ("calibrated AUC", "starter AUC", "calibrated blocked", "starter blocked", "starter answered")


def _directions(montage: str) -> dict[str, np.ndarray]:
    positions = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    return {name: point / np.linalg.norm(point) for name, point in positions.items()}


def with_noise(signal: np.ndarray, seed: int) -> np.ndarray:
    live = signal.any(axis=0)  # PhysioNet pads its runs with zeros
    return signal + live * np.random.default_rng(seed).normal(0, SENSOR_NOISE_UV, signal.shape)


def interpolated(run: Recording, net: str, seed: int = 0) -> Recording:
    """By spherical splines, under the net's own labels and without positions."""
    old, new = _directions("biosemi64"), _directions(net)
    rows = [row for row, name in enumerate(run.channels) if name in old]
    weights = _make_interpolation_matrix(np.array([old[run.channels[row]] for row in rows]), np.array([*new.values()]))
    signal = with_noise(weights @ run.signal[rows], seed)
    return replace(run, signal=signal, channels=list(new), left_out={}, notes=[], positions={})


def on_cap(run: Recording, cap: str, case: Case, seed: int) -> Recording:
    if cap == NOISY:
        return replace(run, signal=with_noise(run.signal, seed))
    if cap in NETS:
        return replace(tidy(interpolated(run, cap, seed), case.options), events=run.events)
    sites = run.channels if cap == ORIGINAL else packaged("caps")[cap].split()
    return replace(run, signal=run.signal[[run.channels.index(site) for site in sites]], channels=sites)


def score_person(case: Case, caps: list[str]) -> dict[str, list[float]]:
    """FIGURES for each cap. The first two runs are scored by cross-validation, and the last by their model."""
    originals, results = case.read([*case.training, *case.sittings[0]]), {}
    for cap in caps:
        runs = [on_cap(run, cap, case, seed) for seed, run in enumerate(originals)]
        model = calibrated(case, runs[:2]).model
        own = decoded("default", model, case, runs[2])
        starter = fit_starter(case.population, runs[0].channels, runs[0].rate, case.options.tasks.names)
        new = decoded("starter", starter, case, one_sitting(runs))
        answered = new.steering.figures()["answered"]
        validated = model.manifest.scores.phase_auc["hold"]  # the phase that `decoded` scores too
        results[cap] = [(2 * validated + own.auc) / 3, new.auc, own.blocked, new.blocked, answered]
    return results


def show(people: list[dict[str, list[float]]], caps: tuple[str, ...]) -> None:
    """A table for the docs. The changes are from the first row, with their standard errors."""
    heads = [f"Cap, {len(people)} people", *FIGURES, "calibrated change", "starter change", "most blocked"]
    print("", *heads, "\n" + "|---" * len(heads) + "|", sep=" | ")
    original = np.array([person[ORIGINAL] for person in people])
    for cap in (ORIGINAL, *caps):
        figures = np.array([person[cap] for person in people])
        change = (figures - original)[:, :2].T
        cells = [f"{value:.3f}" for value in figures.mean(axis=0)]
        cells += [f"{each.mean():+.3f} ± {each.std(ddof=1) / np.sqrt(len(people)):.3f}" for each in change]
        print("", cap, *cells, f"{figures[:, 2:4].max():.3f}", "", sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    cases = find_cases(given.data, "physionet", given.jobs)[2::3][:PEOPLE]  # those that decode the last run
    caps = (NOISY, *NETS, *WIRINGS)
    show(Parallel(given.jobs)(delayed(score_person)(case, [ORIGINAL, *caps]) for case in cases), caps)


if __name__ == "__main__":
    main()
