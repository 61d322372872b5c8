"""Whether a sparse cap has its electrodes where imagery shows, and which leads to move if not."""

import math
from collections.abc import Sequence

from .channels import find, grid_position, listing

NEIGHBOUR = 1.5  # in steps of the 10-10 system
BEST_SITES = (("C3", "C4"), ("CP3", "CP4"), ("FC3", "FC4"), ("Cz",), ("Pz",))  # the most useful first
FEWEST_NEAR = 2  # electrodes at or beside each hand area: one alone cannot tell local activity from the rest
HELPFUL = 2.3  # steps from a hand area or from Cz within which an electrode is worth keeping where it is


def nearest_to_hand(area: str, channels: Sequence[str]) -> str | None:
    """Return the channel at C3 or C4, or else the nearest one beside it."""
    nearest = min(channels, key=lambda name: _steps(name, area), default=None)
    return nearest if nearest and _steps(nearest, area) <= NEIGHBOUR else None


def may_be_reference(name: str) -> bool:
    """Return whether a channel of zeros is likely to be the reference, since caps have theirs on the midline."""
    return (grid_position(name) or (1, 0))[0] == 0


def moves(channels: Sequence[str]) -> list[tuple[str, str]]:
    """Return the leads that are far from the hand areas, each with a better site on its own side."""
    if all(sum(_steps(name, area) <= NEIGHBOUR for name in channels) >= FEWEST_NEAR for area in BEST_SITES[0]):
        return []
    distance = {name: min(_steps(name, site) for site in ("C3", "Cz", "C4")) for name in channels}
    spare = sorted((name for name in channels if HELPFUL < distance[name] < math.inf), key=lambda name: -distance[name])
    found = []
    for sites in BEST_SITES:
        free = [site for site in sites if find(site, channels) is None]
        if len(free) > len(spare):
            break
        for site in free:
            lead = next((name for name in spare if _side(name) == _side(site)), spare[0])
            spare.remove(lead)
            found.append((lead, site))
    return found


def wiring_advice(channels: Sequence[str]) -> str:
    """Return a warning if leads are worth moving; otherwise empty."""
    if not (steps := moves(channels)):
        return ""
    misses = any(find(area, channels) is None for area in BEST_SITES[0])
    problem = "This cap's electrodes miss the hand areas" if misses else "Few electrodes are over the hand areas"
    return (
        f"{problem}, so expect fewer and worse commands. If the leads can be moved, move "
        f"{listing([f'{lead} to {site}' for lead, site in steps])}, and name the channels anew."
    )


def _steps(name: str, site: str) -> float:
    here, there = grid_position(name), grid_position(site)
    return math.dist(here, there) if here and there else math.inf


def _side(name: str) -> int:
    column = (grid_position(name) or (0, 0))[0]
    return (column > 0) - (column < 0)
