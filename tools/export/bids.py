"""Writes a sitting's EEG as BIDS. The file is built anew from what is known to be harmless, and nothing is copied."""

import json
import re
import shutil
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne_bids import BIDSPath, make_dataset_description, update_sidecar_json, write_raw_bids

from bci_online.base.tasks import REST, usual_label
from bci_online.eeg.channels import own_label, site_name
from bci_online.recordings.recording import GAP, Event, Recording
from bci_online.selection.tally import GRACE_S, REST_S

from ..start.study.record import BASELINE
from .measures import markers
from .sittings import Sitting

TASK = "imagery"
RUNS_A_PART = 100  # so that a resumed sitting's runs can be numbered without reading its earlier ones
_NUMBERED = re.compile(r"([A-Z]|EEG|EXG|CH|CHANNEL)[ _-]?\d{1,3}", re.I)
_README = """Motor imagery EEG, recorded and exported by bci-online. The study is described in ../methods.md.

Events are the cues (such as left_hand and rest), the commands sent in or just before a cued trial (such as
command/left), a study's baseline of rest, and gaps in the signal (EDGE gap). There are no names or dates.
"""


def write_sitting(sitting: Sitting, files: dict[Path, Recording], events: list[list[Event]], root: Path) -> None:
    """Each sitting is written apart and then moved in, so that processes never share a file."""
    tasks = sitting.summary.tasks
    labels = [GAP, BASELINE, REST, *map(usual_label, tasks), *(f"command/{task}" for task in tasks)]
    codes = {label: code for code, label in enumerate(labels, 1)}
    root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root.parent) as draft, mne.use_log_level("ERROR"):
        for number, (path, recording) in enumerate(files.items()):
            raw = _as_raw(recording, events[number])
            raw.info["line_freq"] = mne.io.read_info(path)["line_freq"]
            name = BIDSPath(sitting.subject, f"{sitting.number:02}", TASK, run=run_number(sitting, number), root=draft)
            with warnings.catch_warnings(action="ignore"):  # it warns of a recording without events
                name = write_raw_bids(
                    raw,
                    name.update(datatype="eeg"),
                    event_id=codes if raw.annotations else None,
                    format="BrainVision",
                    allow_preload=True,
                )
            # MNE-BIDS takes the maker of the file format for that of the amplifier.
            update_sidecar_json(name.update(extension=".json"), {"Manufacturer": "n/a"})
        for folder in Path(draft).glob("sub-*/ses-*/eeg"):
            target = root / folder.relative_to(draft)
            target.mkdir(parents=True, exist_ok=True)
            for file in folder.iterdir():
                shutil.move(file, target / file.name)


def run_number(sitting: Sitting, file: int) -> int:
    return (sitting.part - 1) * RUNS_A_PART + file + 1


def write_description(sittings: list[Sitting], root: Path) -> None:
    software = [{"Name": name, "Version": version(name)} for name in ("bci-online", "mne-bids")]
    make_dataset_description(path=root, name="Motor imagery", generated_by=software, verbose="ERROR")
    (root / "README").write_text(_README, "utf-8")
    groups = {f"sub-{sitting.subject}": "n/a" for sitting in sittings}
    groups |= {f"sub-{sitting.subject}": sitting.group for sitting in sittings if sitting.group}
    rows = [("participant_id", "group"), *groups.items()]
    (root / "participants.tsv").write_bytes("".join(f"{person}\t{group}\n" for person, group in rows).encode())
    about = {"group": {"Description": "The study's group, if the export was unblinded."}}
    (root / "participants.json").write_text(json.dumps(about, indent=1), "utf-8")


def _as_raw(recording: Recording, events: list[Event]) -> mne.io.RawArray:
    """Keep EEG, EOG and EMG. Another channel might be a microphone or a clock, and a free label might be a name."""
    names, kinds, rows, bad = [], [], [], []
    for row, label in enumerate(recording.channels):
        kind = next((kind for kind in ("eog", "emg") if kind in label.casefold()), "eeg")
        name = site_name(label) or (own_label(label) if _NUMBERED.fullmatch(own_label(label)) else "")
        if name or kind != "eeg" or label not in recording.left_out:
            names.append(name or f"{kind.upper()}-{row + 1:03}")
            kinds.append(kind)
            rows.append(row)
            bad += names[-1:] if kind == "eeg" and label in recording.left_out else []
    volts = recording.signal[rows] * 1e-6
    volts[~(np.abs(volts) < 1e9)] = np.nan
    raw = mne.io.RawArray(volts, mne.create_info(names, recording.rate, kinds))
    raw.info["bads"] = bad
    inside = [event for event in events if 0 <= event.onset < recording.seconds]
    return raw.set_annotations(mne.Annotations(*zip(*inside, strict=True)) if inside else None, emit_warning=False)


def read_events(sitting: Sitting, path: Path, recording: Recording, trials: pd.DataFrame) -> list[Event]:
    """A command outside the cued trials may be a private answer, so it is left out."""
    cues = [Event(row.onset_s, row.seconds, usual_label(row.task)) for row in trials.itertuples()]
    commands = [
        Event(time, 0.0, f"command/{task}")
        for time, task in _commands(path, recording.rate)
        if task in sitting.summary.tasks and any(-REST_S <= time - cue.onset <= cue.duration + GRACE_S for cue in cues)
    ]
    gaps = [Event(sample / recording.rate, 0.0, GAP) for sample in recording.gaps() if sample]
    return [*cues, *commands, *gaps, *(event for event in markers(recording) if event.label == BASELINE)]


def _commands(path: Path, rate: float) -> list[tuple[float, str]]:
    """Return the time and task of each command in the log beside a recording, if it has one."""
    log = path.with_suffix(".jsonl")
    first_sample = re.search(r"n \+ (\d+)", mne.io.read_info(path, verbose="ERROR")["description"] or "")
    if not (first_sample and log.exists()):
        return []
    with log.open("rb") as lines:  # a kill can cut the last line short
        messages = [json.loads(line) for line in lines if b'"type":"command"' in line and line.endswith(b"\n")]
    return [((message["sample"] - int(first_sample[1])) / rate, message["label"]) for message in messages]
