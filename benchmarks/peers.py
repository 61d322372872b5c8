"""The same models computed with standard libraries. The tests hold the engine equal to these.

None of them checks the signal, which the engine's figures include.
"""

from collections.abc import Callable

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve, lfilter, sosfilt
from scipy.special import expit, logit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_online import Model
from bci_online.numerics.iir import offset_pole


def _heads(model: Model) -> list[tuple[np.ndarray, float]]:
    """Weights and bias of right against left, and of imagery against rest, on log powers that are not centred."""
    (left, right, active), kernels = np.c_[model.readout.weights, model.readout.bias], model.views[0]
    return [(head[:-1], head[-1] - head[: kernels.n_features] @ kernels.centre) for head in (right - left, active)]


def _lda(weights: np.ndarray, bias: float) -> LinearDiscriminantAnalysis:
    lda = LinearDiscriminantAnalysis()
    lda.coef_, lda.intercept_, lda.classes_ = weights[None], np.array([bias]), np.array([0, 1])
    return lda


def _csp(filters: np.ndarray) -> CSP:
    csp = CSP(len(filters), log=True)
    with mne.use_log_level("ERROR"):
        csp.fit(np.random.default_rng(0).standard_normal((4, filters.shape[1], 2 * filters.shape[1])), [0, 1, 0, 1])
    csp.filters_ = filters
    return csp


class _HighPass:
    def __init__(self, model: Model) -> None:
        self._a, self._state = [1, -offset_pole(model.manifest.timing.highpass_hz, model.rate)], None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """(channels, samples)"""
        state = -block[:, :1].astype(float) if self._state is None else self._state
        filtered, self._state = lfilter([1, -1], self._a, block, zi=state)
        return filtered


class WindowLoop:
    """The usual script: on each hop, fftconvolve + MNE's CSP + scikit-learn, and pyRiemann for any bands."""

    def __init__(self, model: Model) -> None:
        (self._kernels, *self._bands), n = model.views, len(model.channels)
        self._window, self._high_pass = sum(model.hop_sizes), _HighPass(model)
        self._filters = [view.sos for view in model.views]
        self._states = [np.zeros((len(sos), n, 2)) for sos in self._filters]
        self._recent = np.zeros((len(self._filters), n, self._window + self._kernels.kernels.shape[1] - 1))
        self._csps = [_csp(filters) for filters in self._kernels.filters]
        self._spaces = [TangentSpace() for _ in self._bands]
        for space, band in zip(self._spaces, self._bands, strict=True):
            space.reference_ = band.centre
        self._floors = [band.floor * np.diag(band.centre).mean() for band in self._bands]
        self._heads = [_lda(*head) for head in _heads(model)[: 1 + model.manifest.knows_rest]]
        self._coupling, self.p_active = model.readout.coupling, None

    def __call__(self, block: np.ndarray) -> float:
        """p_right after `block`, (samples, channels)."""
        signal = self._high_pass(block.T)
        self._recent = np.roll(self._recent, -len(block), axis=2)
        for index, sos in enumerate(self._filters):
            part, self._states[index] = sosfilt(sos, signal, zi=self._states[index]) if len(sos) else (signal, None)
            self._recent[index, :, -len(block) :] = part
        pairs = zip(self._csps, self._kernels.kernels, strict=True)
        features = [csp.transform(fftconvolve(self._recent[0], k[None], "valid", axes=1)[None]) for csp, k in pairs]
        for space, band, floor in zip(self._spaces, self._recent[1:, :, -self._window :], self._floors, strict=True):
            features.append(space.transform((band @ band.T / self._window + floor * np.eye(len(band)))[None]))
        p_right, *p_active = (head.predict_proba(np.hstack(features))[0, 1] for head in self._heads)
        distinctness = -np.log(4 * p_right * (1 - p_right)) / 2 if self._coupling else 0
        self.p_active = expit(logit(p_active[0]) + self._coupling * distinctness) if p_active else None
        return p_right


