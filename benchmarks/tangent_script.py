"""What a researcher would write to cross-validate the tangent space. Usage: python tangent_script.py RECORDING..."""

import sys

import mne
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in sys.argv[1:]]).filter(8, 30)
epochs = mne.Epochs(raw, event_id=["left_hand", "right_hand"], tmin=0.5, tmax=3.5, baseline=None, preload=True)
pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
print(cross_val_score(pipeline, epochs.get_data(), epochs.events[:, 2], cv=5, scoring="roc_auc").mean())
