"""How this project compiles with numba."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from numba import njit
from numba.extending import is_jitted

# Everything that lets sums vectorise, but not the promise that no NaN or infinity occurs.
_FAST = {"contract", "reassoc", "nsz", "arcp"}


def compiled(function: Callable, **options: Any) -> Any:
    """Compile on first use, cached on disk if there is anywhere to write."""
    # These functions need neither C wrappers nor numba's rewrites of array expressions, and both are slow to compile.
    lean = {"no_cfunc_wrapper": True, "no_rewrites": True}
    options = dict[str, Any](cache=True, nogil=True, fastmath=_FAST, error_model="numpy", **lean) | options
    try:
        return njit(**options)(function)
    except RuntimeError:  # a read-only install and home
        return njit(**(options | {"cache": False}))(function)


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
    """As `inner`, and LLVM always puts it into its callers. numba's own inlining takes longer to compile."""
    # Not cached: two processes that compile it for different types at once could mix up their entries.
    return compiled(function, cache=False, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def finish_start_up() -> None:
    """Call it once everything is imported and compiled, before the first hop."""
    gc.collect()
    gc.freeze()  # a later full collection over all of that would hold up a hop
    sys.setswitchinterval(0.0005)  # a hop waits this long for each turn while another thread learns or draws


def awaits_caching(module: ModuleType) -> bool:
    """Whether a function of this module is yet to be compiled into a cache on disk."""
    own: list[Any] = [each for each in vars(module).values() if is_jitted(each) and each.__module__ == module.__name__]
    try:
        # Only numba knows when a cache is stale, and it has no public way to ask.
        return any(function.stats.cache_path and not function._cache._cache_file._load_index() for function in own)
    except (AttributeError, OSError):
        return False


@contextmanager
def helper_process(module: str, *arguments: str) -> Iterator[subprocess.Popen]:
    """Runs `python -m module` until the block ends."""
    quiet, command = subprocess.DEVNULL, [sys.executable, "-P", "-m", module, *arguments]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as child:
        try:
            yield child
        finally:
            child.kill()


def run_as_helper(compile_all: Callable[[], None]) -> None:
    """The main function of a `helper_process`. Compiling makes many objects, and tidying them would only take time."""
    gc.disable()
    compile_all()
    os._exit(0)
