"""The geometry of matching electrodes to the sites of the 10-10 system."""

from functools import cache

import numpy as np

from .channels import grid_position
from .montages import load_montage

REACH = 16.0  # degrees from a site within which an electrode can stand for it; neighbouring sites are 23 apart
FEWEST, SPARSE = 5, 20  # electrodes: fewer cannot, and may not, show where the middle of the head is
# The middle of the head in the usual frames, in units of the electrodes' distance from the origin: the origin itself,
# seen from between the ears, and in MNI coordinates.
CENTRES = ((0.0, 0.0, 0.0), (0.0, 0.12, 0.31), (0.0, -0.19, 0.0))
LOW_EQUATOR = 46 / 36  # some idealised heads have the ears on their equator, and not T7 and T8
EXACT = 4.0  # degrees from the sites, on average: such a head is told by how well it fits


@cache
def site_directions() -> dict[str, np.ndarray]:
    """Return each site's unit vector from the middle of an idealised head."""
    return {name: np.array(point) for name, point in load_montage("biosemi64").items() if grid_position(name)}


def degrees_to_sites(points: np.ndarray) -> np.ndarray | None:
    """Return angles, (electrodes, sites), for `points` of any unit and origin; None if they lie in a plane."""
    if len(points) < 2 or not np.abs(points[:, 2]).max() > 0 or (len(points) > 4 and not np.ptp(points[:, 2])):
        return None
    points = points / np.linalg.norm(points, axis=1).mean()
    sphere = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(axis=1), rcond=1e-3)[0]
    centres = [*(CENTRES if len(points) < SPARSE else ()), *([sphere[:3]] if len(points) >= FEWEST else ())]
    usual = min((_degrees(points - centre, 1.0) for centre in centres), key=_misfit)
    if len(points) < FEWEST:
        return usual
    stretched = min((_degrees(points - centre, LOW_EQUATOR) for centre in centres), key=_misfit)
    return stretched if _misfit(stretched) < min(EXACT, _misfit(usual)) else usual


def _misfit(degrees: np.ndarray) -> float:
    return float(np.minimum(degrees.min(axis=1), REACH).mean())


def _degrees(points: np.ndarray, stretch: float) -> np.ndarray:
    down = stretch * np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2])
    around = np.arctan2(points[:, 1], points[:, 0])
    directions = np.c_[np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    return np.degrees(np.arccos((directions @ np.array(list(site_directions().values())).T).clip(-1, 1)))


def nearest_sites(degrees: dict[int, np.ndarray], taken: set[str]) -> dict[int, str]:
    """Give each free site one electrode at most: the hand areas first, and then the closest pairs."""
    sites = list(site_directions())
    pairs = sorted(
        (sites[site] not in ("C3", "C4"), round(float(row[site]), 1), electrode, sites[site])
        for electrode, row in degrees.items()
        for site in np.flatnonzero(row <= REACH)
    )
    found: dict[int, str] = {}
    for *_, electrode, site in pairs:
        if electrode not in found and site not in taken:
            found[electrode] = site
            taken = taken | {site}
    return found


def same_shape(first: np.ndarray, second: np.ndarray) -> bool:
    """Return whether two sets of points are one cap, in whatever unit and orientation."""
    distances = [np.linalg.norm(points[:, None] - points, axis=2).ravel() for points in (first, second)]
    return bool(np.corrcoef(distances)[0, 1] > 0.95)
