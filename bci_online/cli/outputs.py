"""The options that `bci-serve` and `bci-start` share: where messages go, and who may send requests."""

from collections.abc import Callable
from typing import Any

import click

from ..base.messages import DEFAULT_CONTROL, DEFAULT_ENDPOINT
from .common import PATH, left_at_default, options

PORTS_APART = 10  # from one player's to the next one's


def output_options(port: int) -> Callable:
    return options(
        click.option("--bind", metavar="ENDPOINT", default=DEFAULT_ENDPOINT, help="Where messages are published."),
        click.option(
            "--control",
            metavar="[ENDPOINT]",
            is_flag=False,
            flag_value=DEFAULT_CONTROL,
            help=f"Take requests, over ZeroMQ ({DEFAULT_CONTROL}) and the WebSocket.",
        ),
        click.option("--keys", type=PATH, help="A folder made by bci-keys: encrypt, and admit only its clients."),
        click.option("--insecure", is_flag=True, help="Allow addresses beyond this machine without keys."),
        click.option("--port", type=click.IntRange(0, 65535), default=port, help="Of the page and the WebSocket."),
        click.option("--allow-origin", multiple=True, metavar="ORIGIN", help="Let pages from this origin use /ws."),
        click.option("--osc", metavar="[HOST:]PORT", help="Also send OSC over UDP."),
        click.option("--lsl-out", is_flag=True, help="Also publish commands and scores as LSL streams."),
        click.option("--bursts", is_flag=True, help="Also publish beta bursts, and mu and beta power."),
        click.option(
            "--player",
            type=click.IntRange(1, 9),
            default=1,
            help=f"For several on one machine. Each further player's default ports are {PORTS_APART} higher, "
            "and their streams and default files end in their number.",
        ),
    )


def for_player(given: dict[str, Any]) -> dict[str, Any]:
    """`given` with the player's own ports where none was named, and the `suffix` of their names."""
    player = given["player"]
    shift, moved = PORTS_APART * (player - 1), {"suffix": f"-{player}" if player > 1 else ""}

    def shifted(endpoint: str) -> str:
        host, _, port = endpoint.rpartition(":")
        return f"{host}:{int(port) + shift}"

    if left_at_default("bind"):
        moved["bind"] = shifted(DEFAULT_ENDPOINT)
    if given["control"] is DEFAULT_CONTROL:  # the bare flag; an address that was typed is another object
        moved["control"] = shifted(DEFAULT_CONTROL)
    if left_at_default("port"):
        moved["port"] = given["port"] + shift
    return given | moved
