"""BCI2000's files. MNE reads the samples, but not the channels' names and gains, nor any state but one."""

import re
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from ...base.errors import InputError
from ...cues.codes import channel_sources
from ...eeg.units import declared_scale
from ..options import ReadOptions
from ..recording import Recording, numbered_channels

CUE_STATES = ("StimulusCode", "TargetCode")
_SAMPLE_BYTES = {"int16": 2, "int32": 4, "float32": 4}
_STATE = re.compile(r"^(\w+) (\d+) \d+ (\d+) (\d+)\s*$", re.M)  # name, bits, first value, byte, bit
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(\w*)", re.I)


def read_bci2000(path: Path, options: ReadOptions) -> Recording:
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise InputError(f"{path} is a BCI2000 file, which needs a newer MNE: pip install --upgrade mne.")
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline().decode("latin-1")))
        header_bytes, n_channels = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
        file.seek(0)
        header = file.read(header_bytes).decode("latin-1")
    signal_bytes = n_channels * _SAMPLE_BYTES[sizes.get("DataFormat", "int16")]
    frame_bytes = signal_bytes + int(sizes["StatevectorLen"])
    if len(header) < header_bytes or (path.stat().st_size - header_bytes) % frame_bytes:
        raise InputError(f"{path} is truncated: it ends in the middle of a sample. Copy it again.")
    raw = mne.io.read_raw_bci2k(path, preload=True, verbose="ERROR")
    signal, rate = raw.get_data(picks="eeg"), float(raw.info["sfreq"])
    gains, offsets = (_quantities(_listed(header, name, n_channels)) for name in ("SourceChGain", "SourceChOffset"))
    if gains is not None and options.unit is None:
        signal = (signal - (0 if offsets is None else offsets[:, None])) * gains[:, None]
    vectors = np.fromfile(path, np.uint8, offset=header_bytes).reshape(-1, frame_bytes)[:, signal_bytes:]
    states = {name: _state(vectors, *map(int, place)) for name, *place in _STATE.findall(header)}
    names = [unquote(name) for name in _listed(header, "ChannelNames", n_channels)]
    recording = Recording(path.name, signal, rate, names or numbered_channels(n_channels), labelled=bool(names))
    recording.unit_known = gains is not None
    recording.sources = channel_sources(states, CUE_STATES, rate, options)
    for source in recording.sources:
        source.kind = source.kind.replace("channel", "state")
    return recording


def _listed(header: str, name: str, count: int) -> list[str]:
    """Return the values of a list parameter, if it has one for each channel."""
    found = re.search(rf"\s{name}= +(\d+) +([^\r\n]*)", header)
    return found[2].split()[:count] if found and int(found[1]) == count else []


def _quantities(texts: list[str]) -> np.ndarray | None:
    """A gain is in microvolts unless it names its unit, as in `0.1muV` or `1mV`."""
    found = [match for text in texts if (match := _QUANTITY.fullmatch(text))]
    if not texts or len(found) < len(texts):
        return None
    return np.array([float(match[1]) * (declared_scale(match[2].replace("mu", "u")) or 1.0) for match in found])


def _state(vectors: np.ndarray, bits: int, byte: int, bit: int) -> np.ndarray:
    digits = np.unpackbits(vectors[:, byte : byte + (bit + bits + 7) // 8], axis=1, bitorder="little")[:, bit:][
        :, :bits
    ]
    return digits @ 2.0 ** np.arange(digits.shape[1])
