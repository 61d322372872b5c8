"""Leaving out an electrode whose faults would cost many trials."""

import math

import numpy as np

from bci_online.eeg.channels import grid_position
from bci_online.eeg.wiring import NEIGHBOUR
from bci_online.engine.monitor.verdicts import VERDICTS

TOO_MANY = 0.1  # of the trials
TOO_MANY_AT_HANDS = 0.3  # C3 and C4 are worth more trials
FEWEST = 3  # trials: one or two may be spoilt by anything


def drop_electrodes(
    channels: list[str], hands: tuple[str, str], spoilt: np.ndarray
) -> tuple[list[int], list[str], str]:
    """Return the columns to keep, the two channels over the hand areas, and a note.

    `spoilt` is (trials, channels): the monitor's verdict on each electrode during each trial.
    """
    counts = np.count_nonzero(spoilt, axis=0)
    limits = [max(len(spoilt) * (TOO_MANY_AT_HANDS if name in hands else TOO_MANY), FEWEST) for name in channels]
    worst_first = [column for column in np.argsort(-counts, kind="stable").tolist() if counts[column] >= limits[column]]
    dropped = worst_first[: min(max(len(channels) // 4, 1), len(channels) - 2)]
    standing, notes = list(hands), []
    for side, name in enumerate(hands):
        if channels.index(name) in dropped:
            others = [other for column, other in enumerate(channels) if column not in dropped and other not in standing]
            if neighbour := _neighbour(name, others):
                standing[side] = neighbour
                notes.append(f"{neighbour} stands for {name}.")
            else:
                dropped.remove(channels.index(name))
    faults = [
        f"{channels[column]} ({VERDICTS[np.bincount(spoilt[:, column])[1:].argmax() + 1]} in {counts[column]} trials)"
        for column in sorted(dropped)
    ]
    if faults:
        notes.insert(0, f"Left out, so that the trials can be kept: {', '.join(faults)}.")
    return [column for column in range(len(channels)) if column not in dropped], standing, " ".join(notes)


def _neighbour(name: str, others: list[str]) -> str | None:
    """Return the nearest channel on the same side of the head, if one is near."""
    if (site := grid_position(name)) is None:
        return None
    sites = {other: place for other in others if (place := grid_position(other)) and place[0] * site[0] > 0}
    nearest = min(
        sites, key=lambda other: (math.dist(site, sites[other]), abs(sites[other][0] - site[0])), default=None
    )
    return nearest if nearest and math.dist(site, sites[nearest]) <= NEIGHBOUR else None
