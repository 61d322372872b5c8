"""Messages over WebSocket, one JSON object a frame."""

from ..messages import Message, encode
from ..web.server import PUBLIC, WebServer


class WebSocketOutput:
    def __init__(self, server: WebServer) -> None:
        self._server = server

    def publish(self, message: Message) -> None:
        if self._server.has_clients(PUBLIC):
            self._server.send(PUBLIC, encode(message))

    def close(self) -> None:
        """The server has other users, and is closed by its owner."""
