"""The population's statistics, and the weights that they give for any subset of its channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from ..base.tasks import HANDS
from ..eeg.channels import site_name
from ..learning.experts import discriminant
from ..model.parts import ACTIVE, HOLD, Readout
from ..numerics.csp import csp_filters
from ..numerics.geometry import floored, inverse_root, matrix_function, submatrix, to_matrix, to_vector

SENSORIMOTOR = tuple(row + column for row in ("FC", "C", "CP", "P") for column in "531z246")
FRONTAL = ("F3", "Fz", "F4")
CHANNELS = SENSORIMOTOR + FRONTAL
RATE = 160.0
BANDS = ((8.0, 14.0), (14.0, 30.0))
TILT = 2
KERNEL_BAND = (7.0, 35.0)
FLOOR = 0.005
LEFT, RIGHT, AT_REST = range(3)
CLASS_SHARES = np.array([0.25, 0.25, 0.5])  # of the time in a sitting
RIDGE = 0.2
CSP_COMPONENTS, CSP_SHRINKAGE = 4, 0.03


@dataclass(frozen=True, eq=False)
class Population:
    """Covariances are stored as vectors, on CHANNELS, for the classes LEFT, RIGHT and AT_REST.

    Rest is the same in every phase.
    """

    covariances: np.ndarray  # (people, phases, classes, bands, n): each person's means
    noise: np.ndarray  # (bands, directions, n): the main ways in which windows of one class differ
    kernels: np.ndarray  # (kernels, taps) at RATE, from all people's bursts
    kernel_covariances: np.ndarray  # (kernels, phases, classes, n)

    def band_centre(self, band: int, channels: Sequence[str]) -> np.ndarray:
        """Return a typical covariance of `channels`, which must all be among CHANNELS."""
        means = submatrix(to_matrix(self.covariances[:, HOLD, :, band].mean(axis=1)), _positions(channels))
        return matrix_function(matrix_function(floored(means, FLOOR), np.log).mean(axis=0), np.exp)

    def band_readout(self, band: int, channels: Sequence[str], tasks: Sequence[str]) -> Readout:
        """Return a band view's weights. Channels and tasks that the population does not know get none."""
        known = [position for position, name in enumerate(channels) if site_name(name) in CHANNELS]
        rows = _positions([channels[position] for position in known])
        covariances = submatrix(to_matrix(self.covariances[..., band, :].astype(float)), rows)
        # Each person is centred on this cap, as the daemon would centre them.
        centres = np.einsum("c,pcij->pij", CLASS_SHARES, covariances[:, HOLD])[:, None, None]
        whiteners = inverse_root(floored(centres, FLOOR))
        raised = covariances + floored(centres, FLOOR) - centres
        means = to_vector(matrix_function(whiteners @ raised @ whiteners, np.log).mean(axis=0))
        means -= CLASS_SHARES @ means[HOLD]
        noise = to_vector(submatrix(to_matrix(self.noise[band].astype(float)), rows))
        contrasts, midpoints = map(np.array, zip(*(_contrasts(phase, tasks) for phase in means), strict=True))
        weights = discriminant(noise.T @ noise, contrasts, RIDGE)

        def on_all_channels(vectors: np.ndarray) -> np.ndarray:
            placed = np.eye(len(channels))[:, known]
            return to_vector(placed @ to_matrix(vectors) @ placed.T)

        resting = means[HOLD, AT_REST] * weights[HOLD, ACTIVE].any()
        bias = -(weights * midpoints).sum(axis=-1)
        return Readout.starting(on_all_channels(weights), bias, on_all_channels(resting))

    def kernel_filters(self, channels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return CSP filters, (kernels, components, channels), and log powers through them, (phases, classes, n)."""
        covariances = submatrix(to_matrix(self.kernel_covariances.astype(float)), _positions(channels))
        filters = np.array(
            [csp_filters(hands, CSP_COMPONENTS, CSP_SHRINKAGE) for hands in covariances[:, HOLD, :AT_REST]]
        )
        powers = np.einsum("kmi,kpcij,kmj->pckm", filters, covariances, filters)
        return filters, np.log(powers).reshape(*powers.shape[:2], -1)


def hand_contrasts(means: np.ndarray, tasks: Sequence[str]) -> np.ndarray:
    """Return half the difference between the hands for each head, or zero unless both are among the tasks."""
    contrasts = np.zeros((len(tasks) + 1, means.shape[1]))
    if set(HANDS) <= set(tasks):
        for hand, name in enumerate(HANDS):
            contrasts[tasks.index(name)] = means[hand] - means[:AT_REST].mean(axis=0)
    return contrasts


def _contrasts(means: np.ndarray, tasks: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return each head's difference of class means, and their midpoint."""
    contrasts = hand_contrasts(means, tasks)
    midpoints = np.tile(means[:AT_REST].mean(axis=0), (len(contrasts), 1))
    if set(tasks) <= set(HANDS):
        any_task = means[[HANDS.index(name) for name in tasks]].mean(axis=0)
        contrasts[ACTIVE], midpoints[ACTIVE] = any_task - means[AT_REST], (any_task + means[AT_REST]) / 2
    return contrasts, midpoints


def _positions(channels: Sequence[str]) -> list[int]:
    return [CHANNELS.index(site_name(name)) for name in channels]


@cache
def packaged_population() -> Population:
    with files(__package__).joinpath("population.npz").open("rb") as file, np.load(file) as stored:
        return Population(**stored)
