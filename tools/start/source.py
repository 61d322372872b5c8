"""The amplifier that was chosen on the page, and the names of its channels."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bci_online.base import limits
from bci_online.base.settings import packaged
from bci_online.base.strict import Strict

# A board opens its port as a file, so the page may name only serial devices. Nor may it choose a file to play.
BOARD_OPTIONS = {
    "serial_port": r"COM\d{1,3}|/dev/(tty[A-Za-z.]|cu\.|rfcomm|serial/by-id/\w|spidev)[\w.:-]*",
    "mac_address": r"[0-9A-Fa-f:-]{1,40}",
    "serial_number": r"[\w.-]{1,80}",
    "ip_address": r"[0-9.]{7,15}",
    "ip_port": r"\d{1,5}",
}
Text = Annotated[str, Field(max_length=500)]


def simulated_channels() -> list[str]:
    return packaged("caps")["BCI Competition IV 2a"].split()


class Source(Strict):
    """`pick` is a stream's name or id, or a board's name."""

    kind: Literal["stream", "board", "simulated"]
    pick: Text = ""
    channels: list[Annotated[str, Field(max_length=200)]] = Field(min_length=1, max_length=limits.CHANNELS)
    renamed: bool = False  # whether `channels` differ from the amplifier's own labels
    rate: float | None = Field(None, ge=limits.RATE_HZ[0], le=limits.RATE_HZ[1])
    options: dict[str, Text] = Field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return self.kind == "simulated"

    @model_validator(mode="after")
    def _plain_options(self) -> Self:
        for name, value in self.options.items():
            if name not in BOARD_OPTIONS or not re.fullmatch(BOARD_OPTIONS[name], value):
                hint = "; a port looks like COM3 or /dev/ttyUSB0" if name == "serial_port" else ""
                raise ValueError(f"{value!r} is no {name.replace('_', ' ')}{hint}")
        return self
