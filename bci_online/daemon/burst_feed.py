"""The `burst` topic."""

import numpy as np

from ..amplifiers.amplifier import Layout
from ..amplifiers.link import Chunk
from ..base.messages import State
from ..engine.envelope import StreamingBursts, cluster
from ..recordings.recording import RESTART
from .loop import Daemon


class BurstFeed:
    """Watches the clusters around C3 and C4 while the signal is good."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._detectors: dict[str, tuple[list[int], StreamingBursts]] = {}
        self._samples = 0

    def take(self, item: Layout | Chunk | str) -> None:
        engine = self._daemon.engine
        if isinstance(item, str) and item.startswith(RESTART):
            manifest, match = engine.model.manifest, engine.match
            for centre in (manifest.c3, manifest.c4):
                columns = [match.columns[c] for c in cluster(manifest.channels, centre) if c not in match.absent]
                self._detectors[centre] = columns, StreamingBursts(engine.rate)
        if not isinstance(item, Chunk):
            return
        good = self._daemon.status.state in (State.DECODING, State.PAUSED) and engine.state is State.DECODING
        for centre, (columns, detector) in self._detectors.items():
            if item.after_gap or not (good and columns):
                detector.reset()
            if good and columns:
                signal = item.samples[:, columns].mean(axis=1, dtype=np.float64) * engine.monitor.scale
                for position, burst in detector.push(signal):
                    when = {"sample": self._samples + position + 1, "time": float(item.stamps[position])}
                    message = self._daemon.announcer.message("burst", **when, channel=centre, **burst)
                    self._daemon.listeners.publish(message)
        self._samples += len(item.stamps)
