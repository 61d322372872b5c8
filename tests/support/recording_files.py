"""A simulated session, written as labs' and vendors' programs would write it."""

import struct
from functools import cache

import mne
import numpy as np
import pandas as pd

from bci_online.base.tasks import TaskSet
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.recipe import load_recipe
from bci_online.recordings.cues import find_cues
from bci_online.recordings.inspection import inspect
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson

RATE = 160
SITES = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]
ORDER = [int(digit) for digit in "010011010001101110100101"]  # 0 is left, 1 is right
CUES = [(640 + 1280 * trial, hand) for trial, hand in enumerate(ORDER)]  # sample and hand
TASK = 640  # samples
N_SAMPLES = CUES[-1][0] + 2 * TASK
WORDS = ("left", "right")
NUMBERS = {"left": "1", "right": "2"}


@cache
def microvolts():
    """(samples, channels)"""
    person = SimulatedPerson(3, RATE, tuple(SITES), skill=CLEAR)
    pieces = [person.generate(TASK, task) for hand in ORDER for task in (None, WORDS[hand])]
    signal = np.concatenate([*pieces, person.generate(TASK, None)]).round(2)
    signal.flags.writeable = False
    return signal


def codes(labels=(1, 2), idle=0, hold=1):
    column = np.full(N_SAMPLES, idle, object)
    for start, hand in CUES:
        column[start : start + hold] = labels[hand]
    return column


def frame(**columns):
    """Time, the channels, and `columns`; without any, a marker column of words."""
    table = pd.DataFrame(microvolts(), columns=SITES)
    table.insert(0, "time", np.arange(N_SAMPLES) / RATE)
    return table.assign(**(columns or {"marker": codes(WORDS, "")}))


def write_table(path, table, title="", **how):
    path.write_text(title + table.to_csv(index=False, **how), "utf-8", newline="")
    return path


def raw_with(events=(), triggers=None, names=SITES):
    """`events` are onset, duration and label; `triggers` maps the names of stim channels to their codes."""
    triggers = triggers or {}
    info = mne.create_info([*names, *triggers], RATE, ["eeg"] * len(names) + ["stim"] * len(triggers))
    raw = mne.io.RawArray(np.array([*microvolts().T * 1e-6, *triggers.values()], float), info, verbose="ERROR")
    return raw.set_annotations(mne.Annotations(*zip(*events, strict=True)), verbose="ERROR") if events else raw


def marked(shift=0.0, duration=0.0, labels=WORDS):
    return [(start / RATE + shift, duration, labels[hand]) for start, hand in CUES]


def write_brainvision(header, markers="", points=None):
    header.parent.mkdir(parents=True, exist_ok=True)
    microvolts().astype("<f4").tofile(header.with_suffix(".eeg"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={header.stem}.eeg\n"
    header.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={header.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(SITES)}\nSamplingInterval=6250\n"
        + (f"DataPoints={points}\n" if points else "")
        + "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{number}={site},,1,uV\n" for number, site in enumerate(SITES, 1))
    )
    header.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{markers}"
    )
    return header


def write_streams(path, *streams):
    """An XDF file. Each stream is a dict of name, type, rate, stamps and rows, and perhaps labels and source_id."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    content = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, stream in enumerate(streams, 1):
        key, rows = struct.pack("<I", number), stream["rows"]
        is_text = isinstance(rows[0][0], str)
        fields = {
            **{name: stream.get(name, "") for name in ("name", "type", "source_id")},
            "nominal_srate": stream["rate"],
            "channel_count": len(rows[0]),
            "channel_format": "string" if is_text else "float32",
            "desc": "<channels>{}</channels>".format(
                "".join(f"<channel><label>{label}</label></channel>" for label in stream.get("labels", ()))
            ),
        }
        described = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
        if is_text:
            cells = [b"".join(bytes([1, len(text)]) + text.encode() for text in row) for row in rows]
        else:
            cells = [row.tobytes() for row in np.asarray(rows, "<f4")]
        samples = [struct.pack("<Bd", 8, stamp) + row for stamp, row in zip(stream["stamps"], cells, strict=True)]
        content += [
            chunk(2, key + f"<info>{described}</info>".encode()),
            chunk(3, key + struct.pack("<BI", 4, len(samples)) + b"".join(samples)),
            chunk(4, key + struct.pack("<dd", stream["stamps"][0], 0)),
        ]
    path.write_bytes(b"".join(content))
    return path


def options(left=None, right=None, task=None, rest=None, **others):
    return ReadOptions(TaskSet.chosen(task, left, right, rest), **others)


def opened(source, **given):
    """The recording, and its cues as samples and tasks."""
    chosen = options(**given)
    recording = read_recording(source, chosen)
    return recording, [(round(cue.onset * recording.rate), cue.task) for cue in find_cues(recording, chosen)]


def inspected(source, **given):
    chosen = options(**given)
    return "\n".join(f"{heading}: {text}" for heading, text in inspect(read_recording(source, chosen), chosen))


def trials_of(source, **given):
    """As calibration cuts them."""
    chosen = options(**given)
    return cut_trials([read_recording(source, chosen)], chosen, load_recipe())


def notes(recording):
    return " ".join(recording.notes)
