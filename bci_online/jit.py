"""How this project compiles with numba."""

import gc
import inspect
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import njit
from numba.extending import is_jitted

# Everything that lets sums vectorise, but not the promise that no NaN or infinity occurs.
_FAST = {"contract", "reassoc", "nsz", "arcp"}


def compiled(function: Callable, **options: Any) -> Any:
    """Compile on first use, cached on disk if there is anywhere to write."""
    # Nothing takes these functions' C addresses, and their wrappers for that are slow to compile.
    options = dict[str, Any](nogil=True, fastmath=_FAST, error_model="numpy", no_cfunc_wrapper=True) | options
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


def inner(function: Callable) -> Any:
    """As `hot`, for a function that only compiled code calls. It compiles faster; a call from Python would crash."""
    return compiled(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Callable) -> Any:
    """A helper of the signal path that is compiled into its callers."""
    return njit(inline="always")(function)


def finish_start_up() -> None:
    """Call it once everything is imported and compiled, before the first hop."""
    gc.collect()
    gc.freeze()  # a later full collection over all of that would hold up a hop


def awaits_caching(module: ModuleType) -> bool:
    """Whether a function of this module is yet to be compiled into a cache on disk."""
    source = Path(inspect.getfile(module))
    for name, value in vars(module).items():
        if is_jitted(value) and value.__module__ == module.__name__ and (folder := value.stats.cache_path):
            indexes = Path(folder).glob(f"{source.stem}.{name}-*.nbi")
            if not any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes):
                return True
    return False
