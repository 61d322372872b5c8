"""The bytes of a FIF file that only ever grows. `recordings/formats/own_fif.py` describes and reads them."""

import json
import os
import re
import struct
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import BinaryIO

import mne
import numpy as np
from mne.io.constants import FIFF

from ..eeg.channels import is_auxiliary
from ..eeg.placing import for_mne
from ..recordings.formats.own_fif import SIGNATURE, TAG, Contents, placed, read_contents, stream_markers
from ..recordings.recording import CUE, GAP, RESTART, Event, numbered_channels
from .mains import mains_frequency, samples_for_mains

Piece = tuple[int, int, bytes]  # a tag's kind, type and content


@cache
def warm_up() -> None:
    """Have MNE load its modules now, and not while commands are due."""
    header(["C3"], 250.0)


def header(labels: list[str], rate: float, description: str = "") -> bytes:
    """Return the bytes before the first batch. It holds no date and nothing about the person.

    The block of measurement info stays open around the samples, so that the line frequency can still be added to it.
    """
    with tempfile.TemporaryDirectory() as folder, mne.use_log_level("ERROR"):
        named, montage = for_mne(labels)
        names = [name or number for name, number in zip(named, numbered_channels(len(labels)), strict=True)]
        info = mne.create_info(list(map(_in_ascii, names)), rate, [_kind(label) for label in labels])
        if montage:
            montage.rename_channels({name: _in_ascii(name) for name in montage.ch_names})
            info.set_montage(montage, on_missing="ignore")
        info["description"] = description or None
        path = Path(folder, "header_raw.fif")
        mne.io.RawArray(np.zeros((len(labels), 1)), info).save(path, fmt="double")
        content = path.read_bytes()
    signature = _text(json.dumps([SIGNATURE, len(labels), rate, *([] if "".join(names).isascii() else names)]))
    info_end = content.index(_tag(_end(FIFF.FIFFB_MEAS_INFO)))
    return content[:info_end] + _tag(_start(FIFF.FIFFB_RAW_DATA)) + _tag(signature)


def batch(position: int, volts: np.ndarray, events: Sequence[Event]) -> bytes:
    """Return the bytes of samples, (n, channels), and of new events, to be written at `position`."""
    samples = [(FIFF.FIFF_DATA_BUFFER, FIFF.FIFFT_DOUBLE, volts.astype(">f8").tobytes())] if len(volts) else []
    return _all_or_nothing(position, events, samples)


def ending(position: int, events: Sequence[Event], seconds: float, mains: float | None) -> bytes:
    """Return the bytes that finish a file: the line frequency, and the events as MNE wants them."""
    pieces = [_end(FIFF.FIFFB_RAW_DATA)]
    if mains:
        pieces.append((FIFF.FIFF_LINE_FREQ, FIFF.FIFFT_FLOAT, struct.pack(">f", mains)))
    pieces.append(_end(FIFF.FIFFB_MEAS_INFO))
    if events := _plain(placed(events, seconds)):
        onsets = np.array([event.onset for event in events])
        ends = onsets + [event.duration for event in events]
        pieces += [
            _start(FIFF.FIFFB_MNE_ANNOTATIONS),
            (FIFF.FIFF_MNE_BASELINE_MIN, FIFF.FIFFT_DOUBLE, onsets.astype(">f8").tobytes()),
            (FIFF.FIFF_MNE_BASELINE_MAX, FIFF.FIFFT_DOUBLE, ends.astype(">f8").tobytes()),
            _text(":".join(_escaped(event.label) for event in events)),
            _end(FIFF.FIFFB_MNE_ANNOTATIONS),
        ]
    return _all_or_nothing(position, [], [*pieces, _end(FIFF.FIFFB_MEAS)], last=True)


def finish_file(path: Path) -> bool:
    """Give a recording its ending, in place of any half-written batch. Returns whether it lacked one."""
    with path.open("r+b") as file:
        contents = read_contents(file)
        if not contents or contents.finished or not contents.buffers:
            return False
        mains = mains_frequency(_first_samples(file, contents), contents.rate)
        file.seek(contents.end)
        file.truncate()
        file.write(ending(contents.end, contents.events, contents.seconds, mains))
        file.flush()
        os.fsync(file.fileno())
    return True


def _in_ascii(name: str) -> str:
    """FIF allows only ASCII in a channel's name, so MNE shows other letters as escapes. The signature has the name."""
    return name.encode("ascii", "backslashreplace").decode()


def _kind(label: str) -> str:
    if not is_auxiliary(label):
        return "eeg"
    return next((kind for kind in ("eog", "emg", "ecg") if kind in label.casefold()), "misc")


def _plain(events: list[Event]) -> list[Event]:
    """Return the events for MNE, without the daemon's notes, each of which would be a kind of event to it.

    A restart is a gap. If there are several sources, the labels of a stream that cued no trial begin with its name.
    """
    streams = stream_markers(events)
    used = {json.loads(e.label.removeprefix(CUE)).get("source") for e in events if e.label.startswith(CUE)}
    for stream in streams:
        prefix = "" if stream.name in used or (len(streams) == 1 and not used) else f"{stream.name}: "
        events = events + [event._replace(label=prefix + event.label) for event in stream.events]
    shown = (event._replace(label=GAP) if event.label.startswith(RESTART) else event for event in events)
    kept = (event for event in shown if not event.label.startswith("bci/") and (event.label != GAP or event.onset))
    return sorted(dict.fromkeys(kept), key=lambda event: event.onset)


def _escaped(label: str) -> str:
    """FIF's text is Latin-1. MNE reads other characters from references of exactly six digits."""
    references = re.sub(r"[&\u0100-\U000f423f]", lambda found: f"&#{ord(found[0]):06d};", label)
    return references.replace(":", "{COLON}") or "?"


def _first_samples(file: BinaryIO, contents: Contents) -> np.ndarray:
    wanted, parts = 8 * contents.channels * samples_for_mains(contents.channels, contents.rate), []
    for buffer in contents.buffers:
        file.seek(buffer.start)
        parts.append(file.read(buffer.size))
        if (wanted := wanted - buffer.size) <= 0:
            break
    return np.frombuffer(b"".join(parts), ">f8").reshape(-1, contents.channels)


def _all_or_nothing(position: int, events: Sequence[Event], pieces: list[Piece], last: bool = False) -> bytes:
    """Link the tags so that a reader reaches the pieces only through a tag behind them, and never half of them."""
    comment, empty = _text(json.dumps(events)), (FIFF.FIFF_NOP, FIFF.FIFFT_VOID, b"")
    if not pieces:
        return _tag(comment) + _tag(empty)
    first = position + len(_tag(comment))
    behind = first + sum(TAG.size + len(content) for _, _, content in pieces)
    body = [*map(_tag, pieces[:-1]), _tag(pieces[-1], -1 if last else behind + TAG.size)]
    return b"".join([_tag(comment, behind), *body, _tag(empty, first)])


def _tag(piece: Piece, then: int = 0) -> bytes:
    kind, dtype, content = piece
    return TAG.pack(kind, dtype, len(content), then) + content


def _text(text: str) -> Piece:
    return FIFF.FIFF_COMMENT, FIFF.FIFFT_STRING, text.encode("latin-1", "replace")


def _start(block: int) -> Piece:
    return FIFF.FIFF_BLOCK_START, FIFF.FIFFT_INT, struct.pack(">i", block)


def _end(block: int) -> Piece:
    return FIFF.FIFF_BLOCK_END, FIFF.FIFFT_INT, struct.pack(">i", block)
