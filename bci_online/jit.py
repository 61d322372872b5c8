"""How this project compiles with numba."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Everything that lets sums vectorise, but not the promise that no NaN or infinity occurs.
_FAST = {"contract", "reassoc", "nsz", "arcp"}


def compiled(function: Callable, **options: Any) -> Any:
    """Compile on first use, cached on disk if there is anywhere to write."""
    options = dict[str, Any](nogil=True, fastmath=_FAST, error_model="numpy") | options
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install and home
        return njit(**options)(function)


def hot(function: Callable) -> Any:
    """For the signal path. Without numba's memory runtime, code that allocates an array does not compile."""
    return compiled(function, nogil=False, _nrt=False)


def hot_and_long(function: Callable) -> Any:
    """As `hot`, for a call long enough to let other threads run meanwhile."""
    return compiled(function, _nrt=False)


def inlined(function: Callable) -> Any:
    """A helper of the signal path that is compiled into its callers."""
    return njit(inline="always")(function)
