"""EDF and BrainVision files whose markers are in their computer's code page, which MNE refuses.

`words` are what the user expects to find. If the file is not UTF-8, `notes` gets a sentence that says so.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import mne

from ...base.text import encoding_note, encoding_of, file_encoding, read_text


def open_edf(path: Path, words: list[str], notes: list[str]) -> Any:
    read = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    raw = read(path, encoding="latin-1")  # which keeps every byte
    stored = {label: label.encode("latin-1") for label in set(raw.annotations.description) if not label.isascii()}
    encoding = encoding_of(b"\n".join(stored.values()), words)
    if stored:
        raw.annotations.rename({label: content.decode(encoding, "replace") for label, content in stored.items()})
    notes += encoding_note(path.name, encoding)
    return raw


def open_brainvision(path: Path, words: list[str], notes: list[str]) -> Any:
    """If need be, through copies of the header and the markers in UTF-8."""
    markers = path.with_suffix(".vmrk")
    if not markers.is_file() or (encoding := file_encoding(markers, words)).startswith("utf"):
        return mne.io.read_raw_brainvision(path)
    notes += encoding_note(markers.name, encoding)
    with tempfile.TemporaryDirectory() as folder:
        for part in (path, markers):
            text = read_text(part, encoding if part is markers else None)
            text = re.sub(r"(?m)^Codepage=.*", "Codepage=UTF-8", text)
            text = re.sub(r"(?m)^MarkerFile=.*", "MarkerFile=copy.vmrk", text)
            text = re.sub(r"(?m)^DataFile=(.*)", lambda line: f"DataFile={path.absolute().parent / line[1]}", text)
            Path(folder, f"copy{part.suffix.lower()}").write_text(text, "utf-8")
        return mne.io.read_raw_brainvision(Path(folder, "copy.vhdr"))
