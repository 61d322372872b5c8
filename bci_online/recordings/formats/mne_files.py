"""FIF, EDF, BDF, GDF, BrainVision, EEGLAB, ANT and whatever else MNE reads, with what MNE lets pass."""

import contextlib
import gzip
import io
import re
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne

from ...base.errors import InputError
from ...base.text import decode, read_text
from ..options import ReadOptions
from ..recording import Recording
from .edf_pauses import is_discontinuous, mark_pauses
from .mne_formats import from_mne
from .own_fif import Contents, apply_contents, read_contents, whole_batches
from .sidecars import add_emotiv_markers

FIF_MAGIC = b"\x00\x00\x00\x64\x00\x00\x00\x1f"
_TRUNCATION = ("does not match the file size", "Invalid tag with only")
_BRAINVISION_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read_with_mne(path: Path, options: ReadOptions) -> Recording:
    """Read a file. MNE only warns about a truncated one; here that is an error."""
    with path.open("rb") as file:
        head = file.read(256)
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"):
        warnings.simplefilter("always")
        source, own = _open_fif(path, head) or (_open(path, head), None)
        recording = from_mne(source, path.name, options)
        if own:
            apply_contents(recording, own, path)
        elif head.startswith(FIF_MAGIC):
            _undo_escapes(recording)
        if is_discontinuous(head):
            mark_pauses(recording, path)
    said = " ".join(str(warning.message) for warning in caught)
    length_unknown = head[236:244].strip() == b"-1"  # EDF lets a recorder write that for the number of records
    if any(sign in said for sign in _TRUNCATION) and not length_unknown:
        raise _truncated(path)
    if path.suffix.lower() == ".vhdr":
        _check_brainvision(path, source)
    if "outside data range" in said and not is_discontinuous(head):
        recording.notes.append("Some markers lie beyond the end of the signal; the file may have been cut short.")
    add_emotiv_markers(recording, path)
    return recording


def _truncated(path: Path) -> InputError:
    return InputError(f"{path} is truncated: it is shorter than its header says. Copy or export it again.")


def _open_fif(path: Path, head: bytes) -> tuple[Any, Contents | None] | None:
    """Return MNE's object, with the contents if this project recorded it; or None if the file is not FIF."""
    zipped = head.startswith(b"\x1f\x8b")
    opener: Any = gzip.open if zipped else open
    with opener(path, "rb") as file:
        if file.read(8) != FIF_MAGIC:
            return None
        own = read_contents(file)
        if own and not own.finished:
            if not own.buffers:
                raise InputError(f"{path} ends before its first sample. If it is a copy, copy it again.")
            return mne.io.read_raw_fif(whole_batches(file, own), preload=True), own
        if path.name.endswith(".fif.gz" if zipped else ".fif"):
            return _raw_or_epochs(mne.io.read_raw_fif, lambda name: mne.read_epochs(name), path), own
        file.seek(0)
        content = file.read()
    source = _raw_or_epochs(
        lambda _: mne.io.read_raw_fif(io.BytesIO(content), preload=True),
        lambda _: mne.read_epochs(io.BytesIO(content)),
        path,
    )
    return source, own


def _undo_escapes(recording: Recording) -> None:
    """Earlier releases recorded a label's characters beyond Latin-1 as Python's escapes."""

    def plain(label: str) -> str:
        return re.sub(r"\\(u[0-9a-f]{4}|U000[0-9a-f]{5})", lambda found: chr(int(found[1][1:], 16)), label)

    for source in recording.sources:
        source.events = [event._replace(label=plain(event.label)) for event in source.events]


def _open(path: Path, head: bytes) -> Any:
    suffix = path.suffix.lower()
    if suffix == ".cnt":  # two makers use this ending
        return _open_ant(path, head) if head.startswith((b"RIFF", b"RF64")) else mne.io.read_raw_cnt(path)
    if head.startswith(b"GDF 1"):
        return _open_gdf(path)
    if suffix == ".set":
        return _open_eeglab(path, head)
    # MNE's general reader imports every other one, which takes longer than reading a run.
    own_reader = {".edf": _open_edf, ".bdf": _open_edf, ".vhdr": _open_brainvision}.get(suffix)
    return (own_reader or mne.io.read_raw)(path)


