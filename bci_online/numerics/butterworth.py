"""Band-pass design for the daemon, which does without scipy.signal: its import takes a second and 40 MB."""

import numpy as np


def band_pass_sections(low: float, high: float, rate: float, order: int, tilt: int = 0) -> np.ndarray:
    """A Butterworth band-pass as `order` second-order sections, with the response of `scipy.signal.butter`.

    Each step of `tilt`, up to `order`, makes the gain rise by 6 dB an octave. It stays 1 in the middle of the band.
    """
    edges = np.tan(np.pi * np.array([low, high]) / rate)  # pre-warped for the bilinear transform
    width, centre = edges[1] - edges[0], np.sqrt(edges.prod())
    low_pass_poles = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order)) * width / 2
    spread = np.sqrt(low_pass_poles**2 - centre**2)
    analogue = np.concatenate([low_pass_poles + spread, low_pass_poles - spread])
    poles = (1 + analogue) / (1 - analogue)
    pairs = [(pole, pole.conjugate()) for pole in poles if pole.imag > 1e-9]
    real = poles[np.abs(poles.imag) <= 1e-9]  # a wide band of odd order has two
    pairs += list(zip(real[::2], real[1::2], strict=True))
    sections = np.array([[1, 0, -1, 1, -(first + second).real, (first * second).real] for first, second in pairs])
    sections[:tilt, :3] = [1, -2, 1]  # a zero moves from the highest frequency to the lowest
    delays = np.exp(-2j * np.arctan(centre) * np.arange(3))
    sections[:, :3] /= np.abs(sections[:, :3] @ delays / (sections[:, 3:] @ delays))[:, None]
    return sections
