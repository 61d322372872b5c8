"""Both recipes beside two standard decoders, each run decoded in turn by a model of the other two.

python -m benchmarks.recipes FOLDER
"""

import sys
from pathlib import Path

import mne
import numpy as np
from joblib import Parallel, delayed
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from bci_online.calibration import calibrate
from bci_online.calibration.recipe import RECIPES
from bci_online.calibration.signals import band_pass, band_sos
from bci_online.eeg.channels import positions
from bci_online.playback import decode_recording
from bci_online.recordings.cues import find_cues
from bci_online.recordings.recording import Recording
from bci_online.tally import Tally, tally
from bci_online.tasks import HANDS
from bci_online.tools.evaluate.online import steering

from .physionet import ENDS, MOTOR_21, OPTIONS, first_runs, read_runs, trial_scores

TANGENT, ABLE_AUC = "tangent space + logistic regression", 0.8


def _cues(run: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Onsets and hands of the trials that fit into the run."""
    cues = [cue for cue in find_cues(run, OPTIONS) if cue.onset + 4 < run.seconds]
    return np.array([cue.onset for cue in cues]), np.array([cue.task for cue in cues])


def _standard(name: str, training: list[Recording], test: Recording) -> np.ndarray:
    """A standard decoder's trial scores, from causally filtered 1 s windows."""
    if name == TANGENT:
        band, channels = (8, 30), MOTOR_21
        decoder = make_pipeline(Covariances(), TangentSpace(), LogisticRegression(C=0.1, max_iter=500))
    else:
        band, channels, decoder = (6, 30), test.channels, make_pipeline(CSP(4), LinearDiscriminantAnalysis())

    def windows(run: Recording) -> list[np.ndarray]:
        signal = band_pass(run.signal[positions(channels, run.channels)], band_sos(band, run.rate))
        ends = [run.sample_at(cue + end) for cue in _cues(run)[0] for end in ENDS]
        return [signal[:, end - round(run.rate) : end] for end in ends]

    hands = np.concatenate([_cues(run)[1] for run in training]).repeat(len(ENDS))
    with mne.use_log_level("ERROR"):
        decoder.fit(np.concatenate([windows(run) for run in training]), hands)
    return decoder.decision_function(np.array(windows(test))).reshape(-1, len(ENDS)).mean(axis=1)


def _person(first_run: Path) -> tuple[dict[str, list[float]], list[Tally]]:
    """Each decoder's AUC on each run, and how the default recipe steers in it."""
    runs, aucs, tallies = read_runs(first_run), {}, []
    for test in runs:
        training, (onsets, hands) = [run for run in runs if run is not test], _cues(test)
        scores = {name: _standard(name, training, test) for name in (TANGENT, "CSP + LDA")}
        for recipe in RECIPES:
            messages = list(decode_recording(test, calibrate(training, recipe=recipe, left="T1", right="T2")))
            scores[recipe] = trial_scores(messages, onsets)
            if recipe == "default":
                commands = [(m["time"], m["label"]) for m in messages if m["type"] == "command"]
                tallies.append(tally([(cue, HANDS[hand]) for cue, hand in zip(onsets, hands, strict=True)], commands))
        for name, values in scores.items():
            aucs.setdefault(name, []).append(roc_auc_score(hands, values))
    return aucs, tallies


def main() -> None:
    people = Parallel(-1)(delayed(_person)(path) for path in first_runs(sys.argv[1]))
    for name in people[0][0]:
        print(f"{name:<40}AUC {np.mean([aucs[name] for aucs, _ in people]):.3f}")
    able = [tallies for aucs, tallies in people if np.mean(aucs[TANGENT]) >= ABLE_AUC]
    if able:
        print(f"default, for the {len(able)} people whom the tangent space decodes at {ABLE_AUC} or better:")
        for metric, value in steering([run for tallies in able for run in tallies]).items():
            print(f"  {metric:<38}{value:.3f}")


if __name__ == "__main__":
    main()
