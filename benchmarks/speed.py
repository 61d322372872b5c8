"""Every speed figure, each beside its alternatives on the same simulated data and model.

python -m benchmarks.speed [PART...]
"""

import os
import sys
import tempfile
from pathlib import Path

from bci_online.amplifiers.lsl_scope import confine


def main() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # as the commands do, and for the peers too
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        confine(folder)
        from . import commands, crowded, delay, hop, live, offline

        parts = {
            "paper": hop.paper,
            "default": hop.default,
            "learning": hop.learning,
            "channels": hop.scaling,
            "code": hop.generated_code,
            "latency": lambda: live.latency(folder),
            "busy": lambda: crowded.busy_latency(folder),
            "flood": lambda: crowded.flooded_latency(folder),
            "eight": lambda: crowded.many_daemons(folder),
            "start": lambda: live.start_up(folder),
            "footprint": lambda: live.footprint(folder),
            "bursts": offline.bursts,
            "calibration": lambda: offline.calibration(folder),
            "short": lambda: offline.short_calibration(folder),
            "growth": lambda: offline.growth(folder),
            "commands": lambda: commands.commands(folder),
            "delay": delay.delays,
        }
        if not set(sys.argv[1:]) <= set(parts):
            raise SystemExit(f"{__doc__}\nParts: {', '.join(parts)}")
        for part in sys.argv[1:] or parts:
            parts[part]()


if __name__ == "__main__":
    main()
