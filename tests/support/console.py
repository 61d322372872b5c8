"""Ctrl-C, Ctrl-Break and a closing window, for a child process on Windows."""

import ctypes

import psutil

EVENTS = {"SIGINT": 0, "SIGTERM": 1, "SIGHUP": 2}  # in that order
ALL_ACCESS = 0x1FFFFF


def send_console_event(pid, name):
    """As the console does it: a new thread in each of the command's processes runs its handlers.

    `os.kill` needs a console that it shares with the child, cannot close it, and fails under Wine.
    """
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.OpenProcess.restype = kernel.CreateRemoteThread.restype = pointer = ctypes.c_void_p
    launcher = psutil.Process(pid)
    pythons = [each for each in [launcher, *launcher.children(recursive=True)] if each.name().startswith("python")]
    for python in pythons:
        process = pointer(kernel.OpenProcess(ALL_ACCESS, False, python.pid))
        thread = kernel.CreateRemoteThread(process, None, None, kernel.CtrlRoutine, pointer(EVENTS[name]), 0, None)
        kernel.CloseHandle(pointer(thread))
        kernel.CloseHandle(process)
