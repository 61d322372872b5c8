"""What the burst kernels and burst counts add to band power in the rebound, on PhysioNet.

python -m benchmarks.rebound DATA
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import label
from scipy.signal import hilbert, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict

from bci_online.calibration.signals import band_sos
from bci_online.engine.engine import Engine, Options
from bci_online.learning.trial_features import REBOUND_FROM_S, REBOUND_S
from bci_online.model.parts import REBOUND
from bci_online.recordings.recording import Recording
from bci_online.starter.model import fit_starter

from .cases import Case, find_cases
from .scoring import Cued

LAPLACIANS = {"C3": ("FC3", "C5", "C1", "CP3"), "C4": ("FC4", "C6", "C2", "CP4")}
BETA, PERCENTILE, SHORTEST_S = (13.0, 30.0), 75, 0.05
MEASURES = ("bands", "kernels", "counts")


def burst_times(run: Recording, site: str) -> np.ndarray:
    """Return when the beta envelope rises above a level that all trials share, and stays there for SHORTEST_S."""
    centre, *around = (run.signal[run.channels.index(name)] for name in (site, *LAPLACIANS[site]))
    envelope = np.abs(hilbert(sosfiltfilt(band_sos(BETA, run.rate), centre - np.mean(around, axis=0))))
    _, starts, lengths = np.unique(
        label(envelope > np.percentile(envelope, PERCENTILE))[0], return_index=True, return_counts=True
    )
    return starts[1:][lengths[1:] >= SHORTEST_S * run.rate] / run.rate


def rebounds(case: Case) -> np.ndarray:
    """Return for each trial whether it was of the right hand, and its rebound's MEASURES."""
    (run,) = case.read(case.sittings[0])
    cued, model = Cued.of(run, case.options), fit_starter(case.population, run.channels, run.rate, ("left", "right"))
    engine, done = Engine(model, run.channels, run.rate, Options(learn=True), deferred=True), 0
    for onset, seconds, second in zip(cued.onsets, cued.seconds, cued.second, strict=True):
        engine.push(run.signal[:, done : (done := run.sample_at(onset))].T)
        engine.begin_trial(cued.classes[int(second)], seconds)
    bursts, rows = [burst_times(run, site) for site in LAPLACIANS], []
    for trial, end in zip(iter(engine.next_trial, None), cued.onsets + cued.seconds, strict=False):
        if trial.seen[REBOUND] > 0.5:
            terms = model.readout.phase_weights[REBOUND, 1] * trial.phases[REBOUND]
            kernels, *bands = (terms[part].sum() for part in model.feature_slices)
            at_c3, at_c4 = (np.sum((times > end + REBOUND_FROM_S) & (times < end + REBOUND_S)) for times in bursts)
            rows.append([trial.label, sum(bands), kernels, at_c3 - at_c4])
    return np.reshape(rows, (-1, 1 + len(MEASURES)))


def show(cases: list[Case]) -> None:
    runs = [rebounds(case) for case in cases]
    people = np.repeat([case.person for case in cases], [len(run) for run in runs])
    labels, measures = np.vstack(runs)[:, 0], np.vstack(runs)[:, 1:]
    bands_alone = None
    for chosen in ([0], [1], [2], [0, 1], [0, 2], [0, 1, 2]):
        peer, folds = LogisticRegression(C=100), GroupKFold(5)
        scores = cross_val_predict(
            peer, measures[:, chosen], labels, groups=people, cv=folds, method="decision_function"
        )
        aucs = np.array([roc_auc_score(labels[people == name], scores[people == name]) for name in np.unique(people)])
        bands_alone = aucs if bands_alone is None else bands_alone
        gains, names = aucs - bands_alone, " and ".join(MEASURES[number] for number in chosen)
        print(f"{names:<30} AUC {aucs.mean():.3f}, {gains.mean():+.3f} ± {gains.std() / len(gains) ** 0.5:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    show(find_cases(parser.parse_args().data, "physionet"))


if __name__ == "__main__":
    main()
