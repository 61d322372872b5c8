"""Units as they are declared, and as the amplitude shows them to be."""

import math

from ..base.errors import InputError

TYPICAL_UV = 8.0  # 8-25 Hz RMS of scalp EEG, to within a factor of ten
PLAUSIBLE_UV = (0.05, 500.0)  # a file's declared unit is believed within this range
TOLERANCE = 8.0  # how far today's amplitude may be from the calibration's
_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3, "0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}
_WORDS = {"volt": "v", "micro": "u", "milli": "m", "nano": "n", "µ": "u", "μ": "u", " ": ""}


def declared_scale(unit: str) -> float | None:
    """Return the microvolts per count for a unit as a stream or file spells it; None if it is unknown."""
    text = unit.strip().lower().removesuffix("s")
    for word, letter in _WORDS.items():
        text = text.replace(word, letter)
    return _MICROVOLTS.get(text)


def chosen_scale(unit: str | float) -> float:
    """Return the microvolts per count for `--unit`, which is a unit's name or that number itself."""
    try:
        scale: float | None = float(unit)
    except ValueError:
        scale = declared_scale(str(unit))
    if scale is None or not 1e-12 <= scale <= 1e12:
        raise InputError(f"{unit!r} is no unit. Use V, mV, uV, nV or the microvolts per count, such as 0.02235.")
    return scale


def nearest_scale(measured: float, expected: float, step: float = 1000.0) -> float:
    """Return the power of `step` that brings the `measured` amplitude nearest to the `expected` one."""
    return float(step ** round(math.log(expected / measured, step)))


def fitting_scale(measured: float, expected: float, counts: bool) -> float | None:
    """Return the unit that explains an amplitude, or None. Only integer `counts` may be off by any power of ten."""
    if not 0 < measured < math.inf:
        return None
    scale = nearest_scale(measured, expected)
    error = abs(math.log(measured * scale / expected))
    if counts and error > math.log(5):
        return nearest_scale(measured, expected, 10.0)
    return scale if error <= math.log(TOLERANCE) else None


def unit_name(scale: float) -> str:
    """Return a scale in words."""
    names = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}
    return next((name for value, name in names.items() if math.isclose(value, scale)), f"steps of {scale:g} µV")
