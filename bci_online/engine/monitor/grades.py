"""Each channel's verdict in words, for the pages' head map."""

import numpy as np

from ...eeg.channels import grid_position, own_label
from .hop_checks import ABSENT, LEFT_OUT
from .monitor import Monitor
from .verdicts import VERDICTS

FAIR_RATIO = 3.0  # a channel this many times louder or weaker than is typical deserves a look


def grade_channels(monitor: Monitor) -> list[dict]:
    """Return each channel's `name`, `label`, `site`, `note` and `grade`: good, fair, bad, off or unknown."""
    with np.errstate(all="ignore"):
        amplitudes, ratios = monitor.amplitudes(), monitor.ratios()
    channels: list[dict] = []
    for name, role, verdict, amplitude, ratio in zip(
        monitor.channels, monitor.roster.roles, monitor.verdicts(), amplitudes, ratios, strict=True
    ):
        if role == ABSENT:
            grade, note = "off", "left out"
        elif len(channels) == monitor.reference_channel:
            grade, note = "off", "the reference"
        elif verdict:
            grade, note = "bad", VERDICTS[verdict] + (", left out" if role == LEFT_OUT else "")
        elif monitor.is_noise:
            grade, note = "bad", "noise, not EEG"
        elif not monitor.scale or not np.isfinite(amplitude):
            grade, note = "unknown", ""
        elif 1 / FAIR_RATIO < ratio < FAIR_RATIO:
            grade, note = "good", f"{amplitude:.1f} µV"
        else:
            grade, note = "fair", f"{amplitude:.1f} µV, {ratio:.2g} times the usual"
        channels.append(
            {"name": name, "label": own_label(name), "site": grid_position(name), "grade": grade, "note": note}
        )
    return channels
