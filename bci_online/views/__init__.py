"""Views: the ways to turn a window of EEG into features. Each module here that defines `VIEW` is one kind."""

import pkgutil
from importlib import import_module

from ..base.errors import InputError
from .view import Stream, View

__all__ = ["Stream", "View", "view_class"]


def view_class(kind: str) -> type[View]:
    """The class that a bundle means by `kind`."""
    if kind in [module.name for module in pkgutil.iter_modules(__path__)]:
        module = import_module(f".{kind}", __name__)
        if hasattr(module, "VIEW"):
            return module.VIEW
    raise InputError(f"it has a view of the kind {kind!r}, which this release lacks. Upgrade bci-online.")
