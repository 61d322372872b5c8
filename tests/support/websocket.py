"""A WebSocket client that a test can drive without asyncio."""

import asyncio
import json
import threading

import aiohttp

from tests.support.processes import PATIENCE_S, until


class WebSocket:
    """Everything it receives is in `messages`. `close_code` is set once the server has closed it."""

    def __init__(self, url, origin=None):
        self.messages, self.close_code = [], None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._wait(self._connect(url, origin))

    def _wait(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_S)

    async def _connect(self, url, origin):
        self._session = aiohttp.ClientSession()
        self._socket = await self._session.ws_connect(url, origin=origin)
        self._reader = asyncio.create_task(self._read())

    async def _read(self):
        async for frame in self._socket:
            self.messages.append(json.loads(frame.data))
        self.close_code = self._socket.close_code

    def send(self, request):
        """Text and bytes go as they are."""
        frame = request if isinstance(request, str | bytes) else json.dumps(request)
        self._wait((self._socket.send_bytes if isinstance(frame, bytes) else self._socket.send_str)(frame))

    def of(self, topic):
        return [message for message in self.messages if message["type"] == topic]

    def ask(self, request):
        """The next reply."""
        seen = len(self.of("reply"))
        self.send(request)
        return until(lambda: self.of("reply")[seen:])[0]

    async def _disconnect(self):
        await self._socket.close()
        await self._reader
        await self._session.close()

    def close(self):
        if not self._loop.is_closed():
            self._wait(self._disconnect())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
