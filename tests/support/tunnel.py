"""A way to a daemon's WebSocket on which things can go wrong."""

import contextlib
import re
import socket
import threading
import time


class Tunnel:
    """Passes bytes on. What comes from the daemon goes through `alter`, which must keep its length and may wait."""

    def __init__(self, daemon_port):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port, self._daemon_port = self._listener.getsockname()[1], daemon_port
        self.alter = lambda data: data
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._connect, args=[self._listener.accept()[0]], daemon=True).start()

    def _connect(self, client):
        def readdress(data):
            return re.sub(rb"(?im)^(host: 127.0.0.1):%d" % self.port, rb"\1:%d" % self._daemon_port, data)

        with client, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self._daemon_port)) as daemon:
            upward = threading.Thread(target=_pass_on, args=[client, daemon, readdress], daemon=True)
            upward.start()
            _pass_on(daemon, client, lambda data: self.alter(data))
            upward.join()


def _pass_on(source, sink, alter):
    with contextlib.suppress(OSError):
        while data := source.recv(2**20):
            sink.sendall(alter(data))
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


def backdated(seconds, topic=rb"\w+"):
    """An `alter` that makes messages older."""

    def older(found):
        return found[1] + (b"%.3f" % (float(found[2]) - seconds)).ljust(len(found[2]))[: len(found[2])]

    return lambda data: re.sub(rb'("type":"%s"[^{}]*?"time":)([\d.]{8,})' % topic, older, data)


def jammed_at_a_command(seconds):
    """An `alter` that holds up a command, and all that follows it. Later commands do not make the jam longer."""
    ends = []

    def jam(data):
        if b'"type":"command"' in data:
            ends.append(time.monotonic() + seconds)
            time.sleep(max(ends[0] - time.monotonic(), 0))
        return data

    return jam
