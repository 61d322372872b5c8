"""Finding LSL's compiled library. Some of pylsl's wheels lack it, and then pylsl cannot be imported."""

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..base.errors import InputError

CURE = (
    "On 64-bit Linux, run `pip install mne-lsl`, which carries one, and leave PYLSL_LIB unset. Or install liblsl 1.16 "
    "or newer, and name its file in PYLSL_LIB. Files need no LSL."
)


@cache
def has_lsl() -> bool:
    """Where pylsl finds no library, as on a Raspberry Pi, it gets mne-lsl's, unless the user has named one."""
    if _pylsl_loads():
        return True
    if "PYLSL_LIB" in os.environ or not (library := _library_of_mne_lsl()):
        return False
    os.environ["PYLSL_LIB"] = str(library)
    return _pylsl_loads()


def require_lsl(purpose: str) -> None:
    """Call it before importing a module that imports pylsl."""
    if not has_lsl():
        raise InputError(f"{purpose} needs LSL's library, which is missing or does not load on this system. {CURE}")


def _pylsl_loads() -> bool:
    try:
        import pylsl  # noqa: F401
    except (ImportError, RuntimeError, OSError, AttributeError):  # the last, from a library that is too old
        return False
    return True


def _library_of_mne_lsl() -> Path | None:
    package = find_spec("mne_lsl")  # importing it would import MNE
    return next(Path(package.origin).parent.glob("lsl/lib/liblsl*"), None) if package and package.origin else None
