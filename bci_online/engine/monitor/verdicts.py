"""What can be wrong with a channel or with the cap, and how it is said."""

from collections.abc import Sequence

import numpy as np

from ...eeg.channels import listing

# Plain integers, for compiled code. One hop shows the first four faults; the last three take a second of signal.
GOOD, NOT_A_NUMBER, FLAT, ARTEFACT, WEAK, NOISY, UNRELATED, BRIDGED = range(8)
VERDICTS = (
    "good",
    "not a number",
    "flat or railed",
    "artefact",
    "too weak",
    "noisy",
    "off or very noisy",
    "bridged to a neighbour",
)
_CAP_OFF = (
    "The cap, or its reference or ground electrode, has probably come off. "
    "Put it back, or check that this is the right stream."
)
UNRELATED_NOISE = f"This is noise, not EEG: the channels have nothing in common. {_CAP_OFF}"
FLAT_NOISE = f"This is noise, not EEG: its spectrum is flat. {_CAP_OFF}"


def name_faults(channels: Sequence[str], verdicts: np.ndarray) -> str:
    """Return a text such as `C3, C4: flat or railed. Cz: noisy.`"""
    return " ".join(
        f"{listing([channels[c] for c in np.flatnonzero(verdicts == kind).tolist()], 8)}: {VERDICTS[kind]}."
        for kind in np.unique(verdicts[verdicts != GOOD])
    )


def cure(verdicts: np.ndarray) -> str:
    """Return what to do about these faults."""
    kinds = set(verdicts.tolist()) - {GOOD}
    if kinds == {BRIDGED}:
        return "Wipe away the gel between the electrodes."
    if kinds == {NOT_A_NUMBER}:
        return "Check the amplifier and the program that sends its samples."
    if kinds == {ARTEFACT}:
        return "Sit still; if it goes on, check the contact and the leads."
    return "Check the contact and the leads."
