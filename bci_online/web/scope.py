"""What the page shows of the signal: each electrode's verdict, traces, a spectrum and the mains."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..amplifiers.amplifier import StreamLayout
from ..amplifiers.link import Chunk
from ..eeg.channels import grid_position
from ..eeg.lines import find_mains, folded, periodogram
from ..eeg.units import TYPICAL_UV, nearest_scale
from ..engine.monitor import Monitor, grade_channels
from ..engine.monitor.verdicts import name_faults

TRACE_S = 4.0
TRACE_RATE = 125  # at least
TRACE_HZ, SMOOTHING_S = 38.0, 0.2  # traces leave out the mains, which would hide all else
MOST_TRACES = 10
NEAR = 1.5  # steps of the 10-10 system
HIGHEST_HZ = 65
STRONG_MAINS_UV = 20.0


@dataclass(frozen=True)
class Cap:
    """A monitor, where its channels are in the stream, and the positions among them of the two hand areas."""

    monitor: Monitor
    columns: Sequence[int]
    hands: Sequence[int]

    def hand_fault(self) -> str:
        """The monitor goes on without a bad electrode, but a trial without a hand area teaches little."""
        faults = np.zeros(len(self.columns), int)
        faults[list(self.hands)] = self.monitor.roster.faults[list(self.hands)]
        return f"{name_faults(self.monitor.channels, faults)} Check its contact and its lead." if faults.any() else ""

    def poor_near_hands(self) -> list[str]:
        """Return the bad electrodes at the hand areas and beside them."""
        bad = [channel for channel in grade_channels(self.monitor) if channel["grade"] == "bad"]
        return [channel["name"] for channel in bad if _from_a_hand_area(channel) <= NEAR]


class Scope:
    """Holds the last seconds of a stream. `take` is quick; the rest is for another thread."""

    def __init__(self) -> None:
        self._chunks: deque[np.ndarray] = deque()
        self._held, self.rate = 0, 1.0

    def take(self, item: StreamLayout | Chunk | str) -> None:
        if isinstance(item, StreamLayout):
            self._chunks, self._held, self.rate = deque(), 0, item.rate
        elif isinstance(item, Chunk):
            self._chunks.append(item.samples.copy())
            self._held += len(item.samples)
            while self._held - len(self._chunks[0]) >= TRACE_S * self.rate:
                self._held -= len(self._chunks.popleft())

    def microvolts(self, cap: Cap, rows: Sequence[int]) -> np.ndarray | None:
        """Return some channels without offset and slope, (rows, samples), or None before a second has come."""
        chunks, columns = list(self._chunks), [cap.columns[row] for row in rows]
        if sum(map(len, chunks)) < math.ceil(self.rate) or chunks[0].shape[1] <= max(columns):
            return None
        signal = np.concatenate(chunks)[-int(TRACE_S * self.rate) :, columns].T.astype(float)
        signal = np.nan_to_num(signal).clip(-1e15, 1e15)
        slope = np.linspace(-1, 1, signal.shape[1])
        signal -= signal.mean(axis=1, keepdims=True) + np.outer(signal @ slope / (slope @ slope), slope)
        if cap.monitor.scale:
            return signal * cap.monitor.scale
        spread = float(np.median(signal.std(axis=1)))
        return signal * nearest_scale(spread, TYPICAL_UV) if spread > 0 else signal

    def cap_check(self, cap: Cap, channels: list[dict]) -> dict:
        """Return the parts of the step that checks the cap. `channels` come from `electrodes`."""
        signal = self.microvolts(cap, range(len(channels)))
        if signal is None:
            return {}
        rows, names = _worth_tracing(cap, channels), cap.monitor.channels
        second = round(self.rate)
        pieces = np.lib.stride_tricks.sliding_window_view(signal, second, axis=1)[:, :: second // 2]
        power = periodogram(pieces).mean(axis=1)[:, : HIGHEST_HZ + 1]  # Welch's estimate, in µV² at each whole Hz
        spectra = np.vstack([power[list(cap.hands)], np.median(power, axis=0)])[:, 1:]
        return {
            "traces": self.traces(cap, rows, signal[rows]),
            "spectrum": {
                "names": [*(names[row] for row in cap.hands), "All"],
                "decibels": (10 * np.log10(spectra + 1e-3)).round(1).tolist(),  # at 1 Hz, 2 Hz and so on
            },
            "mains": _mains(signal, self.rate, cap.monitor),
        }

    def traces(self, cap: Cap, rows: Sequence[int], signal: np.ndarray) -> dict:
        """`signal` is that of these rows of the cap."""
        names = [cap.monitor.channels[row] for row in rows]
        step = max(int(self.rate / TRACE_RATE), 1)
        thinned = signal[:, signal.shape[1] % step :].reshape(len(names), -1, step).mean(axis=2)
        half = int(SMOOTHING_S / 2 * self.rate / step)
        seconds = np.arange(-half, half + 1) * step / self.rate
        low_pass = np.sinc(2 * min(TRACE_HZ, self.rate / step / 2) * seconds) * np.hanning(len(seconds))
        smooth = np.lib.stride_tricks.sliding_window_view(thinned, len(seconds), axis=1) @ low_pass / low_pass.sum()
        return {"names": names, "step": step / self.rate, "rows": smooth.clip(-999, 999).round().astype(int).tolist()}


def electrodes(monitor: Monitor, live: bool) -> list[dict]:
    """Grade the channels. No verdict outlives the signal."""
    channels = grade_channels(monitor)
    return channels if live else [channel | {"grade": "gone", "note": "no signal"} for channel in channels]


def _worth_tracing(cap: Cap, channels: list[dict]) -> list[int]:
    """Return the hand areas, then the bad electrodes, then those nearest to a hand area; in the cap's order."""

    def rank(row: int) -> tuple[bool, bool, float]:
        return row not in cap.hands, channels[row]["grade"] != "bad", _from_a_hand_area(channels[row])

    return sorted(sorted(range(len(channels)), key=rank)[:MOST_TRACES])


def _from_a_hand_area(channel: dict) -> float:
    column, line = grid_position(channel["name"]) or (99, 99)
    return math.hypot(abs(column) - 2, line)


def _mains(signal: np.ndarray, rate: float, monitor: Monitor) -> dict:
    """Return the hum's amplitude on a typical electrode, and what the monitor does about it."""
    if not (hum := find_mains(signal.T, rate)):
        return {"grade": "good", "text": "There is little mains hum."}
    hz, microvolts = hum
    removed = " It is being filtered out." if any(abs(line - folded(hz, rate)) < 1 for line in monitor.lines) else ""
    if microvolts < STRONG_MAINS_UV:
        harm = removed or f" It does no harm under {STRONG_MAINS_UV:g} µV."
        return {
            "grade": "good",
            "text": f"The spike at {hz} Hz is mains hum of about {math.ceil(microvolts)} µV.{harm}",
        }
    cure = " Check the ground and the reference, and move away from chargers."
    return {"grade": "fair", "text": f"Mains hum at {hz} Hz: {microvolts:.0f} µV.{removed or cure}"}
