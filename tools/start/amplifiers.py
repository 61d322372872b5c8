"""The amplifiers that the page offers, and opening the chosen one."""

import re
from collections import Counter
from dataclasses import asdict
from functools import cache

from pydantic import ValidationError

from bci_online.amplifiers.amplifier import Amplifier
from bci_online.amplifiers.liblsl import require_lsl
from bci_online.base.errors import InputError
from bci_online.base.settings import packaged
from bci_online.base.strict import explain
from bci_online.eeg.channels import canonical, listing
from bci_online.starter.model import starter_channels

from .source import BOARD_OPTIONS, Source, simulated_channels

SIMULATED = "Simulated person"


def offers() -> dict:
    """Return the caps and boards that the page offers. Streams come and go, so they are listed apart."""
    caps = {name: sites.split() for name, sites in packaged("caps").items()}
    try:
        return {"caps": caps, "simulated": simulated_channels(), "boards": _boards()}
    except InputError as error:
        cure = (
            'Boards need the extra "brainflow": run pip install ".[brainflow]" in the project\'s folder, and restart.'
        )
        reason = cure if isinstance(error.__cause__, ImportError) else str(error)
        return {"caps": caps, "simulated": simulated_channels(), "boards": {}, "no_boards": reason}


def ports_in_sight() -> list[dict]:
    """Return the serial ports that a board could be on."""
    try:
        from serial.tools.list_ports import comports
    except ImportError:  # it comes with the boards' extra
        return []
    # Many computers list dozens of ports that nothing is attached to, and those have no description.
    ports = [port for port in comports() if port.description != "n/a" or port.vid]
    usable = [port for port in ports if re.fullmatch(BOARD_OPTIONS["serial_port"], port.device)]
    usable.sort(key=lambda port: (port.vid is None, port.device))  # a dongle is on USB
    return [{"device": port.device, "description": port.description} for port in usable]


def streams_in_sight(scope_note: str) -> dict:
    """Return the LSL streams for the page to list. The search takes a second."""
    try:
        require_lsl("Reading an LSL stream")
    except InputError as error:
        return {"seen": [], "note": str(error)}
    from bci_online.amplifiers.lsl import list_streams

    seen = list_streams()
    if any(not stream.rate for stream in seen):  # such a stream shows its labels only once it is given a rate
        with_rate = {stream.pick: stream for stream in list_streams(250.0)}
        described = [asdict(s) if s.rate else asdict(with_rate.get(s.pick, s)) | {"rate": 0} for s in seen]
        return {"seen": described, "note": scope_note}
    return {"seen": [asdict(stream) for stream in seen], "note": scope_note}


def read_source(request: object) -> Source:
    """Check the page's choice of amplifier, and raise InputError if the decoder cannot use it."""
    try:
        source = Source.model_validate(request)
    except ValidationError as error:
        raise InputError(f"That amplifier cannot be used: {explain(error)}.") from error
    if source.kind == "board" and source.pick not in _boards():
        raise InputError(f"BrainFlow has no EEG board {source.pick!r}. Choose one from the list.")
    names = Counter(canonical(name) for name in source.channels if name.strip())
    if twice := [name for name, times in names.items() if times > 1]:
        raise InputError(f"More than one channel is called {listing(twice)}. Give each its own name.")
    try:
        starter_channels(source.channels)
    except InputError as error:
        raise InputError(
            "The decoder needs an electrode over each hand area: C3 and C4, or their neighbours. "
            "Name the channels after where they sit on the head, or choose a preset."
        ) from error
    return source


def open_amplifier(source: Source, scope_note: str) -> Amplifier:
    """Open an LSL stream or a BrainFlow board."""
    if source.kind == "board":
        _boards()
        from bci_online.amplifiers.brainflow_board import BrainFlowAmplifier

        return BrainFlowAmplifier(source.pick, tuple(f"{name}={value}" for name, value in source.options.items()))
    require_lsl("Reading an LSL stream")
    from bci_online.amplifiers.lsl import LslAmplifier

    return LslAmplifier(source.pick, scope_note, source.rate)


@cache
def _boards() -> dict[str, list[str]]:
    """Return each EEG board's channel labels. Boards that only relay a file or a stream are left out."""
    from bci_online.amplifiers.brainflow_board import BoardIds, BrainFlowAmplifier, load_library

    load_library()
    boards = {}
    for name in sorted(board.name.removesuffix("_BOARD").lower() for board in BoardIds):
        try:
            labels = BrainFlowAmplifier(name, ()).survey()[0].labels
        except InputError:
            continue
        if len(labels) >= 2:
            boards[name] = labels
    return boards
