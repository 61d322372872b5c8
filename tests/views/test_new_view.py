"""A view is added by writing its two modules and naming it in a recipe."""

import sys

import pytest

import bci_online.calibration.views
import bci_online.views
from bci_online import Decoder, InputError, load_model, save_model
from bci_online.calibration import calibrate
from benchmarks.robustness import streamed

VIEW = '''
from dataclasses import dataclass, replace

import numpy as np

from .view import View


@dataclass(frozen=True, eq=False)
class SlopeView(View):
    """The log power of each channel's steps from one sample to the next."""

    centre: np.ndarray
    SHAPES = {"centre": "C"}

    @property
    def n_features(self):
        return len(self.centre)

    def stream(self, hop_sizes, features):
        return SlopeStream(self.centre, len(hop_sizes), features)

    def centred_on(self, centre):
        return replace(self, centre=0 * self.centre if centre is None else centre)


class SlopeStream:
    def __init__(self, centre, n_hops, features):
        self.centre, self._powers, self._features = centre, np.ones((n_hops, len(centre))), features

    def push(self, signal, count, slot, fresh, scale):
        self._powers[slot] = np.diff(signal[:count, : len(self.centre)], axis=0).var(axis=0)
        if scale:
            self._features[:] = np.log(scale**2 * self._powers.mean(axis=0) + 1e-9) - self.centre

    def shift(self, features):
        self.centre = self.centre + features

    def leave_out(self, absent, any_reference=False):
        pass


VIEW = SlopeView
'''
FITTER = """
import numpy as np

from bci_online.views.slope import SlopeView

from .fitter import Fitted, Fitter


class SlopeFitter(Fitter):
    def fit(self, training):
        signal = self.trials.signal[training.trials][:, training.columns]
        return [Fitted(SlopeView(np.log(np.diff(signal).var(axis=2)).mean(axis=0, dtype=float)), ridge=0.01)]


FITTER = SlopeFitter
"""


@pytest.fixture
def slope_view(tmp_path, monkeypatch):
    packages = {bci_online.views: VIEW, bci_online.calibration.views: FITTER}
    for package, source in packages.items():
        (folder := tmp_path / package.__name__).mkdir()
        (folder / "slope.py").write_text(source)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
    yield
    for package in packages:
        sys.modules.pop(f"{package.__name__}.slope", None)


def test_a_new_view_calibrates_saves_decodes_and_learns(slope_view, runs, held_out, tmp_path):
    model = calibrate(runs[:2], left="T1", right="T2", config={"views": [{"kind": "slope", "share": 1}]})
    save_model(model, tmp_path / "slope.bci")
    model = load_model(tmp_path / "slope.bci")
    assert [view.kind for view in model.views] == ["slope"]
    assert streamed(model, held_out)[0] > 0.8
    decoder = Decoder(model, held_out.channels, learn=True)
    decoder.push(held_out.signal.T[:2000])
    decoder.cue("right")
    assert [m["learnt"] for m in decoder.push(held_out.signal.T[2000:3200]) if m["type"] == "trial"] == [True]


def test_an_unknown_view_is_named(runs):
    with pytest.raises(InputError, match=r"'wavelets'.*band, kernels"):
        calibrate(runs[0], left="T1", right="T2", config={"views": [{"kind": "wavelets", "share": 1}]})
