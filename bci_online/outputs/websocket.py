"""Messages over WebSocket, one JSON object a frame."""

from ..base.messages import Message, encode
from ..web.server import PUBLIC, WebServer


class WebSocketOutput:
    def __init__(self, server: WebServer) -> None:
        self._server = server

    def publish(self, message: Message) -> None:
        if not self._server.has_clients(PUBLIC):
            return
        if message["type"] == "score":  # a browser that redraws takes a core
            self._server.call_later(lambda: self._server.send(PUBLIC, encode(message)))
        else:
            self._server.send(PUBLIC, encode(message))
