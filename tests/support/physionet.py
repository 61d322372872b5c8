"""Simulated recordings laid out as PhysioNet's EEG Motor Movement/Imagery Dataset. They hold no real EEG."""

from datetime import date

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal, Recording

from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson

CHANNELS = (
    *("Fc5", "Fc3", "Fc1", "Fcz", "Fc2", "Fc4", "Fc6", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("Cp5", "Cp3", "Cp1", "Cpz", "Cp2", "Cp4", "Cp6", "Fp1", "Fpz", "Fp2", "Af7", "Af3", "Afz", "Af4", "Af8"),
    *("F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8", "Ft7", "Ft8", "T7", "T8", "T9", "T10", "Tp7", "Tp8"),
    *("P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "Po7", "Po3", "Poz", "Po4", "Po8", "O1", "Oz", "O2", "Iz"),
)
# Runs that are made together, as one sitting, and what T1 and T2 mean in them. Run 1 is a minute of rest.
SITTINGS = {
    (1,): {},
    (4, 8, 12): {"T1": "left", "T2": "right"},
    (6, 10, 14): {"T1": "hands", "T2": "feet"},
}
CUE_ORDERS = ("122121122112121", "121221122121121", "121221211212122")  # of a sitting's runs: 1 is T1, 2 is T2
REST_S, TASK_S, PADDING_S = 4.2, 4.1, 0.5
RANGE_UV = (-8092, 8092)  # a step is 1 µV


def file_name(subject, run):
    return f"S{subject:03}R{run:02}.edf"


def write_sitting(folder, subject, run):
    """Write `run` and the other runs of its sitting. Each subject has another head, and 88 is sampled at 128 Hz."""
    (runs,) = (runs for runs in SITTINGS if run in runs)
    person = SimulatedPerson(runs[0], 128 if subject == 88 else 160, CHANNELS, skill=CLEAR, head=subject)
    for number, order in zip(runs, CUE_ORDERS, strict=False):
        spans = [span for cue in order for span in (("T0", REST_S), (f"T{cue}", TASK_S))]
        _write_run(folder / file_name(subject, number), person, SITTINGS[runs], [("T0", 60.5)] if run == 1 else spans)


def _write_run(path, person, tasks, spans):
    pieces, annotations, onset = [], [], 0.0
    for label, seconds in spans:
        end = round(onset + seconds, 1)
        pieces.append(person.generate(round(end * person.rate) - round(onset * person.rate), tasks.get(label)))
        annotations.append(EdfAnnotation(onset, seconds, label))
        onset = end
    pieces.append(np.zeros((round(PADDING_S * person.rate), len(CHANNELS))))  # many real runs end in zeros too
    ranges = {"physical_dimension": "uV", "physical_range": RANGE_UV, "digital_range": RANGE_UV}
    signals = [
        EdfSignal(samples, person.rate, label=name.ljust(4, "."), **ranges)
        for name, samples in zip(CHANNELS, np.concatenate(pieces).T, strict=True)
    ]
    Edf(signals, recording=Recording(startdate=date(2020, 1, 1)), annotations=annotations).write(path)
