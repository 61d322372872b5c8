"""Which channels a calibration uses."""

import numpy as np

from bci_online.base import limits
from bci_online.base.errors import InputError
from bci_online.eeg.channels import find, find_typed, grid_position, key, listing
from bci_online.eeg.wiring import nearest_to_hand, wiring_advice
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording

from .recipe import Recipe

FEW_CHANNELS = 8
MOST_UNNAMED = 32


def shared_channels(recordings: list[Recording], options: ReadOptions) -> tuple[list[str], str, str, list[str]]:
    """Return the EEG channels usable in every recording, the two over the hand areas, and notes on the rest."""
    first = recordings[0]
    usable = [{key(r.channels[row]) for row in r.eeg} for r in recordings]
    channels = [name for name in first.channels if all(key(name) in names for names in usable)]
    reasons = {name: "not in every recording" for r in recordings for name in r.channels}
    reasons |= {name: reason for r in recordings for name, reason in r.left_out.items()}
    reasons = {name: reason for name, reason in reasons.items() if find(name, channels) is None}
    notes = [
        f"Left out ({reason}): {listing([name for name in reasons if reasons[name] == reason], 20)}."
        for reason in dict.fromkeys(reasons.values())
    ]
    hands = []
    for area, typed in (("C3", options.c3), ("C4", options.c4)):
        hands.append(_hand_channel(area, typed, channels, reasons))
        if not typed and key(hands[-1]) != key(area):
            notes.append(f"There is no {area}; {hands[-1]} stands for it.")
    if hands[0] == hands[1]:
        raise InputError(f"--c3 and --c4 are both {hands[0]}. Name one channel on each side of the head.")
    return channels, hands[0], hands[1], [*notes, wiring_advice(channels)]


def _hand_channel(area: str, typed: str | None, channels: list[str], left_out: dict[str, str]) -> str:
    """Return the channel that the user `typed`, or else the one over the hand area, or else its neighbour."""
    names = [*channels, *left_out]
    index = find_typed(typed, names) if typed else find(area, names)
    name = names[index] if index is not None else None if typed else nearest_to_hand(area, channels)
    if name is not None and name in channels:
        return name
    raise InputError(
        f"There is no usable channel {f'{name} ({left_out[name]})' if name else typed or area}; there are "
        f"{listing(channels) or 'none'}. Name the channels over the left and right motor cortex with --c3 NAME --c4 "
        "NAME, or all of them with --channels, or say where they are with --montage."
    )


def named_columns(channels: list[str], wanted: tuple[str, ...], always: tuple[int, int]) -> list[int]:
    """Return the columns of the `wanted` channels that are present, and those of C3 and C4."""
    keys = set(map(key, wanted))
    return [column for column, name in enumerate(channels) if key(name) in keys or column in always]


def candidate_columns(channels: list[str], hands: tuple[int, int], recipe: Recipe) -> list[int]:
    """Return the columns that a recipe may decode from, as far as their names tell."""
    settings = recipe.channels
    if not settings.use or _lacks_positions(channels):
        return list(range(len(channels)))
    columns = named_columns(channels, settings.use, hands)
    return columns if len(columns) >= FEW_CHANNELS else named_columns(channels, settings.use + settings.spare, hands)


def _lacks_positions(channels: list[str]) -> bool:
    return sum(grid_position(name) is not None for name in channels) <= 2


def model_columns(channels: list[str], hands: tuple[int, int], recipe: Recipe, example: np.ndarray) -> list[int]:
    """Return the columns a recipe decodes from. `example` is a stretch of signal, (channels, samples)."""
    settings = recipe.channels
    columns = candidate_columns(channels, hands, recipe)
    if settings.use and _lacks_positions(channels):
        # Without positions, the channels that move with C3 and C4 stand for their neighbours.
        nearness = np.abs(np.corrcoef(np.diff(example))[list(hands)]).max(axis=0)
        columns = sorted({*np.argsort(-nearness, kind="stable")[:MOST_UNNAMED].tolist(), *hands})
    if recipe.tangent.bands and len(columns) > limits.TANGENT_CHANNELS:
        raise InputError(
            f"The tangent space takes {limits.TANGENT_CHANNELS} channels at most, not {len(columns)}. "
            "Choose some with channels.use in --config."
        )
    return columns


def template_sites() -> dict[str, np.ndarray]:
    """Return the positions in metres of the 10-05 system's sites on MNE's template head."""
    import mne

    name = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    return mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
