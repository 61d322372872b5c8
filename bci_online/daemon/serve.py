"""Puts a daemon together from the command line's options."""

import logging
import threading
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..amplifiers.amplifier import Amplifier
from ..amplifiers.liblsl import require_lsl
from ..base.jit import finish_start_up
from ..base.tasks import REST, TaskSet
from ..decoding.precompile import cache_engine, engine_awaits_caching
from ..eeg.units import chosen_scale
from ..outputs.zeromq import Sockets, ZmqOutput
from .console import Console
from .control import ControlSocket
from .loop import Daemon
from .setup import Setup
from .teacher import Teacher

log = logging.getLogger("bci_online")


@dataclass(frozen=True)
class Services:
    """The options of `bci-serve` that say where messages go."""

    bind: str
    keys: Path | None
    insecure: bool
    control: str | None
    dashboard: bool
    websocket: bool
    port: int
    allow_origin: tuple[str, ...]
    osc: str | None
    lsl_out: bool
    bursts: bool
    record: Path | None
    tasks: TaskSet
    save: Path | None


def cue_from_marker(daemon: Daemon, given: TaskSet, time: float, label: str) -> None:
    """A marker cues a task under the label that was given for it, or under a usual one."""
    names = daemon.setup.model.tasks
    task = given.cued_by(label)
    if task not in (*names, REST):
        task = TaskSet.chosen(names).cued_by(label)
    if task:
        daemon.cue(task, time=time)


def serve(setup: Setup, amplifier: Amplifier, services: Services, stop: threading.Event) -> None:
    """Run until `stop` is set. Optional parts are imported only when asked for, which keeps the start fast."""
    with ExitStack() as stack:

        def own(part: Any) -> Any:
            return stack.enter_context(closing(part))

        console = own(Console())
        log.addHandler(console)
        log.setLevel(logging.INFO)
        sockets = own(Sockets(services.keys, services.insecure))
        publisher = own(ZmqOutput(sockets, services.bind))
        if engine_awaits_caching():
            log.info("Compiling for this computer. Only the first start does this.")
            cache_engine(stop)
            if stop.is_set():
                return
        daemon = Daemon(setup, own(Teacher(services.save)) if setup.options.learn else None)
        daemon.outputs += [publisher, console]
        listeners = daemon.marker_listeners
        if services.control:
            log.info("Taking requests on %s", own(ControlSocket(daemon, sockets, services.control)).endpoint)
        if services.osc:
            from ..outputs.osc import OscOutput

            daemon.outputs.append(own(OscOutput(services.osc, services.insecure)))
        if services.lsl_out:
            require_lsl("--lsl-out")
            from ..outputs.lsl import LslOutput

            daemon.outputs.append(own(LslOutput(daemon.announcer.run, setup.model.tasks)))
        if services.record:
            from ..capture.recorder import Recorder

            scale = chosen_scale(setup.options.unit) if setup.options.unit else None
            recorder = own(Recorder(services.record, scale, numbered=True))  # so that a service can restart
            daemon.taps.append(recorder)
            listeners.append(recorder.marker)
        if services.bursts:
            from .burst_feed import BurstFeed

            daemon.taps.append(BurstFeed(daemon))
        if services.dashboard or services.websocket:
            from ..outputs.websocket import WebSocketOutput
            from ..web.server import WebServer

            server = own(WebServer(services.port, services.dashboard, services.allow_origin))
            daemon.screens.append(WebSocketOutput(server))
            log.info("WebSocket at ws://127.0.0.1:%d/ws", server.port)
        if services.dashboard:
            from ..web.page import Page
            from .dashboard import Dashboard

            page = Page(server, "serve", ("play", "check"))
            dashboard = own(Dashboard(daemon, page, services.tasks, publisher.endpoint))
            listeners.append(dashboard.marker)
            log.info("Dashboard at %s", server.url)
        if listeners or setup.options.learn:
            from ..amplifiers.markers import MarkerWatch

            own(MarkerWatch(*listeners, partial(cue_from_marker, daemon, services.tasks)))
        log.info("Publishing on %s", publisher.endpoint)
        if caution := setup.model.caution():
            log.warning("Warning: %s", caution)
        finish_start_up()
        daemon.run(amplifier, stop)
