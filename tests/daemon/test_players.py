import click
import pytest

from bci_online.cli.outputs import for_player, output_options


@click.command()
@output_options(port=8765)
def addresses(**given):
    return [for_player(given)[name] for name in ("bind", "control", "port", "suffix")]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--control", ["tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556", 8765, ""]),
        ("--control --player 2", ["tcp://127.0.0.1:5565", "tcp://127.0.0.1:5566", 8775, "-2"]),
        ("--player 3", ["tcp://127.0.0.1:5575", None, 8785, "-3"]),
        (
            "--player 2 --bind tcp://127.0.0.1:5555 --control tcp://127.0.0.1:5556 --port 8765",
            ["tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556", 8765, "-2"],
        ),
    ],
)
def test_a_player_moves_only_the_addresses_that_were_not_named(line, expected):
    assert addresses(line.split(), standalone_mode=False) == expected
