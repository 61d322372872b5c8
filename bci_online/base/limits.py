"""Sizes beyond which input is refused. Each is far above real use, and together they bound memory."""

from .errors import InputError

CHANNELS = 1024
TANGENT_CHANNELS = 64
RATE_HZ = (100.0, 20_000.0)
WINDOW_S = 10.0
HOP_S = (0.01, 0.5)
HOPS_PER_WINDOW = 200
KERNEL_FEATURES = 256
KERNEL_TAPS = 40_000
BANDS = 8
VIEWS = 16
FILTER_SECTIONS = 16
BUNDLE_BYTES = 256 * 2**20  # the most bands and channels, with all their learning state, take about 170 MiB
TEXT_SETTINGS_BYTES = 2**20
RECORDING_VALUES = 1_000_000_000


def check_channels(n_channels: int) -> None:
    if not 1 <= n_channels <= CHANNELS:
        raise InputError(f"There are {n_channels} channels; 1 to {CHANNELS} are supported. Send only the EEG channels.")


def check_signal(n_channels: int, rate: float) -> None:
    """Refuse a channel count or sampling rate that the decoder does not take."""
    check_channels(n_channels)
    if not RATE_HZ[0] <= rate <= RATE_HZ[1]:
        raise InputError(
            f"The sampling rate is {rate:g} Hz; {RATE_HZ[0]:g} to {RATE_HZ[1]:g} Hz are supported. "
            "Set the amplifier to a regular rate in that range."
        )
