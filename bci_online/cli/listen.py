"""bci-listen"""

import contextlib
import json
import signal
from pathlib import Path

import click

from ..base.messages import DEFAULT_ENDPOINT, describe_choosing, describe_trial, encode
from .common import PATH, command, say

SILENCE_S = 3.0


@command("bci-listen")
@click.option("--connect", metavar="ENDPOINT", default=DEFAULT_ENDPOINT, help="The daemon's address.")
@click.option("--json", "as_json", is_flag=True, help="Print every message as a JSON line, scores included.")
@click.option("--keys", type=PATH, help="This client's folder, made by bci-keys.")
@click.option("--schema", is_flag=True, help="Print the messages' JSON Schema and exit.")
def main(connect: str, as_json: bool, keys: Path | None, schema: bool) -> None:
    """Print the daemon's commands and changes of state."""
    if schema:
        from ..outputs.schema import message_schema

        click.echo(json.dumps(message_schema(), indent=1))
        return
    for number in (signal.SIGINT, getattr(signal, "SIGBREAK", signal.SIGTERM)):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        _listen(connect, as_json, keys)


def _listen(endpoint: str, as_json: bool, keys: Path | None) -> None:
    from ..client import subscribe

    shown, warnings = "", []
    while True:
        try:
            for message in subscribe(endpoint, keys=keys, timeout=SILENCE_S if shown != "silent" else None):
                state = f"{message['state']}: {message['reason']}" if message["type"] == "status" else shown
                if as_json:
                    click.echo(encode(message))
                elif state != shown:
                    click.echo(f"{message['time']:10.2f}  {state}")
                elif message["type"] == "command":
                    click.echo(f"{message['time']:10.2f}  {message['label'].upper():<5}  {message['confidence']:.2f}")
                elif message["type"] == "trial":
                    click.echo(f"{message['time']:10.2f}  {describe_trial(message)}")
                elif message["type"] in ("round", "choice", "text"):
                    click.echo(f"{message['time']:10.2f}  {describe_choosing(message)}")
                elif message["type"] == "burst":
                    click.echo(f"{message['time']:10.2f}  {message['duration_class']} burst at {message['channel']}")
                shown = state
                if message["type"] == "status" and not as_json:
                    for warning in message.get("warnings", []):
                        if warning not in warnings:
                            click.echo(f"{message['time']:10.2f}  Warning: {warning}")
                    warnings = message.get("warnings", [])
        except TimeoutError as error:
            say(f"{error} Still listening.")
            shown = "silent"
