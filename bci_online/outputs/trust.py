"""Who may connect: this machine, or clients whose CURVE key is on the list."""

import ipaddress
import os
import re
import shutil
import threading
from pathlib import Path

import zmq
import zmq.auth

from ..base.errors import InputError
from ..base.threads import Background

ALLOWED = "allowed"


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def check_binding(endpoint: str, protected: bool) -> None:
    """Refuse an endpoint that other machines could reach, unless it is `protected` by keys or by consent."""
    scheme, _, address = endpoint.partition("://")
    if scheme not in ("tcp", "ipc") or not address:
        raise InputError(f"{endpoint!r} is not an endpoint. Write it like tcp://127.0.0.1:5555.")
    if scheme == "tcp" and not is_loopback(address.rpartition(":")[0]) and not protected:
        raise InputError(
            f"{endpoint} can be reached from other machines, and commands may move a device. "
            "Make keys with bci-keys and pass --keys, or accept the risk with --insecure."
        )


def make_keys(folder: Path, clients: list[str]) -> list[Path]:
    """Create the server's keys if need be, and admit `clients`. Returns the folder to hand to each."""
    for name in clients:
        if not re.fullmatch(r"\w[\w-]*", name) or name == ALLOWED:
            raise InputError(f"{name!r} cannot name a client. Use letters, digits and hyphens.")
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and keys are never overwritten. Choose another --client name.")
    mask = os.umask(0o077)
    try:
        (folder / ALLOWED).mkdir(parents=True, exist_ok=True)
        if not (folder / "server.key_secret").exists():
            zmq.auth.create_certificates(folder, "server")
        for name in clients:
            (folder / name).mkdir()
            public, _ = zmq.auth.create_certificates(folder / name, "client")
            shutil.move(public, folder / ALLOWED / f"{name}.key")
            shutil.copy(folder / "server.key", folder / name)
    finally:
        os.umask(mask)
    return [folder / name for name in clients]


class Gatekeeper:
    """Admits to the sockets of a context only the clients whose public keys are in a folder.

    pyzmq's own ThreadAuthenticator polls through asyncio, which Windows' event loop cannot do without tornado.
    """

    def __init__(self, context: zmq.Context, allowed: Path) -> None:
        self._authenticator = zmq.auth.Authenticator(context)
        self._authenticator.configure_curve(location=allowed)
        self._authenticator.start()
        self._thread = Background("gatekeeper", self._run)

    def close(self) -> None:
        self._thread.close()
        self._authenticator.stop()

    def _run(self, closing: threading.Event) -> None:
        import asyncio

        requests = self._authenticator.zap_socket
        with asyncio.Runner() as runner:
            while not closing.is_set():
                if requests.poll(200):
                    runner.run(self._authenticator.handle_zap_message(requests.recv_multipart()))


def load_key(path: Path, cure: str) -> tuple[bytes, bytes | None]:
    try:
        return zmq.auth.load_certificate(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the key {path}. {cure}") from error


def use_client_keys(socket: zmq.Socket, folder: Path) -> None:
    cure = "Give the client's own folder that bci-keys made, such as keys/client."
    socket.curve_publickey, secret = load_key(folder / "client.key_secret", cure)
    socket.curve_secretkey = secret or b""
    socket.curve_serverkey = load_key(folder / "server.key", cure)[0]
