"""Beta bursts as excursions of the amplitude envelope (Torbati et al. 2025), found causally.

It runs in the daemon, and so does without scipy.signal, whose import takes a second and 40 MB.
"""

from ..eeg.channels import grid_position

RATE = 1000  # the method's own; every other rate is resampled to it
BAND = (13.0, 30.0)
TREND_HZ = 0.1
PERCENTILE = 75
SHORTEST = 50  # samples; also the length of the segment that the features describe


def duration_class(seconds: float) -> str:
    return "short" if seconds < 0.1 else "medium" if seconds < 0.15 else "long"


def cluster(channels: list[str], centre: str) -> list[int]:
    """Positions of `centre` and of its four nearest neighbours in the 10-10 system, where present."""
    here = grid_position(centre)
    sites = [grid_position(name) for name in channels]
    near = [bool(here and site and abs(site[0] - here[0]) + abs(site[1] - here[1]) <= 1) for site in sites]
    return [index for index, name in enumerate(channels) if near[index] or name == centre]
