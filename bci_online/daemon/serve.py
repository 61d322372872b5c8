"""Puts a daemon together from the command line's options."""

import gc
import logging
import threading
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..amplifiers.amplifier import Amplifier
from ..amplifiers.liblsl import require_lsl
from ..eeg.units import chosen_scale
from ..outputs.zeromq import Sockets, ZmqOutput
from ..tasks import TaskSet
from .console import Console
from .control import ControlSocket
from .loop import Daemon
from .setup import Setup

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
        daemon = Daemon(setup)
        daemon.outputs += [publisher, console]
        listeners = []
        if services.control:
            log.info("Taking requests on %s", own(ControlSocket(daemon, sockets, services.control)).endpoint)
        if services.osc:
            from ..outputs.osc import OscOutput

            daemon.outputs.append(own(OscOutput(services.osc, services.insecure)))
        if services.lsl_out:
            require_lsl("--lsl-out")
            from ..outputs.lsl import LslOutput

            daemon.outputs.append(own(LslOutput(daemon.numbering.run)))
        if services.record:
            from ..capture.recorder import Recorder

            scale = chosen_scale(setup.unit) if setup.unit else None
            recorder = own(Recorder(services.record, scale, numbered=True))  # so that a service can restart
            daemon.taps.append(recorder)
            listeners.append(recorder.marker)
        if services.bursts:
            from .burst_feed import BurstFeed

            daemon.taps.append(BurstFeed(daemon))
        if services.dashboard or services.websocket:
            from ..outputs.websocket import WebSocketOutput
            from ..web.server import WebServer

            server = own(
                WebServer(services.port, "dashboard.html" if services.dashboard else None, services.allow_origin)
            )
            daemon.outputs.append(WebSocketOutput(server))
            log.info("WebSocket at ws://127.0.0.1:%d/ws", server.port)
        if services.dashboard:
            from .dashboard import Dashboard

            dashboard = Dashboard(daemon, server, services.tasks)
            daemon.outputs.append(own(dashboard))
            daemon.taps.append(dashboard)
            listeners.append(dashboard.marker)
            log.info("Dashboard at %s", server.url)
        if listeners:
            from ..amplifiers.markers import MarkerWatch

            own(MarkerWatch(*listeners))
        log.info("Publishing on %s", publisher.endpoint)
        for warning in filter(None, [setup.model.caution(), *setup.model.manifest.scores.warnings]):
            log.warning("Warning: %s", warning)
        gc.freeze()  # a full collection over everything imported would hold up a hop
        daemon.run(amplifier, stop)
