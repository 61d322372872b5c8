"""What a command must do differently on Windows. Elsewhere, none of it has any effect."""

import ctypes
import errno
import os
import sys
import threading
import time

CTRL_CLOSE_EVENT = 2  # below it are Ctrl-C and Ctrl-Break; above it, logging off and shutting down
GRACE_S = 5.0  # Windows allows no more
_handlers: list[object] = []  # ctypes does not keep a callback alive


def stop_on_console_event(stop: threading.Event) -> None:
    """Python's signal handlers will not do: they wait for the main thread, and a closed window waits for nothing."""
    if sys.platform != "win32":
        return

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        stop.set()
        if event >= CTRL_CLOSE_EVENT:
            time.sleep(GRACE_S)  # the process is ended when this returns, so let it save and let go of keys first
        return True

    _handlers.append(handler)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to a closed pipe an invalid argument, as it does much else. So this tries another."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None:
        try:
            os.write(sys.stdout.fileno(), b"\n")
        except OSError:
            return True
    return False
