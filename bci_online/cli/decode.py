"""bci-decode"""

import sys
from pathlib import Path
from typing import Any

import click

from ..messages import encode
from .common import PATH, command, decoding, read_options, reading, say


@command("bci-decode")
@click.argument("path", metavar="REC", type=PATH)
@decoding
@reading
def main(path: Path, **given: Any) -> None:
    """Run the daemon's engine over a recording at full speed, and print its messages as JSON lines."""
    from ..eeg.channels import find
    from ..model.bundle import load_model
    from ..playback import decode_recording
    from ..recordings.reader import read_recording

    model, recording = load_model(given["model"]), read_recording(path, read_options(given))
    manifest = model.manifest
    # A file without labels has stand-in names, which only a model made from such a file shares.
    named = recording.labelled or given["c3"] or given["c4"] or find(manifest.c3, recording.channels) is not None
    labels = (
        recording.with_hand_channels(read_options(given), manifest.c3, manifest.c4)
        if named
        else [""] * len(recording.channels)
    )
    chosen = {
        "unit": given["unit"] and "uV",  # the reader has applied it
        "without": given["without"],
        "adapt": False if given["no_adapt"] else None,
        "sensitivity": given["sensitivity"],
    }
    options = {name: value for name, value in chosen.items() if value is not None}
    for note in filter(None, [*recording.notes, model.caution()]):
        say(note)
    sys.stdout.writelines(
        encode(message) + "\n" for message in decode_recording(recording, model, labels, say, **options)
    )
    sys.stdout.flush()
