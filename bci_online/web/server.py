"""An aiohttp server on loopback, on a thread of its own."""

import asyncio
import contextlib
import json
import logging
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from ..base.errors import InputError
from .requester import CONNECTION_S, REQUEST_S, TOO_MANY, Pace, Requester, parsed, refusal

PUBLIC, PAGE = "/ws", "/page"  # the daemon's messages; the page's own traffic
STATIC = Path(__file__).parent / "static"
BACKLOG = 200  # frames; a client further behind is cut off, as what it would get is stale
LATER_S = 0.008
NO_CONTROL = "This daemon takes no requests. Start it with --control."
LARGEST_REQUEST = 2**16  # bytes; a larger one closes its connection, with the code 1009
CUT_OFF_S = 1.0  # for a client that floods to hear why
MOST_NAMED = 10  # refused origins that the log names
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
log = logging.getLogger(__name__)


class WebServer:
    """`send` only queues, so no browser can make its caller wait. Without `page`, only /ws is served."""

    def __init__(self, port: int, page: bool, origins: Sequence[str] = ()) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"Cannot serve on port {port}: it is in use. Choose another with --port.") from error
        self.port = self._listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/"
        self.on_request: Callable[[dict], dict | None] = lambda request: None  # from the page; it may block
        self.on_public_request: Callable[[object], Future] = lambda request: refusal(NO_CONTROL)  # must not block
        self.page_changes = 0  # how often a page has come or gone
        self._page, self._origins = page, [origin.rstrip("/") for origin in origins]
        self._refused: set[str] = set()
        self._hosts = [f"{host}:{self.port}" for host in ("127.0.0.1", "localhost")]
        self._files = {
            f"/static/{f.relative_to(STATIC).as_posix()}": f for f in STATIC.rglob("*") if f.suffix in _TYPES
        }
        self._clients: dict[str, dict[asyncio.Queue, asyncio.Transport]] = {PUBLIC: {}, PAGE: {}}
        self._pace = Pace()
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[self._serve()], daemon=True)
        self._thread.start()

    def has_clients(self, path: str) -> bool:
        return bool(self._clients[path])

    def call(self, function: Callable, *arguments: Any) -> None:
        """Run `function` on the server's thread."""
        self._loop.call_soon_threadsafe(function, *arguments)

    def call_later(self, function: Callable, *arguments: Any) -> None:
        """Run `function` there once a hop's messages have reached their subscribers, who may need this core."""
        self.call(self._loop.call_later, LATER_S, function, *arguments)

    def send(self, path: str, text: str) -> None:
        self.call(self._queue, path, text)

    def close(self) -> None:
        self.call(self._closing.set)
        self._thread.join()
        self._loop.close()

    def _queue(self, path: str, text: str, only: asyncio.Queue | None = None) -> None:
        for queue, transport in self._clients[path].items():
            if only not in (None, queue):
                continue
            if queue.qsize() < BACKLOG:
                queue.put_nowait(text)
            else:
                transport.abort()

    async def _serve(self) -> None:
        logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # a stray request is not worth a traceback
        app = web.Application(middlewares=[self._guard])
        app.router.add_get(PUBLIC, self._websocket)
        if self._page:
            app.router.add_get(PAGE, self._websocket)
            app.router.add_get("/{path:.*}", self._file)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        await web.SockSite(runner, self._listener).start()
        await self._closing.wait()
        await asyncio.sleep(0.1)  # lets the last frames out
        for clients in self._clients.values():
            for transport in clients.values():
                transport.abort()
        await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Callable[[web.Request], Awaitable]) -> web.StreamResponse:
        """Any site open in the browser can reach loopback. Host stops DNS rebinding, and Origin the rest."""
        own, origin = [f"http://{host}" for host in self._hosts], request.headers.get("Origin")
        await self._pace.turn(CONNECTION_S if request.path == PUBLIC else REQUEST_S)
        if request.headers.get("Host") not in self._hosts:
            raise web.HTTPForbidden(text=f"Open {self.url} itself.")
        if origin is not None and origin not in own + (self._origins if request.path == PUBLIC else []):
            raise self._refusal(origin)
        return await handler(request)

    def _refusal(self, origin: str) -> web.HTTPForbidden:
        """A browser hides why a WebSocket failed, so the log says it, and a page may `fetch` the reason."""
        text = f"A page from {origin[:100]!a} was refused. If it is yours, admit it to /ws with --allow-origin."
        if origin not in self._refused and len(self._refused) < MOST_NAMED:
            self._refused.add(origin)
            log.warning(text)
        return web.HTTPForbidden(text=text, headers={"Access-Control-Allow-Origin": "*"})

    async def _file(self, request: web.Request) -> web.Response:
        path = STATIC / "index.html" if request.path == "/" else self._files.get(request.path)
        if path is None:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8", headers=_HEADERS)

    async def _websocket(self, request: web.Request) -> web.WebSocketResponse:
        client = web.WebSocketResponse(max_msg_size=LARGEST_REQUEST, compress=False)
        await client.prepare(request)
        queue: asyncio.Queue[str] = asyncio.Queue()
        if request.transport:
            self._clients[request.path][queue] = request.transport
        self._count_page(request)
        writer = asyncio.create_task(self._write(client, queue))
        try:
            await (self._serve_page if request.path == PAGE else self._serve_public)(client, queue)
        finally:
            self._clients[request.path].pop(queue, None)
            self._count_page(request)
            writer.cancel()
        return client

    async def _serve_page(self, client: web.WebSocketResponse, queue: asyncio.Queue) -> None:
        async for frame in client:
            if frame.type is WSMsgType.TEXT and isinstance(asked := parsed(frame.data), dict):
                reply = await self._loop.run_in_executor(None, self.on_request, asked)
                if reply:
                    queue.put_nowait(json.dumps(reply))

    async def _serve_public(self, client: web.WebSocketResponse, queue: asyncio.Queue) -> None:
        requester = Requester(self.on_public_request, lambda text: self.call(self._queue, PUBLIC, text, queue))
        with contextlib.closing(requester):
            while not requester.floods:
                frame = await client.receive()
                if frame.type not in (WSMsgType.TEXT, WSMsgType.BINARY):  # Godot sends binary frames by default
                    return
                await self._pace.turn(REQUEST_S)
                requester.take(frame.data)
        # Closing in good order would mean reading all the rest of the flood.
        transport = self._clients[PUBLIC].pop(queue)
        with contextlib.suppress(ConnectionError):
            await client.send_frame(WSCloseCode.POLICY_VIOLATION.to_bytes(2) + TOO_MANY.encode(), WSMsgType.CLOSE)
        await asyncio.sleep(CUT_OFF_S)
        transport.abort()

    def _count_page(self, request: web.Request) -> None:
        if request.path == PAGE:
            self.page_changes += 1

    async def _write(self, client: web.WebSocketResponse, queue: asyncio.Queue) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                await client.send_str(await queue.get())


def open_on_desktop(url: str) -> bool:
    """Open a browser. Returns whether there is a screen to open it on."""
    if sys.platform in ("win32", "darwin") or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        return True
    return False
