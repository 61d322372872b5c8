"""Reading one Lab Streaming Layer stream."""

import math
import platform
import socket
import sys
from xml.etree import ElementTree

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from ..base import limits
from ..base.errors import InputError
from .amplifier import Layout

TIMEOUT_S = 2.0
BUFFER_S = 30
MOST_VALUES = 2**21  # in one pull
LSL_ERRORS = (LostError, LslTimeout)
READS_INT64 = platform.system() != "Windows" and sys.maxsize > 2**32  # elsewhere pylsl raises at the first pull


def open_inlet(info: pylsl.StreamInfo, rate: float = 100.0) -> pylsl.StreamInlet:
    """An inlet that reports a loss, since a silent recovery may land on another layout, and gives local times.

    `rate` sizes the buffer for a stream that declares none.
    """
    if info.channel_format() == pylsl.cf_int64 and not READS_INT64:
        raise InputError("Its values are int64, which pylsl cannot read on this system. Send int32 or double64.")
    flags = pylsl.proc_none if info.hostname() == socket.gethostname() else pylsl.proc_clocksync
    # Without a declared rate, liblsl counts the buffer in hundreds of samples.
    buffer = BUFFER_S if info.nominal_srate() else math.ceil(BUFFER_S * rate / 100)
    inlet = pylsl.StreamInlet(info, max_buflen=buffer, recover=False, processing_flags=flags)
    if flags:
        inlet.time_correction(TIMEOUT_S)
    return inlet


class LslConnection:
    """One inlet. Its layout is read at once; samples flow after `start`. `rate` overrules the declared one."""

    def __init__(self, info: pylsl.StreamInfo, rate: float | None = None) -> None:
        rate, count = rate or info.nominal_srate(), info.channel_count()
        if not rate:
            raise InputError("It declares no sampling rate. Give the amplifier's rate with --rate HZ.")
        limits.check_signal(count, rate)
        self._inlet = open_inlet(info, rate)
        try:
            root = ElementTree.fromstring(self._inlet.info(TIMEOUT_S).as_xml())
        except ElementTree.ParseError as error:
            raise InputError("Its description cannot be read. Check the channel names in its program.") from error
        channels = root.findall("desc/channels/channel")
        labels = [channel.findtext("label") or channel.findtext("name") or "" for channel in channels]
        self.layout = Layout(
            name=info.name(),
            labels=labels if len(labels) == count else [""] * count,
            rate=rate,
            unit=root.findtext("desc/channels/channel[1]/unit") or "",
            counts=info.channel_format() not in (pylsl.cf_float32, pylsl.cf_double64),
            speed=_speed(root.findtext("desc/playback_speed")),
            positions=[_location(channel) for channel in channels] if len(channels) == count else (),
        )
        self._most = min(int(2 * rate), MOST_VALUES // count)

    def start(self) -> None:
        self._inlet.open_stream(TIMEOUT_S)

    def pull(self, timeout: float, wanted: int = 1) -> tuple[np.ndarray, np.ndarray]:
        try:
            # pylsl's `min_samples` does the same, but with the second pull even if nothing is left.
            samples, stamps = self._inlet.pull_chunk(timeout, wanted, as_numpy=True)
            if not self._inlet.samples_available():
                return samples, stamps
            more_samples, more_stamps = self._inlet.pull_chunk(0.0, self._most, as_numpy=True)
            return np.concatenate([samples, more_samples]), np.concatenate([stamps, more_stamps])
        except LSL_ERRORS as error:
            raise ConnectionError from error

    def close(self) -> None:
        del self._inlet  # pylsl frees the sockets and threads with the last reference


def _location(channel: ElementTree.Element) -> list[float] | None:
    try:
        return [float(channel.findtext(f"location/{axis}") or "") for axis in "XYZ"]
    except ValueError:
        return None


def _speed(text: str | None) -> float:
    try:
        return min(1e6, max(1e-3, float(text or 1)))
    except ValueError:
        return 1.0
