"""Fitting an input's channels and rate to a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..base import limits
from ..base.errors import InputError
from ..eeg.channels import AT, canonical, find, find_typed, grid_position, listing, own_label, site_name
from ..eeg.placing import place, placing_note
from ..model.manifest import Manifest

SAME_CAP = 0.75  # of a model's labels must be in the input for them to be trusted
MOVED = 1.5  # steps of the 10-10 system; two measurements of one cap differ by less


@dataclass(frozen=True)
class Match:
    """Where each of the model's channels is in the input, and what the user should know about it."""

    columns: list[int]
    absent: list[int]  # the model's channels that are done without
    resampled: bool
    notes: list[str]


def match(manifest: Manifest, labels: Sequence[str], rate: float, without: Sequence[str] = ()) -> Match:
    """Match by site, or on the calibration's own cap by label. Raises InputError rather than guess."""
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
    placed = place(labels)
    found = _find_channels(manifest, [name for i, name in enumerate(manifest.channels) if i not in absent], placed)
    columns = {manifest.channels.index(name): column for name, column in found.items() if column is not None}
    if missing := [name for name, column in found.items() if column is None]:
        raise InputError(
            f"The model needs {listing(missing)}, which the input lacks; it has {listing(placed)}. Name the channels "
            "with --channels or --montage, go on without one with --without, or calibrate on this cap."
        )
    if any(placed[column] != manifest.channels[index] for index, column in columns.items()):
        notes += filter(None, [placing_note(placed)])
    if absent:
        notes.append(f"Going on without {listing([manifest.channels[i] for i in absent])}, estimated from the others.")
    resampled = not math.isclose(rate, manifest.rate, rel_tol=1e-4)
    if resampled:
        notes.append(f"Resampling from {rate:g} Hz to the model's {manifest.rate:g} Hz.")
    # An absent channel has no weight anywhere, so any live column can fill its place.
    filler = next(iter(columns.values()))
    return Match([columns.get(i, filler) for i in range(len(manifest.channels))], absent, resampled, notes)


def placed_channels(manifest: Manifest) -> list[str]:
    """The model's channels as `place` names them. An older model has only labels, which may merely look like sites."""
    names = dict(zip(map(canonical, manifest.recorded_channels), place(manifest.recorded_channels), strict=True))
    return [names.get(name, name) for name in manifest.channels]


def _find_channels(manifest: Manifest, names: list[str], placed: list[str]) -> dict[str, int | None]:
    """The column of each of these channels of the model."""
    wanted = {
        name: now for name, now in zip(manifest.channels, placed_channels(manifest), strict=True) if name in names
    }
    labels = [own_label(name) for name in placed]
    by_label = {name: find_typed(own_label(name), labels) for name, now in wanted.items() if now != site_name(now)}
    present = {name: placed[column] for name, column in by_label.items() if column is not None}
    if len(present) < SAME_CAP * len(by_label) or any(_moved(*pair) for pair in present.items()):
        by_label = {name: column for name, column in by_label.items() if not site_name(wanted[name])}
    found = {name: by_label[name] if name in by_label else find(wanted[name], placed) for name in names}
    for name, role in ((manifest.c3, "C3"), (manifest.c4, "C4")):
        if name in found and found[name] is None and find(role, manifest.channels) is None:
            found[name] = find(role, placed)
    return found


def _moved(name: str, offered: str) -> bool:
    """Whether one label is at different places on the model's cap and on the input's."""
    then, now = grid_position(name), grid_position(offered)
    return bool(AT in name and then and now and math.dist(then, now) > MOVED)


def absent_channels(manifest: Manifest, without: Sequence[str]) -> list[int]:
    """Positions of the channels to do without, if the model can spare them."""
    absent = set()
    for name in without:
        index = find_typed(name, manifest.channels)
        if index is None:
            raise InputError(f"--without {name}: the model does not use it. It uses {listing(manifest.channels)}.")
        absent.add(index)
    if len(absent) > len(manifest.channels) // 4:
        raise InputError(
            f"A model of {len(manifest.channels)} channels can do without {len(manifest.channels) // 4} at most. "
            "Repair the electrodes, or calibrate without them."
        )
    return sorted(absent)
