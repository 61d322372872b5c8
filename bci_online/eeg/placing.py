"""Names that say where each electrode is, whatever the cap calls it.

Everything else finds electrodes by the 10-10 site in their name. So on a cap with labels of its own, the electrode
nearest to each site is named `label@site`, as in `D19@C3`, and a label that only looks like a site `C1@elsewhere`.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.errors import InputError
from .channels import at_site, bare, canonical, is_auxiliary, listing, own_label, site_name, split_reference
from .montages import Montage, load_montage, net_positions, recognise
from .sites import degrees_to_sites, nearest_sites, same_shape, site_directions

FAR = 30.0  # degrees: an electrode that --montage puts this far from the site that it is named after is not there
_BANKED = re.compile(r"([A-Z])(\d+)")
_NUMBERED = re.compile(r"(?:EEG|E|CH|CHAN|CHANNEL)?[\s:_-]*0*(\d+)")
_HIGHEST = {"A": 2, "B": 0, "C": 6, "D": 0, "E": 2, "F": 10, "G": 0, "H": 0, "O": 10, "P": 10, "T": 10}  # on 10-10 caps


def place(labels: Sequence[str], montage: Montage | None = None, positions: Sequence[Any] = ()) -> list[str]:
    """Return the channels' names. Names that it has given come back unchanged, unless there is a `montage`.

    `montage` is the user's word, and `positions` the file's or the stream's: for each channel its x, y and z, or None.
    """
    if montage is None and any(map(_is_placed, labels)):
        return [canonical(label) for label in labels]
    names = _without_shared_reference([own_label(label) for label in labels])
    false = _false_sites(names)
    sites = {row: name for row, name in enumerate(names) if site_name(name) and name not in false}
    eeg = [row for row, name in enumerate(names) if not is_auxiliary(name)]
    degrees: dict[int, np.ndarray] = {}
    if montage is not None:
        degrees = _by_montage(names, eeg, montage, named_by_site=len(sites) > len(eeg) / 2)
        columns = {site: column for column, site in enumerate(site_directions())}
        moved = [row for row, site in sites.items() if row in degrees and site in columns]
        sites = {row: site for row, site in sites.items() if row not in moved or degrees[row][columns[site]] < FAR}
    elif len(sites) <= len(eeg) / 2:
        degrees = _by_own_word(names, {row: positions[row] if len(positions) else None for row in eeg})
    sites |= nearest_sites({row: degrees[row] for row in degrees if row not in sites}, set(sites.values()))
    if degrees:
        names = [name or f"Channel {row + 1}" for row, name in enumerate(names)]
    return [at_site(name, sites.get(row)) for row, name in enumerate(names)]


def place_stream(labels: Sequence[str], montage: Montage | None, positions: Sequence[Any]) -> list[str]:
    """Place a stream's channels. Labels that need no placing keep the stream's own spelling."""
    names = place(labels, montage, positions)
    return list(labels) if names == [canonical(label) for label in labels] else names


def placing_note(names: Sequence[str]) -> str:
    """Return what the user should know of names that `place` gave; empty if it changed nothing."""
    changed = [name for name in names if _is_placed(name)]
    if not changed:
        return ""
    if not any(map(site_name, changed)):
        return (
            f"By the other labels, {listing([own_label(name) for name in changed], 12)} are not the 10-10 sites of "
            "those names. Say where the electrodes are with --montage."
        )
    net = _net_of(names)
    hands = listing([name for name in changed if site_name(name) in ("C3", "C4")] or changed, 2)
    return (
        f"{f'The cap is taken for {net}, and its' if net else 'The'} electrodes are matched by position, as in {hands} "
        "(label@site). If that is wrong, give --montage."
    )


def for_mne(labels: Sequence[str]) -> tuple[list[str], Any]:
    """Return the names to store in a file, such that it reads back alike, and their DigMontage or None."""
    import mne

    names = place(labels)
    if net := _net_of(names):
        montage = mne.channels.make_standard_montage(net)
        montage.rename_channels(dict(zip(montage.ch_names, net_positions(net), strict=False)))
        return [own_label(name) for name in names], montage
    builtin = mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("colin27_1005" if "colin27_1005" in builtin else "standard_1005")
    known = montage.get_positions()
    points = {site.casefold(): point for site, point in known.pop("ch_pos").items()}
    sites = {label: (site_name(name) or name).casefold() for label, name in zip(labels, names, strict=True)}
    own = {label: points[site] for label, site in sites.items() if site in points}
    return list(labels), mne.channels.make_dig_montage(own, **known) if own else None


def _net_of(names: Sequence[str]) -> str | None:
    """Return the net whose labels alone give these names."""
    labels = [own_label(name) for name in names]
    return recognise([bare(label) for label in labels]) if place(labels) == list(names) else None


def _is_placed(label: str) -> bool:
    return own_label(label) != canonical(label)


def _without_shared_reference(names: list[str]) -> list[str]:
    """Return `C3` for `C3 - Pz`, if nearly all pairs end alike. Other pairs are bipolar, and at no one site."""
    pairs = [None if is_auxiliary(name) else split_reference(name) for name in names]
    ends = Counter(pair[1] for pair in pairs if pair)
    reference, count = ends.most_common(1)[0] if ends else ("", 0)
    if count < max(2, 0.75 * ends.total()):
        return names
    shorter = [pair[0] if pair and pair[1] == reference else name for name, pair in zip(names, pairs, strict=True)]
    return shorter if len(set(shorter)) == len(set(names)) else names


def _false_sites(names: list[str]) -> set[str]:
    """Return the names that only look like sites, such as C3 on a cap that counts in lettered banks."""
    sites = [name for name in names if site_name(name)]
    doubtful = {name for name in sites if _BANKED.fullmatch(name)}
    banked = (_BANKED.fullmatch(bare(name)) for name in names)
    banks = Counter(match[1] for match in banked if match and int(match[2]) > _HIGHEST.get(match[1], 999))
    # Two hand areas among banks of other letters are the user's own naming.
    if len(banks) > 1 and banks.total() > len(sites) and (doubtful != {"C3", "C4"} or "C" in banks):
        return doubtful
    sure = len(sites) - len(doubtful)
    return {name for name in doubtful if banks[name[0]] > sure and f"{name[0]}z" not in sites}


def _by_own_word(names: list[str], stated: dict[int, Any]) -> dict[int, np.ndarray]:
    """Return each electrode's degrees to the sites, by the positions that came with it or by its net."""
    points = {row: np.array(point, float) for row, point in stated.items() if _is_point(point)}
    if len(points) < len(stated) / 2 or len({tuple(point) for point in points.values()}) < 2:
        points = {}
    if net := recognise([bare(name) for name in names]):
        template = net_positions(net)
        labels = {row: bare(name) for row, name in enumerate(names) if bare(name) in template}
        both = [row for row in labels if row in points]
        # Programs disagree on the axes, so the net's own positions are safer wherever they are the same cap.
        if len(both) < 3 or same_shape(
            np.array([points[row] for row in both]), np.array([template[labels[row]] for row in both])
        ):
            return _degrees(template, labels)
    return _degrees(points, {row: row for row in points})


