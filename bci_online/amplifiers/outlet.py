"""An LSL outlet that describes itself as an amplifier's would."""

import pylsl

from ..eeg.channels import is_auxiliary


def eeg_outlet(
    name: str, labels: list[str], rate: float, double: bool = False, speed: float = 1.0
) -> pylsl.StreamOutlet:
    """Samples are in microvolts. `speed` tells the daemon that a replay runs faster or slower than real time."""
    dtype = pylsl.cf_double64 if double else pylsl.cf_float32
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate, dtype, name)
    info.set_channel_labels(labels)
    info.set_channel_types(["misc" if is_auxiliary(label) else "eeg" for label in labels])
    info.set_channel_units("microvolts")
    info.desc().append_child_value("playback_speed", repr(speed))
    return pylsl.StreamOutlet(info, max_buffered=60)
