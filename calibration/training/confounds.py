"""Whether the eyes or the muscles tell the tasks apart."""

import itertools

import numpy as np
from scipy.signal import butter, sosfilt
from scipy.special import stdtr
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_online.base.tasks import HANDS
from bci_online.eeg.channels import grid_position, listing
from bci_online.learning.chance import class_pairs, compare_with_chance

from ..signals import band_sos
from ..trials import Trials

MUSCLE_FROM_HZ = 38.0
FRONTAL_ROW = 2
AS_WELL = 0.05  # an AUC this close to the model's counts as just as good


def muscle_features(trials: Trials) -> np.ndarray:
    """Return the log power above the beta band during the task, without mains hum, as (trials, channels)."""
    rate = trials.rate
    sections = [band_sos((MUSCLE_FROM_HZ, min(0.47 * rate, 140)), rate, 6)]
    sections += [butter(2, (f - 2, f + 2), "bandstop", fs=rate, output="sos") for f in (50, 60) if f + 2 < rate / 2]
    sos, span, settle = np.concatenate(sections), trials.span(-0.5, trials.task_s), round(rate)
    return np.log([sosfilt(sos, trial[:, span])[:, settle:].var(axis=1) + 1e-12 for trial in trials.signal])


def eye_features(trials: Trials) -> np.ndarray:
    """Return the frontmost channels' slow signal, left less right and summed, in half seconds, and its power."""
    sites = np.array([grid_position(name) or (0, -9) for name in trials.channels])
    front = sites[:, 1] >= min(FRONTAL_ROW, sites[:, 1].max())
    slow = sosfilt(butter(2, 5, fs=trials.rate, output="sos"), trials.signal[:, front])
    if sites[front, 0].any():
        slow = np.array([sites[front, 0] / np.abs(sites[front, 0]).sum(), np.ones(front.sum()) / front.sum()]) @ slow
    halves = [slow[..., trials.span(start, start + 0.5)].mean(axis=-1) for start in np.arange(0, trials.task_s, 0.5)]
    return np.concatenate([*halves, np.log(slow[..., trials.span(0, trials.task_s)].var(axis=-1) + 1e-12)], axis=1)


def muscle_channels(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return a mask of the channels whose broadband power differs between two classes, strongly and beyond doubt."""
    pairs = list(itertools.combinations([features[labels == label] for label in np.unique(labels)], 2))
    found = np.zeros(features.shape[1], bool)
    for first, second in pairs:
        if min(len(first), len(second)) >= 3:
            spread = np.sqrt((first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1)) / 2)
            effect = np.abs(first.mean(axis=0) - second.mean(axis=0)) / spread
            t = effect / np.sqrt(1 / len(first) + 1 / len(second))
            p_values = 2 * stdtr(len(first) + len(second) - 2, -t)
            found |= (effect > 1) & (p_values < 0.01 / features.shape[1] / len(pairs))
    return found


def confound_warnings(trials: Trials, muscle: np.ndarray, folds: list, model_auc: float, alpha: float) -> list[str]:
    """Return a warning for the eyes, and one for the muscles, if they do as well as the model on the same folds."""
    has_frontal = any((grid_position(name) or (0, 0))[1] >= FRONTAL_ROW for name in trials.channels)
    eyes = "Slow frontal activity (eyes)" if has_frontal else "Slow activity, probably from gaze (eyes),"
    probes = {
        eyes: (eye_features(trials), "Keep the gaze on the centre of the screen."),
        "Broadband high-frequency activity (muscle)": (muscle, "Relax the jaw, neck and hands."),
    }
    n_classes, labels, warnings = len(trials.classes), trials.labels, []
    for name, (features, cure) in probes.items():
        scores = np.zeros((len(trials), n_classes))
        for training, test in folds:
            lda = LinearDiscriminantAnalysis("lsqr", "auto", np.full(n_classes, 1 / n_classes))
            decisions = lda.fit(features[training], labels[training]).decision_function(features[test])
            scores[test] = decisions if n_classes > 2 else np.c_[np.zeros(len(test)), decisions]
        pairs = class_pairs([scores[labels == label] for label in range(n_classes)])
        auc, p_value = compare_with_chance(list(pairs.values()), n_classes)
        if p_value < alpha and auc >= model_auc - AS_WELL:
            told = "the hands" if trials.tasks == HANDS else listing(trials.classes)
            warnings.append(f"{name} tells {told} apart as well as the model does (AUC {auc:.2f}). {cure}")
    return warnings
