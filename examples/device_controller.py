"""Drive a device for as long as a task is held, and stop it whenever the daemon cannot vouch for the signal.

Usage: python device_controller.py [ENDPOINT]
"""

import sys
import time

from bci_online import subscribe

SILENCE_S = 1.5  # a status comes at least once a second
LONGEST_MOVE_S = 5.0  # one command moves the device no longer, even if its task goes on


class Motor:
    """Put your hardware here."""

    def __init__(self) -> None:
        self.direction: str | None = None

    def move(self, direction: str) -> None:
        self.direction = direction
        print("move", direction, flush=True)

    def stop(self, why: str) -> None:
        if self.direction:
            print("stop:", why, flush=True)
        self.direction = None


def drive(motor: Motor, endpoint: str) -> None:
    trusted, heard, moved = False, 0.0, 0.0
    for message in subscribe(endpoint, timeout=SILENCE_S):
        now = time.monotonic()
        if message["type"] == "status":
            trusted, heard = message["state"] == "decoding" and message["usable"], now
        if not trusted or now - heard > SILENCE_S:
            motor.stop("not decoding")
        elif message["type"] == "command":
            motor.move(message["label"])
            moved = now
        elif message["type"] == "release" or (message["type"] == "score" and message["held"] is None):
            motor.stop("the task ended")  # every score tells too, in case the release is lost
        elif now - moved > LONGEST_MOVE_S:
            motor.stop("moved long enough")


motor = Motor()
try:
    while True:
        try:
            drive(motor, sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")
        except TimeoutError:
            motor.stop("the daemon is silent")
finally:
    motor.stop("controller closed")
