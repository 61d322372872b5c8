"""bci-control"""

import json
from pathlib import Path

import click

from ..base.errors import InputError
from ..base.messages import ACTIONS, DEFAULT_CONTROL
from ..deciding.decision import LONGEST_S
from .common import PATH, command


@command("bci-control")
@click.argument("action", type=click.Choice(ACTIONS))
@click.argument("value", required=False)
@click.option("--connect", metavar="ENDPOINT", default=DEFAULT_CONTROL, help="The daemon's --control address.")
@click.option("--keys", type=PATH, help="This client's folder, made by bci-keys.")
def main(action: str, value: str | None, connect: str, keys: Path | None) -> None:
    """Send a request to a daemon started with --control.

    VALUE is a number for sensitivity, a path for model, channel names A,B for without, a task or rest for cue, the
    time limit in seconds for decide, and on or off for trust_channels.
    """
    from ..client import control

    parsed: object = value
    if action == "without":
        parsed = [name.strip() for name in value.split(",")] if value else []
    elif action == "trust_channels":
        parsed = {"on": True, "true": True, "off": False, "false": False}.get((value or "on").lower(), value)
    elif action == "sensitivity" or (action == "decide" and value):
        try:
            parsed = float(value or "")
        except ValueError:
            raise InputError(f"Give a number, as in: bci-control {action} 1.5") from None
    timeout = 10 + (LONGEST_S if action == "decide" else 0)
    click.echo(json.dumps(control(action, parsed, endpoint=connect, keys=keys, timeout=timeout)))
