"""The figures of a calibration's bursts, kernels and scores."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from bci_online.base.tasks import REST
from bci_online.learning.held_out import Windows, probabilities
from bci_online.model.model import Model
from bci_online.model.parts import ACTIVE, UNUSABLE, HeldOutScores

from ..bursts.catalogue import BurstCatalogue
from ..bursts.kernels import KernelFit
from ..pipeline import Calibration
from ..training.transfer import kernel_view
from ..trials import Trials
from .page import BLUE, GREEN, GREY, RED, class_styles, legend_above, quick_panels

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


def hemisphere_titles(trials: Trials) -> tuple[str, str]:
    return f"Left hemisphere ({trials.c3})", f"Right hemisphere ({trials.c4})"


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
    for side, (axis, title) in enumerate(zip(axes[0], hemisphere_titles(trials), strict=True)):
        for label, style in enumerate(class_styles(trials.classes)):
            chosen = fit.kept[trials.labels[fit.kept] == label]
            if not len(chosen):
                continue
            rows = table[np.isin(table["trial"], chosen) & (catalogue.hemispheres[table["channel"]] == side)]
            plot_rate(axis, rows["time"], starts[chosen], trials.task_s, **style)
        axis.set(title=title, xlabel=FROM_CUE)
    axes[0, 0].set_ylabel("Bursts a second")
    legend_above(figure)
    return figure


def components(fit: KernelFit, rate: float) -> Figure:
    """Side by side on one pair of axes, which draws several times faster than a panel for each."""
    figure, axes = quick_panels(1, 1, 2.3, (0, 0))
    axis, shapes = axes[0, 0], fit.space.components[: len(fit.index)]
    for number, shape in enumerate(shapes):
        chosen = number in fit.chosen
        across = number + np.linspace(-0.42, 0.42, len(shape))
        axis.plot(across, shape, color=RED if chosen else GREY, linewidth=2 if chosen else 1)
        name = f"PC {number + 1}, chosen" if chosen else f"PC {number + 1}"
        about = f"{name}\n{fit.space.explained[number]:.0%}, index {fit.index[number]:.2f}"
        axis.text(number, 1.03, about, transform=axis.get_xaxis_transform(), ha="center", fontsize=8)
    axis.set(xticks=[], yticks=[], xlim=(-0.5, len(shapes) - 0.5), frame_on=False)
    axis.set_xlabel(f"Each lasts {shapes.shape[1] / rate * 1000:.0f} ms")
    return figure


def kernels(model: Model) -> Figure:
    """One above the other, each beside its spectrum."""
    shapes, rate = kernel_view(model).kernels, model.rate
    figure, axes = quick_panels(1, 2, 1 + 0.45 * len(shapes), (0.3, 0), sharey=True)
    n_fft = max(round(2 * rate), shapes.shape[1])
    frequencies, gains = np.fft.rfftfreq(n_fft, 1 / rate), np.abs(np.fft.rfft(shapes, n_fft))
    left, right = axes[0]
    levels = -np.arange(len(shapes))
    left.plot(milliseconds(shapes.shape[1], rate), levels + 0.48 * shapes.T / np.abs(shapes).max(), color=BLUE)
    right.plot(frequencies, levels - 0.3 + 0.8 * gains.T / gains.max(), color=GREEN)
    left.set_yticks(levels, [f"Kernel {number + 1}" for number in range(len(shapes))])
    left.set(title="Shape", xlabel="Time from the burst's centre (ms)")
    right.set(title="Gain", xlim=(0, 50), xlabel="Frequency (Hz)")
    return figure


def scores_over_time(record: HeldOutScores, model: Model) -> Figure:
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
    legend_above(figure)
    return figure
