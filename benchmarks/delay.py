"""The delay that comes from the method, not from computing it."""

import numpy as np
from scipy.signal import group_delay

from .common import report, simulated_model


def _filter_ms(sos: np.ndarray, frequency: float, rate: float) -> float:
    return 1000 * sum(group_delay((row[:3], row[3:]), [frequency], fs=rate)[1][0] for row in sos) / rate


def delays() -> None:
    """Of the default recipe at 250 Hz. A filter's is its group delay in the middle of its band."""
    model = simulated_model("default", 22, 250)
    (view, *bands), manifest = model.views, model.manifest
    for band, sos in zip(manifest.settings["tangent"]["bands"], [band.sos for band in bands], strict=True):
        report("delay of the {:g}-{:g} Hz filter".format(*band), f"{_filter_ms(sos, np.mean(band), model.rate):.0f} ms")
    beta = np.mean(manifest.settings["bursts"]["band"])
    kernels = 1000 * (view.kernels.shape[1] - 1) / 2 / model.rate
    limit = _filter_ms(view.sos, beta, model.rate)
    report("delay of the kernels", f"{kernels:.0f} ms, and {limit:.0f} ms for their band limit")
    report("mean age of a window's samples", f"{500 * manifest.timing.window_s:.0f} ms")
    report("mean wait for the next hop", f"{500 * manifest.timing.hop_s:.0f} ms")
    rule = manifest.commands
    report(
        f"evidence, from nothing to a threshold of {rule.threshold:g}",
        f"{-1000 * rule.smoothing_s * np.log(1 - rule.threshold):.0f} ms if every window is certain",
    )