def _open_edf(path: Path) -> Any:
    """MNE refuses annotations that are not UTF-8. Latin-1 keeps every byte, so they can be decoded afterwards."""
    raw = (mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf)(path, encoding="latin-1")
    if labels := [label for label in set(raw.annotations.description) if not label.isascii()]:
        raw.annotations.rename({label: decode(label.encode("latin-1")) for label in labels})
    return raw


def _open_brainvision(path: Path) -> Any:
    """MNE fails on a marker file that is not UTF-8, so it is then given copies of the header and the markers."""
    with contextlib.suppress(UnicodeDecodeError):
        return mne.io.read_raw_brainvision(path)
    with tempfile.TemporaryDirectory() as folder:
        for part in (path, path.with_suffix(".vmrk")):
            text = re.sub(r"(?m)^Codepage=.*", "Codepage=UTF-8", read_text(part))
            text = re.sub(r"(?m)^MarkerFile=.*", "MarkerFile=copy.vmrk", text)
            text = re.sub(r"(?m)^DataFile=(.*)", lambda line: f"DataFile={path.absolute().parent / line[1]}", text)
            Path(folder, f"copy{part.suffix.lower()}").write_text(text, "utf-8")
        return mne.io.read_raw_brainvision(Path(folder, "copy.vhdr"))


def _raw_or_epochs(read_raw: Any, read_epochs: Any, path: Path) -> Any:
    try:
        return read_raw(path)
    except (ValueError, TypeError) as error:
        if "No raw data" in str(error) or "trials" in str(error):
            return read_epochs(path)
        raise


def _open_eeglab(path: Path, head: bytes) -> Any:
    if head.startswith(b"MATLAB 7.3") and find_spec("pymatreader") is None:
        raise InputError(
            f"{path} is in MATLAB's format 7.3, which needs `pip install pymatreader`. If that fails on this Python, "
            "use an earlier one, or export the file from EEGLAB as EDF."
        )
    return _raw_or_epochs(mne.io.read_raw_eeglab, mne.read_epochs_eeglab, path)


def _open_ant(path: Path, head: bytes) -> Any:
    if find_spec("antio") is None:
        raise InputError(f'{path} needs the extra for ANT Neuro files: pip install ".[ant]" in the project\'s folder.')
    size = int.from_bytes(head[4:8] if head.startswith(b"RIFF") else head[4:12], "little")
    if size > path.stat().st_size:  # ANT's library would read on beyond the end
        raise _truncated(path)
    from unittest.mock import patch

    # That library crashes the process when asked for a birthday that the file lacks, and nothing here needs one.
    with patch("antio.parser.read_subject_info", return_value=("", "", 0, None)):
        return mne.io.read_raw_ant(path)


def _open_gdf(path: Path) -> Any:
    try:
        return mne.io.read_raw_gdf(path)
    except IndexError:
        # The event table is optional, but MNE expects its first byte. A file that is cut short still fails.
        return mne.io.read_raw_gdf(io.BytesIO(path.read_bytes() + b"\0"), preload=True)


def _check_brainvision(path: Path, raw: Any) -> None:
    """MNE takes the length from the size of the data file, whatever the header says."""
    header = dict(re.findall(r"^(\w+)=(\S*)", path.read_text("latin-1"), re.M))
    data = Path(raw.filenames[0])
    frame = _BRAINVISION_BYTES.get(header.get("BinaryFormat", ""), 0) * len(raw.ch_names)
    points = header.get("DataPoints", "")
    if header.get("DataFormat") == "BINARY" and frame:
        size = data.stat().st_size
        if size % frame or (points.isdigit() and size < int(points) * frame):
            raise _truncated(data)
