"""bci-control"""

import json
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..base.messages import ACTIONS, DEFAULT_CONTROL, describe_choosing
from ..base.requests import LONGEST_S
from .common import PATH, command, say


@command("bci-control")
@click.argument("action", type=click.Choice(ACTIONS))
@click.argument("value", required=False)
@click.option("--connect", metavar="ENDPOINT", default=DEFAULT_CONTROL, help="The daemon's --control address.")
@click.option("--keys", type=PATH, help="This client's folder, made by bci-keys.")
@click.option("--confidence", type=float, help="For choose and decide: how sure the answer must be.")
@click.option("--priors", metavar="W,W,...", help="For choose: a weight for each option.")
@click.option("--reading", type=float, metavar="SECONDS", help="For choose and write: the time to read each round.")
def main(action: str, value: str | None, connect: str, keys: Path | None, **more: Any) -> None:
    """Send a request to a daemon started with --control.

    VALUE is a number for sensitivity, a path for model, channel names A,B for without, a task or rest for cue, the
    time limit in seconds for decide, the seconds of rest for baseline, options A,B,... for choose, a language such as
    en for write, and on or off for trust_channels.
    """
    from ..client import control, write

    allowed = {"choose": tuple(more), "decide": ("confidence",), "write": ("reading",)}.get(action, ())
    if stray := [name for name in more if more[name] is not None and name not in allowed]:
        raise InputError(f"--{stray[0]} does not go with {action}. See --help.")
    if action == "choose":
        click.echo(json.dumps(_choose(value or "", connect, keys, **more)))
        return
    if action == "write":
        reply = write(
            value or "en",
            reading_s=more["reading"],
            on_round=_show,
            on_text=_show,
            on_void=_relax,
            endpoint=connect,
            keys=keys,
        )
        click.echo(json.dumps(reply))
        return
    parsed: object = value
    if action == "without":
        parsed = [name.strip() for name in value.split(",")] if value else []
    elif action == "trust_channels":
        parsed = {"on": True, "true": True, "off": False, "false": False}.get((value or "on").lower(), value)
    elif action == "sensitivity" or (action in ("decide", "baseline") and value):
        try:
            parsed = float(value or "")
        except ValueError:
            raise InputError(f"Give a number, as in: bci-control {action} 1.5") from None
    if more["confidence"] is not None:
        parsed = {"confidence": more["confidence"]} | ({"seconds": parsed} if value else {})
    timeout = 10 + (LONGEST_S if action == "decide" else 0)
    click.echo(json.dumps(control(action, parsed, endpoint=connect, keys=keys, timeout=timeout)))


def _show(message: dict) -> None:
    """Print a round, or the text so far, on the standard error for the person to read."""
    say(describe_choosing(message))


def _relax(reason: str) -> None:
    say(f"Relax until the next round. {reason}")


def _choose(
    options: str, endpoint: str, keys: Path | None, confidence: float | None, priors: str | None, reading: float | None
) -> dict:
    from ..client import choose
    from ..selection.choice_request import CONFIDENCE

    try:
        weights = None if priors is None else [float(weight) for weight in priors.split(",")]
    except ValueError:
        raise InputError("Give a number for each option, as in: bci-control choose yes,no --priors 3,1") from None
    return choose(
        [option.strip() for option in options.split(",")],
        CONFIDENCE if confidence is None else confidence,
        priors=weights,
        reading_s=reading,
        on_round=_show,
        on_void=_relax,
        endpoint=endpoint,
        keys=keys,
    )
