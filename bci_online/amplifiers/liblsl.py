"""Whether LSL's compiled library is there. Some of pylsl's wheels lack it, and then pylsl cannot be imported."""

from functools import cache

from ..base.errors import InputError

CURE = (
    "Install liblsl 1.16 or newer, as with `conda install -c conda-forge liblsl`, or build it and name the file in "
    "PYLSL_LIB. BrainFlow boards (--amp brainflow) and files need no LSL."
)


@cache
def has_lsl() -> bool:
    try:
        import pylsl  # noqa: F401
    except (ImportError, RuntimeError, OSError, AttributeError):  # the last, from a library that is too old
        return False
    return True


def require_lsl(purpose: str) -> None:
    """Call it before importing a module that imports pylsl."""
    if not has_lsl():
        raise InputError(f"{purpose} needs LSL's library, which is missing or does not load on this system. {CURE}")
