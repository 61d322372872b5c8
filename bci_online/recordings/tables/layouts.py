"""The tables that vendors' programs write. To support another, add a VendorFormat; the parser knows none of them."""

from dataclasses import dataclass

from ..recording import numbered_channels


@dataclass(frozen=True)
class VendorFormat:
    """Strings are regular expressions that ignore case. Those for columns must match a whole name.

    A layout is recognised by its `sign` in the lines above the numbers. Without a header, it is recognised by
    having as many columns as `columns` names, with a counter and a clock where those say.
    """

    name: str
    sign: str = ""
    columns: tuple[str, ...] = ()
    eeg: str = ""  # its first group, if it has one, is the channel's name; without any, the values decide
    markers: str = ""  # besides the usual names
    ignored: str = ""
    counter: str = r"|unnamed: 0|(sample|package|packet)?[ _]?(index|counter|count|num(ber)?|no)|samples?"
    clock: str = (
        r"(((date|elapsed|relative|system|device|local)[ _]?)?time[ _]?(stamp)?s?|(lsl|unix)[ _]?time\w*"
        r"|t|seconds|secs?|ms|millis)([\s_(\[:].*)?"
    )
    names_in_title: str = ""  # its group lists the columns, with spaces between
    channel_count: str = ""  # its group counts the EEG columns, which follow a counter; the last column is the clock
    rate: float | None = None  # the device's default, for a file with no clock
    unit: str = ""
    names_beside: tuple[str, str] = ("", "")  # a file's ending, and a pattern whose group is each channel's name there
    event_rows: bool = False  # an event is on a row of its own, without samples


PLAIN = VendorFormat("")


def _brainflow(width: int, channels: int, first: int = 1) -> VendorFormat:
    before, after = ("other",) * (first - 1), ("other",) * (width - first - channels - 2)
    columns = ("counter", *before, *numbered_channels(channels), *after, "timestamp", "marker")
    return VendorFormat("BrainFlow", columns=columns, eeg=r"Channel \d+")


# Columns and EEG channels of BrainFlow's boards, from BoardShim.get_board_descr. Where boards of one width differ,
# the most channels are taken, and those that hold no EEG are then left out by their values.
_BRAINFLOW_BOARDS = {7: 4, 8: 4, 11: 8, 12: 8, 13: 8, 14: 8, 15: 4, 22: 16, 24: 8, 25: 8, 27: 23, 32: 16, 34: 24}
_BRAINFLOW_BOARDS |= {35: 32, 36: 32, 38: 32, 62: 32, 70: 64, 94: 64, 131: 128}
_UNICORN = (*numbered_channels(8), *("motion",) * 6, "battery", "counter", "validation")

LAYOUTS = (
    VendorFormat(
        "OpenBCI GUI",
        sign=r"OpenBCI[\s\S]*Number of channels",
        channel_count=r"Number of channels\s*=\s*(\d+)",
        eeg=r"Channel \d+",
        unit="uV",
    ),
    VendorFormat(
        "OpenViBE",
        sign=r"Time:\s*[\d.]+\s*Hz",
        markers="Event Id",
        ignored="Epoch|Event Date|Event Duration",
    ),
    VendorFormat(
        "EmotivPRO",
        sign=r"EEG\.Counter",
        eeg=r"EEG\.(?!Counter|Interpolated|RawCq|Battery|Marker|Fw)(\w+)",
        markers=r"MarkerValueInt|EEG\.MarkerHardware",
        ignored="MarkerIndex|MarkerType",
        counter=r"EEG\.Counter",
        unit="uV",
    ),
    VendorFormat(
        "Emotiv",
        sign=r"labels:\s*COUNTER",
        names_in_title=r"labels:([^,;\n]*)",
        eeg=r"[AFCTPOI][FPCTO]?(?:\d+|z)",
        clock="",
        unit="uV",
    ),
    VendorFormat(
        "Unicorn",
        sign=r"EEG ?8.*Validation Indicator",
        eeg=r"EEG ?\d",
        rate=250,
        unit="uV",
    ),
    VendorFormat(
        "Mind Monitor (Muse)", sign="RAW_TP9", eeg=r"RAW_(\w+)", markers="Elements", unit="uV", event_rows=True
    ),
    VendorFormat("muselsl", sign=r"timestamps\W+TP9\W+AF7\W+AF8\W+TP10", eeg=r"TP9|AF7|AF8|TP10", unit="uV"),
    *(_brainflow(width, channels) for width, channels in _BRAINFLOW_BOARDS.items()),
    _brainflow(29, 16, first=9),
    VendorFormat("BrainFlow", columns=(*_UNICORN, "timestamp", "marker"), eeg=r"Channel \d+"),
    *(
        VendorFormat(
            "Neuroelectrics",
            columns=(*numbered_channels(count), *motion, "marker", "timestamp"),
            eeg=r"(?!accel).+",
            unit="nV",
            names_beside=(".info", r"^\s*Channel \d+: *(\S+)"),
        )
        for count in (8, 20, 32)
        for motion in ((), ("accel x", "accel y", "accel z"))
    ),
    VendorFormat("Unicorn", columns=_UNICORN, eeg=r"Channel \d+", rate=250),
    VendorFormat("Unicorn", columns=(*_UNICORN, "trigger"), eeg=r"Channel \d+", rate=250),
    *(
        VendorFormat(
            "OpenBCI SD card",
            columns=("counter", *numbered_channels(count), "accel x", "accel y", "accel z"),
            eeg=r"Channel \d+",
            rate=250,
        )
        for count in (8, 16)
    ),
)
