"""The one clock of all live times: LSL's, or without LSL the system's steady clock, which LSL reads too."""

import time
from collections.abc import Callable

from .liblsl import has_lsl

local_clock: Callable[[], float] = time.perf_counter
if has_lsl():
    import pylsl

    local_clock = pylsl.local_clock
