import mne
import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from bci_online import InputError
from bci_online.calibration import BurstClassifier, BurstKernelFilter
from tests.support.signals import as_raw

CHANNELS = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4"]


def test_arrays_and_epochs_give_the_same_classifier(held_out):
    raw = as_raw(held_out).pick(CHANNELS)
    epochs = mne.Epochs(raw, tmin=-1, tmax=3.5, baseline=None, preload=True, verbose="ERROR")
    hands = np.where(epochs.events[:, 2] == epochs.event_id["left_hand"], "left", "right")
    on_arrays = clone(BurstClassifier(160, CHANNELS, tmin=-1))
    scores = cross_val_score(on_arrays, epochs.get_data(units="uV"), hands, cv=3, scoring="roc_auc")
    assert scores.mean() > 0.8
    np.testing.assert_allclose(cross_val_score(BurstClassifier(), epochs, hands, cv=3, scoring="roc_auc"), scores)
    assert (BurstClassifier().fit(epochs, hands).predict(epochs) == hands).mean() > 0.9
    with pytest.raises(InputError, match="sfreq and ch_names"):
        BurstClassifier().fit(epochs.get_data(), hands)


@pytest.mark.filterwarnings("ignore")  # MOABB's own
@pytest.mark.slow
def test_both_run_inside_moabbs_evaluation(moabb_cache, tmp_path):
    from moabb.datasets import PhysionetMI
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    dataset = PhysionetMI(subjects=[7])
    dataset.feet_runs = []
    pipelines = {
        "whole": make_pipeline(BurstClassifier(160, CHANNELS)),
        "kernels": make_pipeline(
            BurstKernelFilter(160, CHANNELS), Covariances("oas"), TangentSpace(), LogisticRegression()
        ),
    }
    paradigm = LeftRightImagery(channels=CHANNELS)
    results = WithinSessionEvaluation(
        paradigm=paradigm, datasets=[dataset], random_state=0, hdf5_path=str(tmp_path)
    ).process(pipelines)
    assert set(results.pipeline) == set(pipelines)
    assert results.score.min() > 0.75
