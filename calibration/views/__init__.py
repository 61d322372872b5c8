"""Fitting views. The module NAME here fits the view `bci_online.views.NAME`, and defines `FITTER`."""

import pkgutil
from importlib import import_module

from bci_online.base.errors import InputError

from .fitter import Fitter


def fitter_class(kind: str) -> type[Fitter]:
    """Return the fitter that a recipe means by `kind`."""
    kinds = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "fitter"]
    if kind not in kinds:
        raise InputError(f"The setting views names {kind!r}, which is no view. Choose from {', '.join(kinds)}.")
    return import_module(f".{kind}", __name__).FITTER
