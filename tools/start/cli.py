"""bci-start"""

from contextlib import ExitStack, closing
from pathlib import Path

import click

from bci_online.base.messages import DEFAULT_ENDPOINT
from bci_online.cli.common import PATH, command, lsl_scope, say, stop_on_signal

STEPS = ("connect", "check", "train", "play", "progress")


@command("bci-start")
@click.argument("folder", type=PATH, default="sittings")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides the timing of blocks and games.")
@click.option("--unit", help="V, mV, uV, nV or microvolts per count. By default the amplitude decides.")
@lsl_scope
@click.option("--bind", metavar="ENDPOINT", default=DEFAULT_ENDPOINT, help="Where messages are published.")
@click.option("--port", type=click.IntRange(0, 65535), default=8767, help="Of the page.")
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
def main(
    folder: Path, config: Path | None, unit: str | None, lsl_scope: str, bind: str, port: int, no_browser: bool
) -> None:
    """Connect, check the cap, train and play, on one page in the browser.

    FOLDER keeps one person's recordings, models and progress. By default it is `sittings`.
    """
    stop = stop_on_signal()
    from bci_online.amplifiers.lsl_scope import apply_scope
    from bci_online.eeg.units import chosen_scale
    from bci_online.outputs.zeromq import Sockets, ZmqOutput
    from bci_online.web.page import COMPILING, Page
    from bci_online.web.server import WebServer, open_on_desktop

    from .folder import Folder
    from .routine import load_routine

    scope_note, routine = apply_scope(lsl_scope), load_routine(config)
    if unit:
        chosen_scale(unit)
    with ExitStack() as stack:
        publisher = stack.enter_context(closing(ZmqOutput(stack.enter_context(closing(Sockets())), bind)))
        server = stack.enter_context(closing(WebServer(port, page=True)))
        home, page = Folder(folder), Page(server, "start", STEPS)
        page.show(busy=COMPILING, step="check" if home.choices.source else "connect")
        say(f"Open {server.url} and follow the page. Stop with Ctrl-C.")
        say(f"Publishing on {publisher.endpoint}")
        if not no_browser:
            open_on_desktop(server.url)

        from .guide import Guide  # takes seconds, so the page comes first

        Guide(home, routine, page, publisher, scope_note, unit).run(stop)
    say(f"Everything is kept in {folder}.")
