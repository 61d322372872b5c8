"""Fitting an input's channels and rate to a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..base import limits
from ..base.errors import InputError
from ..eeg.channels import find, listing
from ..model.manifest import Manifest


@dataclass(frozen=True)
class Match:
    """Where each of the model's channels is in the input, and what the user should know about it."""

    columns: list[int]
    absent: list[int]  # the model's channels that are done without
    resampled: bool
    notes: list[str]


def match(manifest: Manifest, labels: Sequence[str], rate: float, without: Sequence[str] = ()) -> Match:
    """Match by name. Raises InputError rather than take a channel for another."""
    limits.check_signal(len(labels), rate)
    notes = []
    if not any(label.strip() for label in labels):
        if len(labels) != len(manifest.recorded_channels):
            raise InputError(
                f"The {len(labels)} channels have no labels, and the calibration recording had "
                f"{len(manifest.recorded_channels)}. Name them in order with --channels."
            )
        labels = manifest.recorded_channels
        notes.append("The channels have no labels, so they are taken by position, in the calibration's order.")
    absent = absent_channels(manifest, without)
    roles = {manifest.c3: "C3", manifest.c4: "C4"}
    columns: dict[int, int] = {}
    missing = []
    for index, name in enumerate(manifest.channels):
        if index in absent:
            continue
        column = find(name, labels)
        if column is None and name in roles and roles[name] not in manifest.channels:
            column = find(roles[name], labels)
        if column is None:
            missing.append(name)
        else:
            columns[index] = column
    if missing:
        raise InputError(
            f"The model needs {listing(missing)}, which the input lacks; it has {listing(labels)}. "
            "Name the channels with --channels, go on without one with --without, or calibrate on this cap."
        )
    if absent:
        notes.append(f"Going on without {listing([manifest.channels[i] for i in absent])}, estimated from the others.")
    resampled = not math.isclose(rate, manifest.rate, rel_tol=1e-4)
    if resampled:
        notes.append(f"Resampling from {rate:g} Hz to the model's {manifest.rate:g} Hz.")
    # An absent channel has no weight anywhere, so any live column can fill its place.
    filler = next(iter(columns.values()))
    return Match([columns.get(i, filler) for i in range(len(manifest.channels))], absent, resampled, notes)


def absent_channels(manifest: Manifest, without: Sequence[str]) -> list[int]:
    """Positions of the channels to do without, if the model can spare them."""
    absent = set()
    for name in without:
        index = find(name, manifest.channels)
        if index is None:
            raise InputError(f"--without {name}: the model does not use it. It uses {listing(manifest.channels)}.")
        absent.add(index)
    if len(absent) > len(manifest.channels) // 4:
        raise InputError(
            f"A model of {len(manifest.channels)} channels can do without {len(manifest.channels) // 4} at most. "
            "Repair the electrodes, or calibrate without them."
        )
    return sorted(absent)
