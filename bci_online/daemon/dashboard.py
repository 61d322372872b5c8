"""What the dashboard shows beyond the published messages, and what it may ask for."""

import json
from collections import deque

import numpy as np

from ..amplifiers.amplifier import Layout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk
from ..amplifiers.markers import marker_outlet
from ..engine.engine import Engine
from ..engine.monitor import grade_channels
from ..messages import Message
from ..tally import Timed, tally
from ..tasks import HANDS, TaskSet
from ..views.kernels import KernelView
from ..web.server import PAGE, WebServer
from .control import answer
from .loop import Daemon

FRAME_S = 0.1
TRACE_S = 4.0
TRACE_RATE = 100
PAGE_ACTIONS = ("pause", "resume", "sensitivity", "without")


class Dashboard:
    """The main loop only hands over references; frames are made on the server's thread, just after a hop."""

    def __init__(self, daemon: Daemon, server: WebServer, tasks: TaskSet) -> None:
        self._daemon, self._server, self._tasks = daemon, server, tasks
        self._chunks: deque[np.ndarray] = deque()
        self._held = 0
        self._cues: deque[Timed] = deque(maxlen=100)
        self._commands: deque[Timed] = deque(maxlen=500)
        self._latencies: deque[float] = deque(maxlen=100)
        self._framed = 0.0
        self._targets = marker_outlet("bci-game")
        server.on_request = self._request

    def take(self, item: Layout | Chunk | str) -> None:
        if isinstance(item, Layout):
            self._chunks, self._held = deque(), 0
        elif isinstance(item, Chunk):
            self._chunks.append(item.samples.copy())
            self._held += len(item.samples)
            while self._held - len(self._chunks[0]) >= TRACE_S * self._daemon.engine.rate:
                self._held -= len(self._chunks.popleft())

    def publish(self, message: Message) -> None:
        if message["type"] == "command":
            self._commands.append((message["time"], message["label"]))
        elif message["type"] == "score":
            self._latencies.append(self._daemon.latency)
        now = local_clock()
        if now - self._framed >= 0.9 * FRAME_S and self._server.has_clients(PAGE):
            self._framed = now
            self._server.call_later(self._send_frame, self._daemon.engine, list(self._chunks))

    def marker(self, time: float, label: str) -> None:
        if (hand := self._tasks.cued_by(label)) in HANDS:
            self._cues.append((time, hand))

    def close(self) -> None:
        del self._targets

    def _request(self, request: dict) -> dict | None:
        if request.get("action") == "target" and request.get("value") in HANDS:
            given = self._tasks.tasks[HANDS.index(request["value"])].cue
            self._targets.push_sample([given or f"{request['value']}_hand"])
        elif request.get("action") in PAGE_ACTIONS:
            return {"type": "reply", **answer(self._daemon, request)}
        return None

    def _send_frame(self, engine: Engine, chunks: list[np.ndarray]) -> None:
        now, cues, model, layout = local_clock(), list(self._cues), engine.model, self._daemon.layout
        score = tally(cues[-20:], list(self._commands)[-100:], now)
        frame = {
            "type": "frame",
            "stream": f"{layout.name}: {len(layout.labels)} channels at {layout.rate:g} Hz" if layout else "",
            "model": {"recipe": model.manifest.recipe, "auc": model.auc, "caution": model.caution()},
            "channels": grade_channels(engine.monitor),
            "latency_ms": 1000 * float(np.median(list(self._latencies))) if self._latencies else None,
            "cue": {"time": cues[-1][0], "age": now - cues[-1][0], "hand": cues[-1][1]} if cues else None,
            "tally": {name: getattr(score, name) for name in ("trials", "answered", "correct", "at_rest")},
            **_signals(engine, chunks),
        }
        self._server.send(PAGE, json.dumps(frame))


def _signals(engine: Engine, chunks: list[np.ndarray]) -> dict:
    """The traces of C3 and C4 in µV, and the RMS of their last half second through the burst kernels."""
    model, names = engine.model, [engine.model.manifest.c3, engine.model.manifest.c4]
    columns = [engine.match.columns[model.channels.index(name)] for name in names]
    if sum(map(len, chunks)) < engine.rate or not engine.monitor.scale or chunks[0].shape[1] <= max(columns):
        return {}
    signal = np.nan_to_num(np.concatenate(chunks)[:, columns].T * np.float64(engine.monitor.scale)).clip(-1e9, 1e9)
    signal -= signal.mean(axis=1, keepdims=True)
    times = (np.arange(signal.shape[1]) - signal.shape[1] + 1) / engine.rate
    kernels = next((view.kernels for view in model.views if isinstance(view, KernelView)), np.ones((1, 1)))
    recent = np.arange(1 - kernels.shape[1] - int(model.rate / 2), 1) / model.rate
    windows = [
        np.lib.stride_tricks.sliding_window_view(np.interp(recent, times, row), kernels.shape[1]) for row in signal
    ]
    activity = [float((window @ kernels[:, ::-1].T).std()) for window in windows]
    step = max(int(engine.rate / TRACE_RATE), 1)
    traces = signal[:, signal.shape[1] % step :].reshape(2, -1, step).mean(axis=2)
    return {"names": names, "step": step / engine.rate, "traces": traces.round(1).tolist(), "activity": activity}
