"""The report beside a model."""

from pathlib import Path

from bci_online.eeg.channels import listing

from ..pipeline import Calibration
from ..summary import summarise
from . import figures
from .page import Section, report_style, write_page


def write_report(calibration: Calibration, names: list[str], path: Path) -> None:
    with report_style():
        write_page(path, "Calibration report", listing(names, 12), _sections(calibration))


def _sections(calibration: Calibration) -> list[Section]:
    model, kernels = calibration.model, calibration.kernels
    sections = [Section("Summary", rows=summarise(calibration))]
    if calibration.record:
        text = "Held-out trials through the daemon's engine. The curves should part after the cue; bands are ± 1 SE."
        sections.append(Section("Score against time", text, figures.scores_over_time(calibration.record, model)))
    if not kernels:
        return sections
    if kernels.kernel_fit:
        sections += [
            Section(
                "Bursts on a time-frequency map",
                "Superlet amplitude of the first trial. Each ring is a detected burst.",
                figures.burst_map(calibration, kernels.catalogue),
            ),
            Section(
                "Burst rate around the cue",
                figures.RATE_CAPTIONS[calibration.recipe.bursts.floor_for_rates],
                figures.burst_rates(calibration, kernels.catalogue),
            ),
            Section(
                "Principal components of the waveforms",
                "With their share of the variance and their lateralisation index. Each chosen one gives two kernels.",
                figures.components(kernels.kernel_fit, model.rate),
            ),
        ]
    return [
        *sections,
        Section("Kernels and their spectra", "Mean burst shapes, used as filters.", figures.kernels(model)),
        Section(
            "CSP patterns",
            "Where each feature comes from, nose up. Hand imagery shows beside the centre; "
            "a pattern at the front or the rim points to eyes or muscle.",
            figures.patterns(model.channels, kernels.patterns),
        ),
    ]
