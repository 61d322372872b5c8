"""A FIF file that is complete after every write."""

import contextlib
import os
import struct
import tempfile
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from ..eeg.channels import is_auxiliary
from ..recordings.recording import Event


def _tag(kind: int, dtype: int, data: bytes, last: bool = False) -> bytes:
    return struct.pack(">iiii", kind, dtype, len(data), -1 if last else 0) + data


def _block(edge: int, kind: int) -> bytes:
    return _tag(edge, FIFF.FIFFT_INT, struct.pack(">i", kind))


def fif_header(labels: list[str], rate: float) -> bytes:
    """What MNE writes before the first sample. It holds no date and nothing about the person."""
    with tempfile.TemporaryDirectory() as folder, mne.use_log_level("ERROR"):
        info = mne.create_info(labels, rate, ["misc" if is_auxiliary(label) else "eeg" for label in labels])
        path = Path(folder, "header_raw.fif")
        mne.io.RawArray(np.zeros((len(labels), 1)), info).save(path, fmt="double")
        content = path.read_bytes()
    position = 0
    while (head := struct.unpack_from(">iiii", content, position))[0] != FIFF.FIFF_DATA_BUFFER:
        position += 16 + head[2]
    return content[:position]


class FifWriter:
    """Appends samples, and behind them the annotations and the file's ending, which the next append overwrites."""

    def __init__(self, path: Path, labels: list[str], rate: float) -> None:
        header = fif_header(labels, rate)
        self._file = path.open("xb", buffering=0)
        self._end, self._ending = 0, b""
        self._write(header, [])

    def append(self, volts: np.ndarray, events: list[Event]) -> None:
        """Add samples, (n, channels), and replace the events with `events`."""
        data = _tag(FIFF.FIFF_DATA_BUFFER, FIFF.FIFFT_DOUBLE, volts.astype(">f8").tobytes()) if len(volts) else b""
        self._write(data, events)

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes, events: list[Event]) -> None:
        ending = _ending(events)
        try:
            self._put(data + ending)
        except OSError:
            with contextlib.suppress(OSError):  # a full disk: put back the ending that fitted
                self._put(self._ending)
            raise
        self._end, self._ending = self._end + len(data), ending

    def _put(self, content: bytes) -> None:
        self._file.seek(self._end)
        left = memoryview(content)
        while left:
            left = left[self._file.write(left) :]
        self._file.truncate()
        os.fsync(self._file.fileno())


def _ending(events: list[Event]) -> bytes:
    parts = [_block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_RAW_DATA)]
    if events:
        onsets = np.array([event.onset for event in events])
        ends = onsets + [event.duration for event in events]
        labels = ":".join(event.label.replace(":", "{COLON}") or "?" for event in events)
        parts += [
            _block(FIFF.FIFF_BLOCK_START, FIFF.FIFFB_MNE_ANNOTATIONS),
            _tag(FIFF.FIFF_MNE_BASELINE_MIN, FIFF.FIFFT_DOUBLE, onsets.astype(">f8").tobytes()),
            _tag(FIFF.FIFF_MNE_BASELINE_MAX, FIFF.FIFFT_DOUBLE, ends.astype(">f8").tobytes()),
            _tag(FIFF.FIFF_COMMENT, FIFF.FIFFT_STRING, labels.encode("latin-1", "backslashreplace")),
            _block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MNE_ANNOTATIONS),
        ]
    parts += [_block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MEAS), _tag(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, b"", last=True)]
    return b"".join(parts)
