"""A view's features over whole runs, computed by the daemon's own streams and re-centring."""

import itertools

import numpy as np

from bci_online.engine.centring import Centring
from bci_online.engine.limiter import Limiter
from bci_online.model.manifest import Adaptation, Timing
from bci_online.numerics.lanes import WIDTH, padded
from bci_online.views import View

from ..runs import Run


def hop_edges(run: Run, timing: Timing) -> list[np.ndarray]:
    """Return the edges of the hops, in samples, for each stretch between gaps."""
    sizes, edges = timing.hop_sizes(run.rate), []
    for start, stop in itertools.pairwise(run.edges):
        own = start + np.cumsum([0, *sizes * int((stop - start) // sum(sizes) + 1)])
        edges.append(own[own <= stop])
    return edges


def window_ends(run: Run, timing: Timing) -> np.ndarray:
    """Return the time at which each row of `run_features` ends, in seconds."""
    return np.concatenate([edges[1:] for edges in hop_edges(run, timing)]) / run.rate


def run_features(view: View, run: Run, columns: list[int], timing: Timing, adaptation: Adaptation | None) -> np.ndarray:
    """Return (hops, features), with NaN where a window is unusable. With an `adaptation`, the view re-centres."""
    signal = padded((len(run.signal) + WIDTH, len(columns)), np.float32)
    signal[: len(run.signal), : len(columns)] = run.signal[:, columns]
    window = np.zeros(view.n_features)
    stream = view.stream(timing.hop_sizes(run.rate), window)
    centring = Centring(view, stream, adaptation.memory_s / timing.window_s, known=False) if adaptation else None
    stretches, hops = hop_edges(run, timing), timing.hops
    features = np.empty((sum(len(edges) - 1 for edges in stretches), view.n_features), np.float32)
    usable, faults_before, row = np.zeros(len(features), bool), np.r_[0, np.cumsum(~run.sound)], 0
    for edges in stretches:
        clean, followed_until = 0, row
        sound_hops = (np.diff(faults_before[edges]) == 0).tolist()
        for hop, (start, stop) in enumerate(itertools.pairwise(edges.tolist())):
            clean = clean + 1 if sound_hops[hop] else 0
            if clean:
                stream.push(signal[start:], stop - start, hop % hops, clean == 1, float(clean >= hops))
            row += 1
            if clean < hops:
                followed_until = row
                continue
            features[row - 1] = window
            usable[row - 1] = centring is None or centring.settled
            if centring and (hop + 1) % hops == 0:
                centring.update(features[followed_until:row].mean(axis=0, dtype=float))
                followed_until = row
    features[~usable] = np.nan
    if adaptation and adaptation.limit_windows:
        Limiter([view.n_features], adaptation.memory_s / timing.hop_s).apply(features)
    return features
