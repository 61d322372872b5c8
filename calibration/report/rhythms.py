"""How the mu and beta rhythms over each hemisphere change with each task."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d
from scipy.signal import sosfiltfilt

from bci_online.eeg.channels import grid_position

from ..signals import band_sos
from ..trials import Trials
from .figures import FROM_CUE, hemisphere_titles
from .page import GREY, Section, class_styles, legend_above, quick_panels

BANDS = {"Mu": (8.0, 14.0), "Beta": (14.0, 30.0)}
SMOOTHING_S, STEP_S = 0.5, 0.05
BEFORE_S = 1.5  # shown before the cue
BASELINE_S = (-1.5, -0.3)  # it ends early enough for the smoothing to bring in nothing from after the cue
REACTION_S = 0.5
FEWEST_TRIALS = 3  # for a point of a curve
FEWEST_NEIGHBOURS = 3


@dataclass(frozen=True)
class Rhythms:
    """`change` is log power less that of the reference, (trials, bands, hemispheres, times); NaN outside a trial."""

    times: np.ndarray
    change: np.ndarray
    labels: np.ndarray
    reference: str  # in words
    local: bool  # whether each channel's neighbours were subtracted

    def during_task(self, label: int) -> np.ndarray:
        """Each trial's mean, (trials, bands, hemispheres)."""
        return np.nanmean(self.change[self.labels == label][..., self.times >= REACTION_S], axis=-1)


def measure_rhythms(trials: Trials, channels: list[str]) -> Rhythms:
    """Of labelled trials. Only `channels` are read, so that one that the model left out does not show."""
    signal, local = _hand_areas(trials, channels)
    times = np.arange(-round(BEFORE_S / STEP_S), round(trials.task_s / STEP_S) + 1) * STEP_S
    by_band = []
    for band in BANDS.values():
        squares = sosfiltfilt(band_sos(band, trials.rate), signal) ** 2
        power = uniform_filter1d(squares, round(SMOOTHING_S * trials.rate))[..., trials.at(times)]
        by_band.append(np.log(np.maximum(power, 1e-12)))
    levels = np.stack(by_band, axis=1)
    inside = (times >= -trials.lead[:, None] - 1e-6) & (times <= trials.seconds[:, None] + 1e-6)
    counted, groups, reference = _reference(trials, times, inside)
    for group in np.unique(groups):
        own = groups == group
        levels[own] -= levels[own].transpose(0, 3, 1, 2)[counted[own]].mean(axis=0)[..., None]
    return Rhythms(times, np.where(inside[:, None, None], levels, np.nan), trials.labels, reference, local)


def _hand_areas(trials: Trials, channels: list[str]) -> tuple[np.ndarray, bool]:
    """(trials, 2, samples). If both have enough neighbours, their mean is subtracted to leave local activity."""
    signal, sites = trials.signal[:, trials.hand_columns].astype(float), {n: grid_position(n) for n in channels}
    neighbours = []
    for own in (sites[trials.c3], sites[trials.c4]):
        near = [name for name, site in sites.items() if own and site and 0 < np.abs(np.subtract(site, own)).max() <= 1]
        neighbours.append([trials.channels.index(name) for name in near])
    if min(map(len, neighbours)) < FEWEST_NEIGHBOURS:
        return signal, False
    return signal - np.stack([trials.signal[:, columns].mean(axis=1) for columns in neighbours], axis=1), True


def _reference(trials: Trials, times: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """Which (trials, times) count as no change, the groups of trials that share that level, and its name."""
    before = inside & (times >= BASELINE_S[0]) & (times <= BASELINE_S[1])
    during = inside & (times >= REACTION_S)
    at_rest = during & (trials.labels == len(trials.tasks))[:, None]
    for counted, name in ((before, "the time before the cues"), (at_rest, "the trials of rest")):
        if counted.any(axis=1).mean() >= 0.25:
            for groups in (trials.run, trials.person):  # a run may be another day, with other amplitudes
                if all(counted[groups == group].any() for group in np.unique(groups)):
                    return counted, groups, name
    mixed = all(len(set(trials.labels[trials.run == run])) > 1 for run in np.unique(trials.run))
    return during, trials.run if mixed else trials.person, "the average trial, since no rest comes before the cues"


def rhythm_section(trials: Trials, channels: list[str]) -> Section:
    rhythms = measure_rhythms(trials, channels)
    where = f"{trials.c3} and {trials.c4}" + (", each less the mean of its neighbours" if rhythms.local else "")
    text = (
        "Mu (8-14 Hz) and beta (14-30 Hz) are the rhythms of the resting motor cortex. Imagining a hand weakens them, "
        f"most of all over the opposite hemisphere. This is the power at {where}, against {rhythms.reference}. "
        f"The table gives its mean change from {REACTION_S:g} s after the cue on. Shading and ± are one standard error."
    )
    header = ["", *(f"{band}, {side}" for band in BANDS for side in ("left hemisphere", "right hemisphere"))]
    rows = []
    for label, style in enumerate(class_styles(trials.classes)):
        if len(means := rhythms.during_task(label)) >= FEWEST_TRIALS:
            ratio, error = np.exp(means.mean(axis=0)), means.std(axis=0, ddof=1) / np.sqrt(len(means))
            cells = zip(ratio.flat, (ratio * error).flat, strict=True)
            rows.append([style["label"], *(f"{round(100 * (r - 1)):+d} ± {100 * e:.0f} %" for r, e in cells)])
    figure = _figure(rhythms, trials)
    return Section("Mu and beta over each hemisphere", text, figure, header, rows, look="counts")


def _figure(rhythms: Rhythms, trials: Trials) -> Figure:
    figure, axes = quick_panels(len(BANDS), 2, 4.6, (0.3, 0.2), sharex=True, sharey="row")
    for label, style in enumerate(class_styles(trials.classes)):
        own = rhythms.change[rhythms.labels == label]
        counts = np.isfinite(own[:, 0, 0]).sum(axis=0)
        shown = counts >= max(FEWEST_TRIALS, len(own) / 4)
        if not shown.any():
            continue
        mean = np.nanmean(own[..., shown], axis=0)
        error = np.nanstd(own[..., shown], axis=0, ddof=1) / np.sqrt(counts[shown])
        low, middle, high = (100 * np.expm1(values) for values in (mean - error, mean, mean + error))
        for panel, axis in np.ndenumerate(axes):
            axis.plot(rhythms.times[shown], middle[panel], **style)
            axis.fill_between(rhythms.times[shown], low[panel], high[panel], color=style["color"], alpha=0.15, lw=0)
    for axis in axes.flat:
        axis.axhline(0, color=GREY, linewidth=0.6)
        axis.axvline(0, color=GREY, linewidth=0.6)
    for axis, band in zip(axes[:, 0], BANDS, strict=True):
        axis.set_ylabel(f"{band} power change (%)")
    for top, bottom, title in zip(axes[0], axes[-1], hemisphere_titles(trials), strict=True):
        top.set_title(title)
        bottom.set_xlabel(FROM_CUE)
    legend_above(figure)
    return figure
