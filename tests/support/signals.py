"""Decoding arrays and files, and writing real EEG in other forms."""

import struct

import mne
import numpy as np

from bci_online import Decoder


def of(messages, topic):
    return [message for message in messages if message["type"] == topic]


def p_right(messages):
    """NaN for an unusable window."""
    return np.array([message["p_right"] for message in of(messages, "score")], float)


def decode(model, signal, channels, rate=160, **options):
    return Decoder(model, channels, rate, **options).push(signal)


def as_raw(recording, first_samp=0, labels=None):
    """With the cues named left_hand and right_hand, unless `labels` says otherwise."""
    labels = labels or {"T1": "left_hand", "T2": "right_hand"}
    info = mne.create_info(list(recording.channels), recording.rate, "eeg")
    raw = mne.io.RawArray(recording.signal * 1e-6, info, first_samp, verbose="ERROR")
    cues = [(e.onset, e.duration, labels[e.label]) for e in recording.events if e.label in labels]
    return raw.set_annotations(mne.Annotations(*zip(*cues, strict=True)), verbose="ERROR") if cues else raw


def as_csv(recording, separator=",", decimal="."):
    markers = [""] * recording.signal.shape[1]
    for event in recording.events:
        markers[round(event.onset * recording.rate)] = {"T1": "left", "T2": "right"}.get(event.label, "")
    rows = [["time", *recording.channels, "marker"]]
    for n, (values, marker) in enumerate(zip(recording.signal.T, markers, strict=True)):
        rows.append([f"{number:.5f}".replace(".", decimal) for number in (n / recording.rate, *values)] + [marker])
    return "".join(separator.join(row) + "\n" for row in rows)


def write_xdf(path, streams):
    """Each stream is a dict: name, type, rate, stamps, values, and optionally labels and clock offsets."""

    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")
    for number, stream in enumerate(streams, 1):
        key, labels = struct.pack("<I", number), stream.get("labels")
        channels = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in labels or ())
        header = (
            f"<?xml version='1.0'?><info><name>{stream['name']}</name><type>{stream['type']}</type>"
            f"<channel_count>{len(labels or 'x')}</channel_count><nominal_srate>{stream['rate']}</nominal_srate>"
            f"<channel_format>{'float32' if labels else 'string'}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        samples = b"".join(
            b"\x08"
            + struct.pack("<d", stamp)
            + (v.astype("<f4").tobytes() if labels else bytes([1, len(v)]) + v.encode())
            for stamp, v in zip(stream["stamps"], stream["values"], strict=True)
        )
        content += chunk(2, key + header.encode())
        content += chunk(3, key + b"\x04" + struct.pack("<I", len(stream["stamps"])) + samples) if samples else b""
        content += b"".join(chunk(4, key + struct.pack("<dd", *pair)) for pair in stream.get("offsets", [(0, 0)]))
    path.write_bytes(content)
