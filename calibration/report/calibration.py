"""The report beside a model: first what its user needs to know, and then how it came about."""

import itertools
from pathlib import Path

import numpy as np

from bci_online.eeg.channels import grid_position, listing
from bci_online.model.manifest import Scores
from bci_online.model.standing import verdict

from .. import summary
from ..advice import NextStep
from ..pipeline import Calibration
from ..training.confounds import FRONTAL_ROW
from ..trials import UNLABELLED
from ..views.kernels import KernelDetails
from . import figures, scalp
from .page import Section, report_style, write_page
from .phases import phase_sections
from .rhythms import rhythm_section
from .shares import share_sections

TITLE = "Calibration report"


def report_path(model: Path) -> Path:
    """Return the report's place beside a model. It may replace an earlier report, but no other file."""
    names = (model.with_name(f"{model.stem}{f'-{number}' if number else ''}.html") for number in itertools.count())
    title = f"<title>{TITLE}</title>".encode()
    return next(path for path in names if not path.exists() or (path.is_file() and title in path.read_bytes()))


def write_report(calibration: Calibration, step: NextStep, names: list[str], path: Path) -> None:
    """`names` are those of the recordings."""
    with report_style():
        write_page(path, TITLE, listing(names, 12), _sections(calibration, step))


def _sections(calibration: Calibration, step: NextStep) -> list[Section]:
    model, kept, judged = calibration.model, calibration.fit.kept, verdict(calibration.model.manifest)
    advice = [*summary.warning_rows(calibration), ("Next step", step.text)]
    scores = [*summary.score_rows(calibration), *summary.rest_rows(calibration)]
    sections = [
        Section(judged.headline, judged.reason, rows=advice, look=judged.grade, command=step.command),
        Section("In figures", "A held-out trial is scored by a model that has not learnt from it.", rows=scores),
        *_confusion(model.manifest.scores),
        _channels(calibration),
    ]
    if len(labelled := kept[calibration.trials.labels[kept] != UNLABELLED]):
        sections.append(rhythm_section(calibration.trials.take(labelled), model.channels))
    if calibration.record:
        text = "What the model makes of held-out trials, moment by moment. Shading is one standard error."
        sections.append(Section("Score against time", text, figures.scores_over_time(calibration.record, model)))
    sections += phase_sections(calibration) + share_sections(calibration)
    if calibration.kernels:
        sections += _bursts(calibration, calibration.kernels) + _kernels(calibration, calibration.kernels)
    return [*sections, Section("Notes", rows=summary.note_rows(calibration))]


def _confusion(scores: Scores) -> list[Section]:
    """For three or more tasks."""
    if not (scores.confusion and scores.advice):
        return []
    header = ["Cued", *(f"Taken for {task}" for task in scores.confusion), "Correct"]
    rows = [
        [cued, *decoded.values(), f"{decoded[cued] / sum(decoded.values()):.0%}"]
        for cued, decoded in scores.confusion.items()
    ]
    text = f"Each row counts the held-out trials of one task. {scores.advice}"
    return [Section("Which tasks are confused", text, None, header, rows, "counts")]


def _channels(calibration: Calibration) -> Section:
    manifest, rows = calibration.model.manifest, summary.channel_rows(calibration)
    text = f"{manifest.c3} stands for the hand area of the left hemisphere, and {manifest.c4} for that of the right."
    if len(scalp.placed(manifest.channels)) < max(len(manifest.channels) / 2, 2):
        return Section("Channels", text, rows=rows)
    figure = scalp.cap(manifest.channels, summary.unused_channels(calibration), (manifest.c3, manifest.c4))
    return Section("Channels", f"Seen from above, nose up. {text}", figure, rows=rows)


def _bursts(calibration: Calibration, kernels: KernelDetails) -> list[Section]:
    if not kernels.kernel_fit:
        return []
    return [
        Section(
            "Bursts on a time-frequency map",
            "Beta activity comes in short bursts. Each has a ring here, on the first trial's superlet amplitude.",
            figures.burst_map(calibration, kernels.catalogue),
        ),
        Section(
            "Burst rate around the cue",
            figures.RATE_CAPTIONS[calibration.recipe.bursts.floor_for_rates],
            figures.burst_rates(calibration, kernels.catalogue),
        ),
        Section(
            "Principal components of the waveforms",
            "The ways in which the bursts' shapes vary, each with its share of the variance. The index says how much "
            "it depends on the task. Each chosen component gives two kernels.",
            figures.components(kernels.kernel_fit, calibration.model.rate),
        ),
    ]


def _kernels(calibration: Calibration, kernels: KernelDetails) -> list[Section]:
    model = calibration.model
    patterns = scalp.patterns(model.channels, kernels.patterns, len(model.tasks))
    return [
        Section("Kernels and their spectra", "Kernels are mean burst shapes, used as filters.", figures.kernels(model)),
        Section("CSP patterns", _about_patterns(model.channels), patterns),
    ]


def _about_patterns(channels: list[str]) -> str:
    text = (
        "Common spatial patterns (CSP) mix the channels so that each kernel's output differs most between the tasks. "
        "These show where each mixture comes from: a strong colour means much, be it red or blue."
    )
    if not scalp.can_map(channels):
        return f"{text} Each column is one mixture."
    text += " Hand imagery shows beside the centre, and a pattern at the rim points to muscle."
    rows = np.array([site[1] for site in map(grid_position, channels) if site])
    return f"{text} One on the frontal electrodes points to the eyes." if (rows >= FRONTAL_ROW).any() else text
