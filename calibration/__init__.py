"""Recordings in, model out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import calibrate
    from .estimators import BurstClassifier, BurstKernelFilter

__all__ = ["BurstClassifier", "BurstKernelFilter", "calibrate"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` does not wait for scikit-learn.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api" if name == "calibrate" else ".estimators", __name__), name)
