"""Where electrodes sit: MNE's montages, files of positions, and the nets that their labels give away."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..base.errors import InputError
from ..base.files import require_file
from ..base.text import column_name, number, read_rows
from .channels import listing

Positions = Mapping[str, Sequence[float] | np.ndarray]  # by label: to the right, to the front and up, in any one unit
Montage = str | os.PathLike | Positions

BIOSEMI_NETS = ("biosemi32", "biosemi64", "biosemi128", "biosemi160", "biosemi256")
EGI_NETS = ("GSN-HydroCel-32", "GSN-HydroCel-64_1.0", "GSN-HydroCel-128", "GSN-HydroCel-256")
COVERED = 0.75  # of a net's electrodes must be there, or the labels could be another cap's
PLAIN_SUFFIXES = (".txt", ".sfp", ".tsv", ".csv")
LARGEST_FILE = 2**22
_LANDMARKS = ("(fid)?nz|nas(ion)?", "lpa|fidt9|lhj", "rpa|fidt10|rhj")
_LABEL = re.compile("label|name|site")
_BANKED = re.compile(r"[A-H][1-9]\d*")


def load_montage(montage: Montage) -> Positions:
    """Load one of MNE's montages by its name, or a file. Only the rarer formats need MNE to be imported."""
    if isinstance(montage, Mapping):
        return montage
    files = {name.casefold(): file for name, file in _mne_files().items()}
    if file := files.get(str(montage).casefold()):
        return _without_landmarks(_read(file))
    if isinstance(montage, str) and montage.startswith("standard_10"):  # MNE's former name for them
        return load_montage("colin27_1005" if "colin27_1005" in files else "standard_1005")
    path = Path(montage)
    if not path.exists():
        raise InputError(f"--montage {montage} is neither a file nor one of {listing(sorted(_mne_files()))}.")
    require_file(path, "montage", LARGEST_FILE)
    return _upright(_read(path))


def recognise(labels: Sequence[str]) -> str | None:
    """Return the smallest of BioSemi's and EGI's nets that these labels, in upper case, are most of."""
    banked = {label for label in labels if _BANKED.fullmatch(label)}
    for net in BIOSEMI_NETS + EGI_NETS if len(banked) >= COVERED * 32 else ():
        known = set(net_positions(net))
        reference = {f"E{len(known) + 1}"} if net in EGI_NETS else set()
        if banked <= known | reference and len(banked) > COVERED * len(known):
            return net
    return None


@cache
def net_positions(net: str) -> Positions:
    """Return a net's positions by its amplifier's labels. BioSemi counts in banks of 32, even on 10-10 caps."""
    positions = {label: point for label, point in load_montage(net).items() if label != "Cz" or net in BIOSEMI_NETS}
    if net in BIOSEMI_NETS:
        return {f"{'ABCDEFGH'[n // 32]}{n % 32 + 1}": point for n, point in enumerate(positions.values())}
    return positions


@cache
def _mne_files() -> dict[str, Path]:
    """Find MNE's montages without importing MNE, which would take longer than the rest of the daemon's start."""
    spec = find_spec("mne")
    folder = Path(spec.origin if spec and spec.origin else "").parent / "channels" / "data" / "montages"
    return {file.stem: file for file in folder.glob("*.*") if file.suffix != ".md" and "artinis" not in file.name}


def _read(path: Path) -> dict[str, np.ndarray]:
    positions = read_plain(path) if path.suffix.lower() in PLAIN_SUFFIXES else _read_with_mne(path)
    if len(positions) < 2:
        raise InputError(f"{path} holds no positions. Give each electrode a line: its label, x, y and z.")
    return positions


def read_plain(path: Path) -> dict[str, np.ndarray]:
    """Read columns that are named x, y and z, or theta and phi in degrees. Without a header, they are `label x y z`."""
    if rows := read_rows(path, lambda cells: cells[0] != "#" and bool(_coordinates(cells))):
        columns = _coordinates(rows[0][1])
        header = list(map(column_name, rows.pop(0)[1]))
        others = [column for column in range(len(header)) if column not in columns] or [0]
        label = next((column for column in others if _LABEL.search(header[column])), others[0])
    else:
        rows, label, columns = read_rows(path, _has_four_cells), 0, [1, 2, 3]
    positions = {}
    for line, cells in rows:
        if cells[0].startswith("#") or sum(map(bool, cells)) == 1:  # a comment, or an electrode that was not measured
            continue
        try:
            name, values = cells[label], np.array([number(cells[column]) for column in columns])
        except (ValueError, IndexError):
            name, values = "", np.zeros(1)
        if np.isnan(values).all():
            continue
        if not name or not np.isfinite(values).all():
            raise InputError(
                f"{path}, line {line}: a label or a number is missing. Each line needs a label, x (to the right), "
                "y (to the front) and z (up), and a header must use those names."
            )
        if len(values) == 2:
            theta, phi = np.radians(values)
            values = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
        positions[name] = values
    return positions


def _coordinates(header: list[str]) -> list[int]:
    """Return the columns of x, y and z, or else of theta and phi; or none if this row does not name them."""
    words = [column_name(heading).split("_") for heading in header]
    for axes in ("xyz", ("theta", "phi")):
        found = [[column for column, parts in enumerate(words) if axis in parts] for axis in axes]
        if all(found) and len(columns := [each[0] for each in found]) == len(set(columns)):
            return columns
    return []


def _has_four_cells(cells: list[str]) -> bool:
    """A header that does not name the axes passes too, and is then refused as a row without numbers."""
    return len(cells) > 3 and all(cells[:4]) and not any(cells[4:]) and not cells[0].startswith("#")


def _read_with_mne(path: Path) -> dict[str, np.ndarray]:
    import mne

    try:
        with mne.use_log_level("ERROR"):
            read = mne.channels.read_dig_fif if path.suffix == ".fif" else mne.channels.read_custom_montage
            found = read(path).get_positions()
    except Exception as error:  # its parsers raise anything at all
        raise InputError(
            f"{path} is no montage that MNE reads ({str(error)[:200]}). Use a .tsv file with label, x, y and z."
        ) from error
    return dict(found["ch_pos"]) | {name: found[name] for name in ("nasion", "lpa", "rpa") if found[name] is not None}


def _landmark(label: str) -> int | None:
    return next((n for n, pattern in enumerate(_LANDMARKS) if re.fullmatch(pattern, label, re.I)), None)


def _without_landmarks(positions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {label: point for label, point in positions.items() if _landmark(label) is None}


def _upright(positions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Turn the positions so that the nose is in front, if the file has the nasion and the ears."""
    landmarks = {_landmark(label): point for label, point in positions.items()}
    electrodes = _without_landmarks(positions)
    if not {0, 1, 2} <= set(landmarks):
        return electrodes
    nasion, left, right = landmarks[0], landmarks[1], landmarks[2]
    up = np.cross(right - left, nasion - left)
    if not np.linalg.norm(up) > 0:
        return electrodes
    axes = np.array([right - left, np.cross(up, right - left), up])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    return {label: axes @ (point - (left + right) / 2) for label, point in electrodes.items()}