class _Streaming:
    """Recipe `paper` with the engine's own trick, spatial filter first, and running sums."""

    def __init__(self, model: Model) -> None:
        self._weights, self._bias = _heads(model)[0]
        self.view, self.high_pass, self._window = model.views[0], _HighPass(model), sum(model.hop_sizes)
        self._filters = model.views[0].filters.reshape(-1, len(model.channels)).astype(np.float32)
        self._energy, self._hop = np.zeros((model.manifest.timing.hops, len(self._filters))), 0

    def convolve(self, sources: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def __call__(self, block: np.ndarray) -> float:
        sources = self.high_pass(self._filters @ block.T).reshape(len(self.view.kernels), -1, len(block))
        convolved = self.convolve(sources).reshape(len(self._filters), -1)
        self._energy[self._hop % len(self._energy)] = np.einsum("ft,ft->f", convolved, convolved)
        self._hop += 1
        features = np.log(self._energy.sum(axis=0) / self._window + 1e-30)
        return expit(features @ self._weights + self._bias)


class StatefulScipy(_Streaming):
    """lfilter with carried state. A second denominator term selects its C loop, which wins on short kernels."""

    def __init__(self, model: Model, c_loop: bool) -> None:
        super().__init__(model)
        self._a = np.array([1.0, 0.0] if c_loop else [1.0])
        self._states = np.zeros((*model.views[0].filters.shape[:2], model.views[0].kernels.shape[1] - 1))

    def convolve(self, sources: np.ndarray) -> np.ndarray:
        for index, kernel in enumerate(self.view.kernels):
            sources[index], self._states[index] = lfilter(kernel, self._a, sources[index], zi=self._states[index])
        return sources


class Ezmsg(_Streaming):
    """ezmsg-sigproc's filter transformer, one for each kernel."""

    def __init__(self, model: Model) -> None:
        from ezmsg.sigproc.filter import FilterCoefficients, FilterSettings, FilterTransformer
        from ezmsg.util.messages.axisarray import AxisArray

        super().__init__(model)
        settings = [FilterSettings(coefs=FilterCoefficients(b=k, a=np.ones(1))) for k in model.views[0].kernels]
        self._steps = [FilterTransformer(one) for one in settings]
        axes = {"time": AxisArray.TimeAxis(fs=model.rate)}
        self._wrap = lambda data: AxisArray(data, dims=["ch", "time"], axes=axes, stream_dim="time")

    def convolve(self, sources: np.ndarray) -> np.ndarray:
        return np.array([step(self._wrap(part)).data for step, part in zip(self._steps, sources, strict=True)])


class ToeplitzNumpy(_Streaming):
    """No filter library for the kernels: one BLAS product with precomputed Toeplitz matrices."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        kernels = model.views[0].kernels
        self._past = np.zeros((*model.views[0].filters.shape[:2], kernels.shape[1] - 1), np.float32)
        self._matrices = {
            n: np.array(
                [toeplitz(np.pad(k[::-1], (0, n - 1)), np.pad(k[-1:], (0, n - 1))) for k in kernels], np.float32
            )
            for n in set(model.hop_sizes)
        }

    def convolve(self, sources: np.ndarray) -> np.ndarray:
        joined = np.concatenate([self._past, sources], axis=2, dtype=np.float32)
        self._past = joined[..., sources.shape[2] :]
        return joined @ self._matrices[sources.shape[2]]


def plain_superlets(
    signal: np.ndarray, rate: float, frequencies: np.ndarray, orders: np.ndarray, convolve: Callable = fftconvolve
) -> np.ndarray:
    """Amplitude, (frequencies, samples): the geometric mean of convolutions with Morlets of 4, 8, ... cycles."""
    amplitude = np.zeros((len(frequencies), len(signal)))
    for row, (frequency, order) in enumerate(zip(frequencies, orders, strict=True)):
        for width in 4 * np.arange(1, order + 1) / (5 * frequency):
            time = np.arange(-int(4 * width * rate), int(4 * width * rate) + 1) / rate
            envelope = np.exp(-0.5 * (time / width) ** 2)
            wavelet = 2 * envelope / envelope.sum() * np.exp(2j * np.pi * frequency * time)
            response = convolve(signal - signal.mean(), wavelet)[len(time) // 2 :][: len(signal)]
            amplitude[row] += np.log(np.abs(response)) / order
    return np.exp(amplitude)


def plain_peaks(amplitude: np.ndarray) -> np.ndarray:
    """Row and column of each peak, peeled off with whole-map numpy operations."""

    def half_width(line: np.ndarray, peak: int) -> int:
        below = np.flatnonzero(line <= line[peak] / 2)
        return np.abs(below - peak).min() if len(below) else len(line) // 2

    left, peaks = np.maximum(amplitude - 2 * amplitude.std(), 0), []
    rows, columns = np.indices(left.shape)
    while left.max() > 2 * left.std():
        row, column = np.unravel_index(left.argmax(), left.shape)
        tall, wide = 2 * half_width(left[:, column], row) / 2.35482, 2 * half_width(left[row], column) / 2.35482
        left = left - left[row, column] * np.exp(-0.5 * (((rows - row) / tall) ** 2 + ((columns - column) / wide) ** 2))
        peaks.append((row, column))
    return np.array(peaks)
