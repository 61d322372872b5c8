"""The floor under any daemon's latency: LSL in, ZeroMQ out, nothing computed. With `idle`, only subscribers."""

import json
import sys

import pylsl
import zmq


def relay(stream: str, endpoint: str, hop: int) -> None:
    socket = zmq.Context.instance().socket(zmq.PUB)
    socket.bind(endpoint)
    inlet, count = pylsl.StreamInlet(pylsl.resolve_byprop("name", stream)[0]), 0
    while True:
        _, stamps = inlet.pull_chunk(0.2, 1000, min_samples=1, as_numpy=True)
        count += len(stamps)
        if len(stamps) and not count % hop:
            socket.send_multipart([b"score", json.dumps({"sample": count, "time": stamps[-1]}).encode()])


def idle(endpoints: list[str]) -> None:
    poller = zmq.Poller()
    for endpoint in endpoints:
        socket = zmq.Context.instance().socket(zmq.SUB)
        socket.subscribe("")
        socket.connect(endpoint)
        poller.register(socket, zmq.POLLIN)
    while True:
        for socket, _ in poller.poll():
            socket.recv_multipart()


if __name__ == "__main__":
    idle(sys.argv[2:]) if sys.argv[1] == "idle" else relay(sys.argv[1], sys.argv[2], int(sys.argv[3]))
