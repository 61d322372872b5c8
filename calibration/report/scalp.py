"""Figures of the head, seen from above with the nose up. Its rim, through T7 and T8, has a radius of 1."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from bci_online.eeg.channels import own_label, site_name

from ..montage import template_sites
from .page import BLUE, GREY, ORANGE, quick_panels

HEAD_CENTRE = (0, -0.017, 0)  # of the template, in metres
FEWEST_SITES = 6  # for a map
SHOWN_PATTERNS = 4  # of each kernel
TILE, PIXELS = 2.6, 52  # the side of each small map
REACH = 0.3  # a map is blank where no electrode is nearer, unless the electrodes lie further apart


@cache
def _sites() -> dict[str, np.ndarray]:
    flat = {}
    for name, position in template_sites().items():
        right, front, up = position - HEAD_CENTRE
        sideways = np.hypot(right, front)
        flat[name] = np.array([right, front]) / sideways * np.arctan2(sideways, up) / np.radians(96)
    return flat


def _site(name: str) -> str:
    return site_name(name) or name


def placed(channels: list[str]) -> list[str]:
    """Those whose names say where they are."""
    return [name for name in channels if _site(name) in _sites()]


def can_map(channels: list[str]) -> bool:
    return len(placed(channels)) >= FEWEST_SITES


def cap(used: list[str], unused: list[str], hand_areas: tuple[str, str]) -> Figure:
    figure = Figure((10, 4.2))
    axis: Any = figure.add_axes((0, 0, 0.62, 1), aspect="equal", xlim=(-1.35, 1.35), ylim=(-1.3, 1.2))
    axis.set_axis_off()
    _draw_heads(axis, [(0, 0)])
    groups = (
        ("Used, over a hand area", list(hand_areas), ORANGE, "black"),
        ("Used", [name for name in used if name not in hand_areas], BLUE, "white"),
        ("Not used", unused, "#e6e9ed", GREY),
    )
    for label, channels, fill, ink in groups:
        if names := placed(channels):
            axis.scatter(*np.transpose([_sites()[_site(name)] for name in names]), 330, fill, label=label)
            for name in names:
                spot = _sites()[_site(name)]
                axis.text(*spot, own_label(name), color=ink, fontsize=7, ha="center", va="center_baseline")
    axis.legend(loc="center left", bbox_to_anchor=(1.05, 0.5), markerscale=0.7, labelspacing=1.2)
    return figure


def patterns(channels: list[str], all_patterns: np.ndarray, n_tasks: int) -> Figure:
    """Draw the first few CSP patterns of each kernel, from (kernels, components, channels)."""
    # With three or more tasks, each has components of its own, one task after another.
    step = max(all_patterns.shape[1] // n_tasks, 1) if n_tasks > 2 else 1
    shown = all_patterns[:, ::step][:, :SHOWN_PATTERNS]
    shown = shown / np.abs(shown).max(axis=2, keepdims=True)
    kernels = [f"Kernel {number + 1}" for number in range(shown.shape[0])]
    return maps(channels, shown, kernels, [f"CSP {number + 1}" for number in range(shown.shape[1])])


def maps(channels: list[str], shown: np.ndarray, columns: list[str], rows: list[str]) -> Figure:
    """Draw values from -1 to 1, (columns, rows, channels), on the scalp; without positions, as a grid."""
    return _scalp_maps(channels, shown, columns, rows) if can_map(channels) else _grid(channels, shown, columns)


def _scalp_maps(channels: list[str], shown: np.ndarray, columns: list[str], rows: list[str]) -> Figure:
    """All maps are tiles of one image, which draws several times faster than a panel for each."""
    n_columns, n_rows = shown.shape[:2]
    names = placed(channels)
    spots = np.array([_sites()[_site(name)] for name in names])
    values = shown[..., [channels.index(name) for name in names]].transpose(2, 0, 1)
    steps = ((np.arange(PIXELS) + 0.5) / PIXELS - 0.5) * TILE
    pixels = np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)
    values = RBFInterpolator(spots, values, kernel="multiquadric", epsilon=5, smoothing=1e-3)(pixels)
    spacing = np.median(np.sort(cdist(spots, spots))[:, 1])
    values[cdist(pixels, spots).min(axis=1) > max(REACH, 0.85 * spacing)] = 0
    values[np.hypot(*pixels.T) > 1.08] = 0
    image = values.reshape(PIXELS, PIXELS, n_columns, n_rows).transpose(3, 0, 2, 1).reshape(-1, n_columns * PIXELS)

    figure, axes = quick_panels(1, 1, 1.4 * n_rows + 0.95, (0, 0))
    axis, across, down = axes[0, 0], TILE * np.arange(n_columns), -TILE * np.arange(n_rows)
    extent = (-TILE / 2, across[-1] + TILE / 2, down[-1] - TILE / 2, TILE / 2)
    axis.imshow(image, "bwr", vmin=-1.2, vmax=1.2, extent=extent, interpolation="bilinear", interpolation_stage="data")
    centres = [(x, y) for x in across for y in down]
    _draw_heads(axis, centres)
    axis.plot(*np.concatenate([spots + centre for centre in centres]).T, "k.", markersize=1)
    axis.set_xticks(across, columns)
    axis.set_yticks(down, rows)
    axis.tick_params(length=0, labeltop=True, labelbottom=False)
    axis.set_frame_on(False)
    return figure


def _grid(channels: list[str], shown: np.ndarray, columns: list[str]) -> Figure:
    n_columns, n_rows = shown.shape[:2]
    figure, axes = quick_panels(1, 1, 1.3 + 0.18 * len(channels), (0, 0))
    figure.subplots_adjust(left=0.12)
    axis = axes[0, 0]
    axis.imshow(shown.reshape(-1, len(channels)).T, "bwr", vmin=-1.2, vmax=1.2, aspect="auto", interpolation="nearest")
    edges = n_rows * np.arange(n_columns) - 0.5
    axis.vlines(edges[1:], -0.5, len(channels) - 0.5, "black")
    axis.set_xticks(edges + n_rows / 2, columns)
    axis.set_yticks(range(len(channels)), [name[-14:] for name in channels])
    axis.tick_params(length=0)
    return figure


def _draw_heads(axis: Any, centres: list[tuple[float, float]]) -> None:
    angles = np.linspace(0, 2 * np.pi, 80)
    rim, nose = np.c_[np.cos(angles), np.sin(angles)], np.array([(-0.12, 0.99), (0, 1.14), (0.12, 0.99)])
    lines = [line + centre for centre in centres for line in (rim, nose)]
    axis.add_collection(LineCollection(lines, colors=GREY, linewidths=0.8, zorder=0.5), autolim=False)
