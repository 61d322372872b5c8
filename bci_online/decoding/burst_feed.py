"""Runs the burst detector on the engine's hops, in the daemon and on a file alike."""

from collections.abc import Sequence
from typing import Any

from ..base.errors import InputError
from ..engine.bursts import BASELINE_S, Baseline, BurstDetector, Event
from ..engine.engine import Hop
from ..model.model import Model

BASELINE = "bci/baseline "  # notes in a recording where a new baseline began, with the arguments of `begin_baseline`
BASELINE_RANGE_S = (5, 600)


def read_baseline(value: object) -> float:
    """Return the seconds of rest that the value of a `baseline` request asks for."""
    shortest, longest = BASELINE_RANGE_S
    if value is None:
        return BASELINE_S
    if isinstance(value, bool) or not isinstance(value, int | float) or not shortest <= value <= longest:
        raise InputError(f'"baseline" takes the seconds of rest, from {shortest} to {longest}, or no value.')
    return float(value)


class BurstFeed:
    """The baseline outlives a gap, a new connection and a new model, as long as the channels and the rate stay."""

    def __init__(self) -> None:
        self._layout: tuple | None = None
        self._onsets: dict[str, float] = {}  # of each area's latest burst, on the clock of the messages
        self.source = "start"

    def follow(self, model: Model) -> None:
        layout = model.channels, model.rate, (model.manifest.c3, model.manifest.c4)
        if layout != self._layout:
            self._layout, self._detector, self.source = layout, BurstDetector(*layout), "start"

    def begin_baseline(self, source: str, seconds: float = BASELINE_S, known: Sequence[Sequence[Any]] = ()) -> None:
        """Take the next `seconds` as rest, or go on with `known`, which `baselines` gave earlier."""
        self.source = source
        self._detector.begin_baseline(seconds, [Baseline(*each) for each in known])

    @property
    def baselines(self) -> list[Baseline]:
        """Each hand area's, in a form that JSON can hold. It is empty until both are fixed."""
        areas = self._detector.areas
        return [area.baseline for area in areas if area.baseline] if all(area.fixed for area in areas) else []

    @property
    def status(self) -> dict[str, Any]:
        """The `baseline` field of a status."""
        return {"source": self.source, "fixed": all(area.fixed for area in self._detector.areas)}

    @property
    def warnings(self) -> list[str]:
        cure = "Mend it. If it is only a neighbour, a new baseline will do without it."
        lost = [area.name for area in self._detector.areas if area.lost]
        return [f"Bursts at {name} are not measured, since an electrode there is left out. {cure}" for name in lost]

    def events(self, hop: Hop, time: float) -> list[Event]:
        """Return the events of a hop whose newest sample is at `time`."""
        if hop.signal is None:
            return []
        detector = self._detector
        events = detector.push(hop.signal, hop.clean, hop.left_out)
        for topic, fields in events:
            if topic == "burst_onset":
                self._onsets[fields["channel"]] = time - (detector.samples - 1) / detector.rate + fields["onset"]
            if topic != "rhythms":
                fields["onset"] = self._onsets[fields["channel"]]
        return events
