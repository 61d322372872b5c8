"""Clients that send a daemon's WebSocket all they can, and come straight back when they are cut off.

python -m benchmarks.flood ws://127.0.0.1:PORT/ws
"""

import asyncio
import contextlib
import sys

import aiohttp

REQUESTS = ['{"action": "status"}'] * 2 + ["x" * 200_000]  # one client for each


async def flood(session: aiohttp.ClientSession, url: str, request: str) -> None:
    while True:
        with contextlib.suppress(aiohttp.ClientError, ConnectionError):
            async with session.ws_connect(url) as socket:
                while True:
                    await socket.send_str(request)
                    await asyncio.sleep(0)
        await asyncio.sleep(0.001)


async def main(url: str) -> None:
    async with aiohttp.ClientSession() as session:
        await asyncio.gather(*(flood(session, url, request) for request in REQUESTS))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
