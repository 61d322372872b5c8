"""Ctrl-C, Ctrl-Break and a closing window, for a child process on Windows."""

import ctypes

import psutil

EVENTS = {"SIGINT": 0, "SIGTERM": 1, "SIGHUP": 2}  # in that order
ALL_ACCESS = 0x1FFFFF
HANDLER_MS = 5000


def send_console_event(pid, name):
    """As the console does it: in each of the command's processes, youngest first, a new thread runs the handlers.

    `os.kill` needs a console that it shares with the child, cannot close it, and fails under Wine.
    """
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.OpenProcess.restype = kernel.CreateRemoteThread.restype = pointer = ctypes.c_void_p
    launcher = psutil.Process(pid)
    for each in reversed([launcher, *launcher.children(recursive=True)]):
        process = pointer(kernel.OpenProcess(ALL_ACCESS, False, each.pid))
        thread = pointer(
            kernel.CreateRemoteThread(process, None, None, kernel.CtrlRoutine, pointer(EVENTS[name]), 0, None)
        )
        kernel.WaitForSingleObject(thread, HANDLER_MS)
        kernel.CloseHandle(thread)
        kernel.CloseHandle(process)
