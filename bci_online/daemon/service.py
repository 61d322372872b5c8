"""The one assembly: `bci-serve`, `bci-start` and `bci-record` choose parts, and they are wired in here.

A part is imported only when it is asked for, which keeps the start fast.
"""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

from ..amplifiers.liblsl import require_lsl
from ..base.tasks import TaskSet
from ..base.threads import ThreadWatch
from ..cues.events import CueOptions
from ..eeg.units import chosen_scale
from ..outputs import Output
from ..outputs.zeromq import Sockets, ZmqOutput
from ..storage.writer import FileWriter
from .console import Console
from .control import Control, ControlSocket
from .listeners import Listeners, SampleListener

if TYPE_CHECKING:
    from ..storage.lineage import Lineage
    from .loop import Daemon
    from .setup import Setup

log = logging.getLogger("bci_online")


class Screen(Output, SampleListener, Protocol):
    """A page's link to one daemon."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Parts:
    """What a command chooses. Most fields are the options of the same name."""

    view: str = ""  # the command whose page is served, if any
    steps: Sequence[str] = ()  # of that page
    port: int = 0
    bind: str | None = None
    keys: Path | None = None
    insecure: bool = False
    control: str | None = None
    websocket: bool = False
    allow_origin: Sequence[str] = ()
    osc: str | None = None
    lsl_out: bool = False
    bursts: bool = False
    suffix: str = ""  # of this player's LSL streams
    record: Path | None = None
    numbered: bool = False  # whether the recording takes the next free name, so that a service can restart
    unit: str | None = None
    hears_markers: bool = False
    tasks: TaskSet = field(default_factory=TaskSet.chosen)  # with the labels of their markers
    markers: str | None = None
    cue: str | None = None
    end: str | None = None

    @classmethod
    def chosen(cls, options: dict[str, Any], **choices: Any) -> Self:
        return cls(**{each.name: options[each.name] for each in fields(cls) if each.name in options} | choices)


class Service(ExitStack):
    """The sockets, page and recorder of one command. They outlive its daemons, which `wire` joins to them in turn."""

    def __init__(self, parts: Parts) -> None:
        super().__init__()
        self.parts, self.endpoint, self.control = parts, "", Control()
        if parts.view == "start":
            self.control.refusals["model"] = "bci-start keeps one person's models. Choose on its page, under Progress."
        self.scale = chosen_scale(parts.unit) if parts.unit else None
        self._outputs: list[Output] = []
        self._screens: list[Output] = []
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _own(self, part: Any) -> Any:
        return self.enter_context(closing(part))

    def _open(self) -> None:
        parts, console = self.parts, self._own(Console(private=self.parts.view == "start"))
        log.addHandler(console)
        self.callback(log.removeHandler, console)
        log.setLevel(logging.INFO)
        self._threads, self.writer = self._own(ThreadWatch()), self._own(FileWriter())
        self._sockets = self._own(Sockets(parts.keys, parts.insecure))
        if parts.bind:
            publisher = self._own(ZmqOutput(self._sockets, parts.bind))
            self._outputs, self.endpoint = [publisher, console], publisher.endpoint
        if parts.osc:
            from ..outputs.osc import OscOutput

            self._outputs.append(self._own(OscOutput(parts.osc, parts.insecure)))
        if parts.lsl_out:
            require_lsl("--lsl-out")
            from ..outputs.lsl import LslOutput

            self._outputs.append(self._own(LslOutput(parts.suffix)))
        if parts.record:
            from ..storage.recorder import Recorder

            self.recorder = self._own(Recorder(self.writer, parts.record, self.scale, parts.numbered))
        if parts.view or parts.websocket or parts.allow_origin:
            from ..outputs.websocket import WebSocketOutput
            from ..web.page import COMPILING, Page
            from ..web.server import WebServer

            self.server = self._own(WebServer(parts.port, bool(parts.view), parts.allow_origin))
            if parts.control:
                self.server.on_public_request = self.control.begin
            self._screens.append(WebSocketOutput(self.server))
            if parts.view:
                self.page = Page(self.server, parts.view, parts.steps)
                self.page.show(busy=COMPILING)

    def warnings(self) -> list[str]:
        """Of files that cannot be written, and of threads that have died."""
        return [*self.writer.warnings, *self._threads.warnings]

    def announce(self, invitation: str = "Dashboard at %s", browser: bool = False) -> None:
        """Begin to take requests, and say where everything is."""
        parts = self.parts
        if parts.control:
            socket = self._own(ControlSocket(self.control, self._sockets, parts.control))
            log.info("Taking requests on %s", socket.endpoint)
        if self._screens and parts.bind:
            log.info("WebSocket at ws://127.0.0.1:%d/ws", self.server.port)
        if parts.view:
            from ..web.server import open_on_desktop

            log.info(invitation, self.server.url)
            if browser:
                open_on_desktop(self.server.url)
        if parts.bind:
            log.info("Publishing on %s", self.endpoint)

    def compile(self, stop: threading.Event) -> bool:
        """Fill numba's cache, if need be. Returns False if `stop` came first."""
        from ..decoding.precompile import cache_engine, engine_awaits_caching

        if engine_awaits_caching():
            log.info("Compiling for this computer. Only the first start does this.")
            cache_engine(stop)
        return not stop.is_set()

    def finish_start_up(self) -> None:
        from ..base.jit import finish_start_up

        finish_start_up()
        if self.parts.view:
            self.page.show(busy="")

    @contextmanager
    def wire(
        self,
        setup: "Setup",
        dashboard: "Callable[[Daemon, Service], Screen] | None",
        lineage: "Lineage | None" = None,
    ) -> Iterator["Daemon"]:
        """A daemon that is ready to run, joined to every output and source. What it learns is saved in `lineage`."""
        from ..storage.worker import LearningWorker
        from .loop import Daemon

        parts, listeners = self.parts, Listeners([*self._outputs], [*self._screens])
        with ExitStack() as stack:
            worker = None
            cues = CueOptions(parts.tasks, parts.cue, parts.markers, end=parts.end) if parts.hears_markers else None
            if setup.options.learn:
                worker = stack.enter_context(closing(LearningWorker(self.writer, setup.model, lineage)))
            if parts.bursts:
                setup = replace(setup, options=replace(setup.options, bursts=True))
            daemon = Daemon(setup, listeners, worker, cues)
            daemon.status.warning_sources.append(self.warnings)
            daemon.cues.has_page = bool(dashboard)
            if parts.record:
                listeners.outputs.append(self.recorder)
                listeners.of_samples.append(self.recorder)
                listeners.of_markers.append(self.recorder.marker)
            if dashboard:
                board = stack.enter_context(closing(dashboard(daemon, self)))
                listeners.screens.append(board)
                listeners.of_samples.append(board)
            if parts.hears_markers:
                from ..amplifiers.markers import MarkerStreams

                echo = f"bci-game{parts.suffix}" if dashboard else ""
                streams = MarkerStreams(daemon.cues.hear, parts.tasks, daemon.amplifier_name, echo)
                stack.enter_context(closing(streams))
            stack.enter_context(self.control.serving(daemon))
            yield daemon
