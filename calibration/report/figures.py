"""The figures of a calibration."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from bci_online.learning.record import Windows, probabilities
from bci_online.model.model import Model
from bci_online.model.parts import ACTIVE, UNUSABLE, Record
from bci_online.tasks import REST

from ..bursts.catalogue import BurstCatalogue
from ..bursts.kernels import KernelFit
from ..montage import template_sites
from ..pipeline import Calibration
from ..training.transfer import kernel_view
from .page import BLUE, GREEN, GREY, RED, class_styles, quick_panels

FROM_CUE = "Time from the cue (s)"
BIN_S = 0.05
RATE_CAPTIONS = {  # by the setting bursts.floor_for_rates
    "shared": "Bursts above a noise floor that all trials of a channel share. Imagining a hand usually lowers the rate "
    "after the cue, most of all in the opposite hemisphere.",
    "trial": "Bursts above each trial's own noise floor. Every trial then holds about as many, so these curves show "
    "when bursts come, but their heights cannot be compared.",
}


def milliseconds(n_samples: int, rate: float) -> np.ndarray:
    return (np.arange(n_samples) - (n_samples - 1) / 2) / rate * 1000


def plot_rate(axis: Any, times: np.ndarray, starts: np.ndarray, stop: float, **style: Any) -> None:
    """Bursts a second, smoothed over 150 ms, in trials that were searched from their `starts` until `stop`."""
    edges = np.arange(starts.min(), stop + BIN_S / 2, BIN_S)
    seconds_searched = np.clip(edges[1:] - starts[:, None], 0, BIN_S).sum(axis=0)
    counts = np.histogram(times, edges)[0].astype(float)
    rate = gaussian_filter1d(counts, 0.15 / BIN_S) / gaussian_filter1d(seconds_searched, 0.15 / BIN_S)
    axis.plot(edges[1:] - BIN_S / 2, rate, **style)
    axis.axvline(0, color=GREY, linewidth=0.6)


def burst_map(calibration: Calibration, catalogue: BurstCatalogue) -> Figure:
    fit = calibration.fit
    trial = fit.kept[0]
    bursts, detector = catalogue.bursts(fit.kept), catalogue.detector
    maps, extent = (
        detector.maps(bursts.epochs[trial]),
        (*detector.times[[0, -1]], *detector.superlets.frequencies[[0, -1]]),
    )
    figure, axes = quick_panels(1, 2, 3.3, (0.3, 0), sharey=True)
    for side, axis in enumerate(axes[0]):
        channel = int(np.flatnonzero(catalogue.hemispheres == side)[0])
        found = bursts.table[(bursts.table["trial"] == trial) & (bursts.table["channel"] == channel)]
        image = axis.imshow(maps[channel], "cividis", aspect="auto", origin="lower", extent=extent)
        axis.scatter(found["time"], found["frequency"], 26, "none", edgecolors="white", linewidths=0.8)
        axis.set(title=catalogue.channels[channel], xlabel=FROM_CUE)
        figure.colorbar(image, label="µV")
    axes[0, 0].set_ylabel("Frequency (Hz)")
    return figure


def burst_rates(calibration: Calibration, catalogue: BurstCatalogue) -> Figure:
    fit, trials = calibration.fit, calibration.trials
    table = catalogue.bursts_for_rates(fit.kept).table
    starts = -np.minimum(trials.lead, calibration.recipe.trials.baseline_s)
    figure, axes = quick_panels(1, 2, 3.0, (0.3, 0), sharey=True)
    for side, axis in enumerate(axes[0]):
        for label, style in enumerate(class_styles(trials.classes)):
            chosen = fit.kept[trials.labels[fit.kept] == label]
            rows = table[np.isin(table["trial"], chosen) & (catalogue.hemispheres[table["channel"]] == side)]
            plot_rate(axis, rows["time"], starts[chosen], trials.task_s, **style)
        axis.set(title=(f"Left hemisphere ({trials.c3})", f"Right hemisphere ({trials.c4})")[side], xlabel=FROM_CUE)
    axes[0, 0].set_ylabel("Bursts a second")
    axes[0, 0].legend()
    return figure


def components(fit: KernelFit, rate: float) -> Figure:
    figure, axes = quick_panels(-(-len(fit.index) // 5), 5, 3.9, (0.2, 0.55), sharex=True, sharey=True)
    for number, axis in enumerate(axes.flat):
        if number >= len(fit.index):
            axis.set_visible(False)
            continue
        chosen, shape = number in fit.chosen, fit.space.components[number]
        axis.plot(milliseconds(len(shape), rate), shape, color=RED if chosen else GREY, linewidth=2 if chosen else 1)
        about = f"{fit.space.explained[number]:.0%}, index {fit.index[number]:.2f}"
        axis.set_title(f"PC {number + 1}{' (chosen)' * chosen}\n{about}")
    figure.supxlabel("Time from the burst's centre (ms)", fontsize=9)
    return figure


def kernels(model: Model) -> Figure:
    shapes, rate = kernel_view(model).kernels, model.rate
    figure, axes = quick_panels(2, len(shapes), 3.8, (0.25, 0.6), sharey="row")
    frequencies = np.fft.rfftfreq(n_fft := max(round(2 * rate), shapes.shape[1]), 1 / rate)
    for number, (shape, above, below) in enumerate(zip(shapes, *axes, strict=True)):
        above.plot(milliseconds(len(shape), rate), shape, color=BLUE)
        above.set(title=f"Kernel {number + 1}", xlabel="ms")
        below.plot(frequencies, np.abs(np.fft.rfft(shape, n_fft)), color=GREEN)
        below.set(xlim=(0, 50), xlabel="Hz")
    axes[0, 0].set_ylabel("Shape")
    axes[1, 0].set_ylabel("Gain")
    return figure


def patterns(channels: list[str], all_patterns: np.ndarray) -> Figure:
    """On the scalp where the channels have positions, and as bars where they do not."""
    shown = all_patterns[:, :4]
    sites = {name: site for name, site in template_sites().items() if name in channels}
    figure, axes = quick_panels(shown.shape[1], len(shown), 1.35 * shown.shape[1] + 0.9, (0.15, 0.1))
    # Flattened as seen from above, with T7 and T8 on the rim.
    spots = np.array(list(sites.values())).reshape(-1, 3) - [0, -0.017, 0]
    tilt = np.arctan2(np.hypot(spots[:, 0], spots[:, 1]), spots[:, 2]) / (np.pi / 2) * 0.085
    flat = spots[:, :2] / np.hypot(spots[:, 0], spots[:, 1])[:, None] * tilt[:, None]
    for (kernel, component), axis in zip(np.ndindex(*shown.shape[:2]), axes.T.flat, strict=True):
        pattern = shown[kernel, component] / np.abs(shown[kernel, component]).max()
        if len(sites) >= 6:
            values = pattern[[channels.index(name) for name in sites]]
            mne.viz.plot_topomap(
                values, flat, axes=axis, show=False, contours=0, res=40, sphere=0.095, vlim=(-1, 1), extrapolate="local"
            )
        else:
            axis.bar(range(len(channels)), pattern, color=BLUE)
            named = component == shown.shape[1] - 1 and len(channels) <= 8
            axis.set_xticks(range(len(channels)), [n[-4:] if named else "" for n in channels], fontsize=6)
            axis.set(yticks=[], ylim=(-1, 1))
        axis.set(title=f"Kernel {kernel + 1}" * (component == 0), ylabel=f"CSP {component + 1}" * (kernel == 0))
    return figure


def scores_over_time(record: Record, model: Model) -> Figure:
    tasks, hop_s, labels = model.tasks, model.manifest.timing.hop_s, Windows(record).label
    chances, steps = probabilities(record.heads), np.round(record.times / hop_s).astype(int)
    # With two tasks both curves show the second's probability, so that they part.
    heads = {f"Probability of {tasks[1]}": [1, 1]} if len(tasks) == 2 else {}
    if len(tasks) > 2:
        heads["Probability of the cued task"] = list(range(len(tasks)))
    if model.manifest.knows_rest:
        heads["Probability of a task, against rest"] = [ACTIVE] * (len(tasks) + 1)
    figure, axes = quick_panels(1, len(heads), 3.1, (0.5, 0), sharex=True)
    for axis, (title, by_label) in zip(axes[0], heads.items(), strict=True):
        for label, (head, style) in enumerate(zip(by_label, class_styles([*tasks, REST]), strict=False)):
            own = (labels == label) & (record.roles != UNUSABLE)
            at_step = {step: chances[own & (steps == step), head] for step in np.unique(steps[own])}
            if at_step := {step: values for step, values in at_step.items() if len(values) >= 3}:
                times, mean = np.array(list(at_step)) * hop_s, np.array([values.mean() for values in at_step.values()])
                error = np.array([values.std() / np.sqrt(len(values)) for values in at_step.values()])
                axis.plot(times, mean, **style)
                axis.fill_between(times, mean - error, mean + error, color=style["color"], alpha=0.2, linewidth=0)
        axis.axhline(1 / len(tasks) if by_label[0] != ACTIVE else 0.5, color=GREY, linewidth=0.6)
        axis.axvline(0, color=GREY, linewidth=0.6)
        axis.set(title=title, xlabel="Window's end, from the cue (s)", ylim=(0, 1.02))
        if axis.get_legend_handles_labels()[0]:
            axis.legend()
    return figure
