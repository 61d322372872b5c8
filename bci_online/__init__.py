"""A real-time motor-imagery decoder. Calibration is in `bci_online.calibration`."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .base.errors import InputError
    from .client import choose, control, decide, subscribe, write
    from .decoding.decoder import Decoder
    from .model.bundle import load_model, save_model
    from .model.model import Model
    from .starter.model import starter_model

__version__ = "0.4.0"
__all__ = [
    "Decoder",
    "InputError",
    "Model",
    "choose",
    "control",
    "decide",
    "load_model",
    "save_model",
    "starter_model",
    "subscribe",
    "write",
]

# In a ZIP or a clone without symbolic links, calibration/, configs/ and tools/ lie only beside this folder.
if not os.path.isdir(os.path.join(__path__[0], "configs")):
    __path__.append(os.path.dirname(__path__[0]))

# Loaded on first use, so that a subscriber or `--help` does not wait for numba.
_HOMES = {
    "Decoder": ".decoding.decoder",
    "InputError": ".base.errors",
    "Model": ".model.model",
    "choose": ".client",
    "control": ".client",
    "decide": ".client",
    "load_model": ".model.bundle",
    "save_model": ".model.bundle",
    "starter_model": ".starter.model",
    "subscribe": ".client",
    "write": ".client",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
