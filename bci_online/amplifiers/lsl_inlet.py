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
from .amplifier import StreamLayout

TIMEOUT_S = 2.0
BUFFER_S = 30
SAME_CLOCK_S = 0.005  # a smaller offset is the error of measuring it
MOST_VALUES = 2**21  # in one pull
LSL_ERRORS = (LostError, LslTimeout)
READS_INT64 = platform.system() != "Windows" and sys.maxsize > 2**32  # elsewhere pylsl raises at the first pull


class Inlet(pylsl.StreamInlet):
    """Reports a loss, since a silent recovery may land on another layout. `rate` is for a stream that declares none."""

    def __init__(self, info: pylsl.StreamInfo, rate: float = 100.0) -> None:
        # Without a declared rate, liblsl counts the buffer in hundreds of samples.
        buffer = BUFFER_S if info.nominal_srate() else math.ceil(BUFFER_S * rate / 100)
        super().__init__(info, max_buflen=buffer, recover=False)
        if info.channel_format() == pylsl.cf_int64 and not READS_INT64:
            raise InputError("Its values are int64, which pylsl cannot read on this system. Send int32 or double64.")
        self._on_our_clock = False
        self._may_be_here = info.hostname() == socket.gethostname()
        if not self._may_be_here:
            self.time_correction(TIMEOUT_S)

    def description(self) -> ElementTree.Element:
        try:
            return ElementTree.fromstring(self.info(TIMEOUT_S).as_xml())
        except ElementTree.ParseError as error:
            raise InputError("Its description cannot be read. Check the channel names in its program.") from error

    def local(self, stamps: np.ndarray) -> np.ndarray:
        """Two computers may have one name, so the name is believed only for the half second that measuring takes."""
        if self._on_our_clock:
            return stamps
        try:
            offset = self.time_correction(0.0)
        except LslTimeout:
            return stamps
        self._on_our_clock = self._may_be_here and abs(offset) < SAME_CLOCK_S
        return stamps if self._on_our_clock else stamps + offset


def channel_labels(description: ElementTree.Element, count: int) -> list[str]:
    """Return each channel's label, which is empty where the stream gives none."""
    channels = description.findall("desc/channels/channel")
    labels = [channel.findtext("label") or channel.findtext("name") or "" for channel in channels]
    return labels if len(labels) == count else [""] * count


class LslConnection:
    """One inlet. Its layout is read at once; samples flow after `start`. `rate` overrules the declared one."""

    def __init__(self, info: pylsl.StreamInfo, rate: float | None = None) -> None:
        rate, count = rate or info.nominal_srate(), info.channel_count()
        if not rate:
            raise InputError("It declares no sampling rate. Give the amplifier's rate with --rate HZ.")
        limits.check_signal(count, rate)
        self._inlet = Inlet(info, rate)
        root = self._inlet.description()
        channels = root.findall("desc/channels/channel")
        self.layout = StreamLayout(
            name=info.name(),
            labels=channel_labels(root, count),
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
                return samples, self._inlet.local(stamps)
            more_samples, more_stamps = self._inlet.pull_chunk(0.0, self._most, as_numpy=True)
            return np.concatenate([samples, more_samples]), self._inlet.local(np.concatenate([stamps, more_stamps]))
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
