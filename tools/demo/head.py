"""The simulated head: where its rhythms arise, what each task does to them, and how they reach the electrodes."""

import zlib
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bci_online.base.errors import InputError
from bci_online.base.tasks import usual_task
from bci_online.calibration.montage import template_sites
from bci_online.eeg.channels import key


class Area(NamedTuple):
    """A patch of cortex under `site`, with a rhythm near 10 Hz (mu or alpha) and beta bursts."""

    site: str
    rhythm_uv: float  # RMS
    burst_uv: float  # peak


# A hand's area lies on the opposite side of the head.
AREAS = {
    "right hand": Area("C3", 6.5, 13),
    "left hand": Area("C4", 6.5, 13),
    "feet": Area("Cz", 4, 11),
    "left face": Area("C6", 5, 9),
    "right face": Area("C5", 5, 9),
    "left frontal": Area("F3", 3, 7),
    "right frontal": Area("F4", 3, 7),
    "left parietal": Area("P3", 5, 6),
    "right parietal": Area("P4", 5, 6),
    "left visual": Area("O1", 8.5, 5),
    "right visual": Area("O2", 8.5, 5),
    "middle visual": Area("POz", 7, 5),
}
# How much a task engages each area. An engaged area's rhythms fall, and those around it often rise
# (Pfurtscheller et al. 2006, NeuroImage 31:153).
ENGAGEMENT = {
    "left": {"left hand": 1.0, "right hand": 0.25, "feet": -0.1},
    "right": {"right hand": 1.0, "left hand": 0.25, "feet": -0.1},
    "hands": {"left hand": 0.9, "right hand": 0.9, "feet": -0.2},
    "feet": {"feet": 1.2, "left hand": -0.2, "right hand": -0.2},
    "tongue": {"left face": 1.2, "right face": 1.2, "left hand": -0.12, "right hand": -0.12, "feet": -0.2},
}
AREA_REACH_M = 0.05  # the distance at which an area's signal has halved
BACKGROUND_REACH_M = 0.065
BACKGROUND_SOURCES = 300
BACKGROUND_UV, REFERENCE_UV = 13.0, 23.0  # RMS; what the reference electrode picks up is in every channel
CAP_SHIFT_M, GAIN_SPREAD, STRENGTH_SPREAD = 0.003, 0.04, 0.1  # standard deviations from day to day


def engagement(task: str) -> np.ndarray:
    """How much `task` engages each of the AREAS. An unknown task has a pattern of its own, which its name fixes."""
    if known := ENGAGEMENT.get(usual_task(task) or ""):
        return np.array([known.get(area, 0.0) for area in AREAS])
    random = np.random.default_rng(zlib.crc32(task.encode()))
    pattern = random.normal(0, 0.2, len(AREAS))
    # One is a motor area, which every motor imagery cap covers.
    pattern[random.choice([row for row, area in enumerate(AREAS.values()) if area.site.startswith("C")])] = 1.0
    pattern[random.choice(len(AREAS), 2, replace=False)] = 1.0
    return pattern


class Head:
    """One person's head under one day's cap.

    `areas` (channels, areas) mixes the AREAS' signals onto the channels. `background` (channels, channels) turns
    independent noises of unit variance into the rest of the brain's activity in µV.
    """

    def __init__(self, channels: Sequence[str], person: int, day: np.random.Generator) -> None:
        anatomy = np.random.default_rng(person)
        self.rhythm_hz = anatomy.uniform(9.8, 11.2)
        scalp = np.array(list(_sites().values()))
        sources = scalp[anatomy.integers(len(scalp), size=BACKGROUND_SOURCES)]
        sources = sources + anatomy.normal(0, 0.01, sources.shape)
        strengths = anatomy.lognormal(0, 0.4, BACKGROUND_SOURCES) * day.lognormal(0, STRENGTH_SPREAD, len(sources))
        centres = _positions([area.site for area in AREAS.values()]) + anatomy.normal(0, 0.004, (len(AREAS), 3))

        electrodes = _positions(channels) + day.normal(0, CAP_SHIFT_M, 3)
        gains = day.lognormal(0, GAIN_SPREAD, (len(channels), 1))
        self.areas = gains * _spread(electrodes, centres, AREA_REACH_M) * day.lognormal(0, STRENGTH_SPREAD, len(AREAS))
        mixing = _spread(electrodes, sources, BACKGROUND_REACH_M) ** 2 * strengths
        mixing *= BACKGROUND_UV / np.linalg.norm(mixing, axis=1, keepdims=True)
        mixing = gains * np.column_stack([mixing, np.full(len(channels), REFERENCE_UV)])
        # The sources share one spectrum, so one noise a channel with the same covariance does as well, for less.
        variances, directions = np.linalg.eigh(mixing @ mixing.T)
        self.background = directions * np.sqrt(variances.clip(0)) @ directions.T


@cache
def _sites() -> dict[str, np.ndarray]:
    return {key(name): position for name, position in template_sites().items()}


def _positions(names: Sequence[str]) -> np.ndarray:
    if unknown := [name for name in names if key(name) not in _sites()]:
        raise InputError(f"The simulated head has no site {unknown[0]}. Use names of the 10-05 system, such as C3.")
    return np.array([_sites()[key(name)] for name in names])


def _spread(electrodes: np.ndarray, sources: np.ndarray, reach_m: float) -> np.ndarray:
    """The share of each source that each electrode picks up, (electrodes, sources)."""
    distances = np.linalg.norm(electrodes[:, None] - sources, axis=2)
    return 1 / (1 + (distances / reach_m) ** 2)
