"""bci-decode"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..base.errors import InputError
from ..base.messages import encode
from .common import PATH, check_model_options, command, decoding, read_options, reading, say

if TYPE_CHECKING:
    from ..model.model import Model
    from ..recordings.options import ReadOptions
    from ..recordings.recording import Event, Recording


@command("bci-decode")
@click.argument("path", metavar="REC", type=PATH)
@click.option("--bursts", is_flag=True, help="Also print the live topics burst_onset, burst and rhythms.")
@decoding
@reading
def main(path: Path, **given: Any) -> None:
    """Run the daemon's engine over a recording at full speed, and print its messages as JSON lines."""
    from ..decoding.playback import Playback, recorded_tasks
    from ..model.bundle import load_model, save_model
    from ..recordings.reader import read_recording
    from ..starter.model import starter_model

    check_model_options(given)
    options = read_options(given)
    if given["starter"]:
        recording = read_recording(path, options)
        labels = recording.with_hand_channels(options, "C3", "C4")
        tasks = options.tasks.names if given["task"] else recorded_tasks(recording) or options.tasks.names
        model = starter_model(labels, recording.rate, tasks)
    else:
        model = load_model(given["model"])
        options = replace(options, tasks=options.tasks.for_model(model.tasks))
        recording = read_recording(path, options)
        labels = _labels(recording, options, model)
    cues = _cues(recording, options, model, given["learn"])
    chosen = {
        "unit": "uV" if given["unit"] else None,  # the reader has applied it
        "without": given["without"],
        "adapt": False if given["no_adapt"] else None,
        "sensitivity": given["sensitivity"],
        "learn": given["learn"] or None,
        "repeat": given["repeat"] or None,
        "trust_channels": given["trust_channels"] or None,
        "bursts": given["bursts"],
        "allow_unusable": given["allow_unusable"] or None,
    }
    playback = Playback(recording, model, labels, cues, **{name: v for name, v in chosen.items() if v is not None})
    for note in [*recording.notes, *playback.notes]:
        say(note)
    sys.stdout.writelines(encode(message) + "\n" for message in playback.messages())
    sys.stdout.flush()
    if given["save"]:
        kept = save_model(playback.engine.model, given["save"])
        say(f"Saved what was learnt to {given['save']}." + (f" The file that was there is now {kept}." if kept else ""))


def _cues(recording: "Recording", options: "ReadOptions", model: "Model", learn: bool) -> "list[Event]":
    """Return the file's cues, unless the daemon that made it has noted the trials to take."""
    from ..decoding.playback import cue_notes, learnt_live, made_live
    from ..recordings.cues import missing_cues

    if learnt_live(recording) if learn else made_live(recording):
        return []
    try:
        cues = cue_notes(recording, options, model.manifest.learning.task_s)
    except InputError as error:
        if learn:
            raise
        say(f"No trial is scored. {error}")  # the commands need no cues
        return []
    if learn and not cues:
        raise missing_cues([recording], "cues to learn from")
    return cues


def _labels(recording: "Recording", options: "ReadOptions", model: "Model") -> list[str]:
    """A file without labels has stand-in names, which only a model made from such a file shares."""
    from ..eeg.channels import find

    manifest = model.manifest
    if recording.labelled or options.c3 or options.c4 or find(manifest.c3, recording.channels) is not None:
        return recording.with_hand_channels(options, manifest.c3, manifest.c4)
    return [""] * len(recording.channels)
