"""Whether the eyes or the muscles tell the hands apart."""

import numpy as np
from scipy.signal import butter, sosfilt
from scipy.stats import t as student
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_online.eeg.channels import grid_position

from ..signals import band_sos
from ..trials import Trials
from .chance import compare_with_chance

MUSCLE_FROM_HZ = 38.0
AS_WELL = 0.05  # an AUC this close to the model's counts as just as good


def muscle_features(trials: Trials) -> np.ndarray:
    """Log power above the beta band, mains aside, during the task: (trials, channels)."""
    rate = trials.rate
    sections = [band_sos((MUSCLE_FROM_HZ, min(0.47 * rate, 140)), rate, 6)]
    sections += [butter(2, (f - 2, f + 2), "bandstop", fs=rate, output="sos") for f in (50, 60) if f + 2 < rate / 2]
    sos, span, settle = np.concatenate(sections), trials.span(-0.5, trials.task_s), round(rate)
    return np.log([sosfilt(sos, trial[:, span])[:, settle:].var(axis=1) + 1e-12 for trial in trials.signal])


def eye_features(trials: Trials) -> np.ndarray:
    """The slow signal of the frontmost channels, left less right and summed, in half seconds, and its power."""
    sites = np.array([grid_position(name) or (0, -9) for name in trials.channels])
    front = sites[:, 1] >= min(2, sites[:, 1].max())
    slow = sosfilt(butter(2, 5, fs=trials.rate, output="sos"), trials.signal[:, front])
    if sites[front, 0].any():
        slow = np.array([sites[front, 0] / np.abs(sites[front, 0]).sum(), np.ones(front.sum()) / front.sum()]) @ slow
    halves = [slow[..., trials.span(start, start + 0.5)].mean(axis=-1) for start in np.arange(0, trials.task_s, 0.5)]
    return np.concatenate([*halves, np.log(slow[..., trials.span(0, trials.task_s)].var(axis=-1) + 1e-12)], axis=1)


def muscle_channels(features: np.ndarray, hands: np.ndarray) -> np.ndarray:
    """Channels whose broadband power differs between the hands, strongly and beyond doubt."""
    left, right = features[hands == 0], features[hands == 1]
    if min(len(left), len(right)) < 3:
        return np.zeros(features.shape[1], bool)
    effect = np.abs(left.mean(axis=0) - right.mean(axis=0)) / np.sqrt((left.var(0, ddof=1) + right.var(0, ddof=1)) / 2)
    p_values = 2 * student.sf(effect / np.sqrt(1 / len(left) + 1 / len(right)), len(left) + len(right) - 2)
    return (effect > 1) & (p_values < 0.01 / features.shape[1])


def confound_warnings(trials: Trials, muscle: np.ndarray, folds: list, model_auc: float, alpha: float) -> list[str]:
    """A warning for each of the two that does as well as the model on the same folds."""
    probes = {
        "Slow frontal activity (eyes)": (eye_features(trials), "Keep the gaze on the centre of the screen."),
        "Broadband high-frequency activity (muscle)": (muscle, "Relax the jaw, neck and hands."),
    }
    warnings = []
    for name, (features, cure) in probes.items():
        scores = np.zeros(len(trials))
        for training, test in folds:
            lda = LinearDiscriminantAnalysis("lsqr", "auto", [0.5, 0.5]).fit(features[training], trials.hands[training])
            scores[test] = lda.decision_function(features[test])
        auc, p_value = compare_with_chance(scores, trials.hands)
        if p_value < alpha and auc >= model_auc - AS_WELL:
            warnings.append(f"{name} tells the hands apart as well as the model does (AUC {auc:.2f}). {cure}")
    return warnings