def _by_montage(names: list[str], eeg: list[int], montage: Montage, named_by_site: bool) -> dict[int, np.ndarray]:
    """Match channels to the montage by their labels or numbers, or else in the montage's order."""
    positions = load_montage(montage)
    known = {_spelling(label): label for label in positions}
    labels = {row: known[_spelling(names[row])] for row in eeg if _spelling(names[row]) in known}
    if len(labels) <= min(len(eeg), len(positions)) / 2:
        leading, rest = eeg[: len(positions)], eeg[len(positions) :]
        stems = [{names[row].rstrip("0123456789") for row in rows} for rows in (leading, rest)]
        if named_by_site or len(leading) < len(positions) or stems[0] & stems[1]:  # but EXG1 may follow B32
            raise InputError(
                f"--montage places {len(positions)} electrodes ({listing(list(positions), 6)}), but there are "
                f"{len(eeg)} channels ({listing([names[row] or 'no label' for row in eeg], 6)}). "
                "Choose this cap's montage, or give the channels its labels with --channels."
            )
        labels = dict(zip(leading, positions, strict=True))
    if not (degrees := _degrees(positions, labels)):
        raise InputError("--montage has no positions on a head. Give x to the right, y to the front and z upwards.")
    return degrees


def _spelling(label: str) -> str:
    """Return a spelling that is equal for `E7`, `EEG 007` and `Channel 7`."""
    name = bare(canonical(label))
    return number[1] if (number := _NUMBERED.fullmatch(name)) else name


def _is_point(point: Any) -> bool:
    return np.shape(point) == (3,) and 0 < np.abs(point).max() < 1e6


def _degrees(positions: Any, labels: dict[int, Any]) -> dict[int, np.ndarray]:
    """Return the degrees to the sites for the rows in `labels`. All `positions` help to find the centre."""
    valid = [label for label, point in positions.items() if _is_point(point)]
    degrees = degrees_to_sites(np.array([positions[label] for label in valid], float))
    if degrees is None:
        return {}
    by_label = dict(zip(valid, degrees, strict=True))
    return {row: by_label[label] for row, label in labels.items() if label in by_label}
