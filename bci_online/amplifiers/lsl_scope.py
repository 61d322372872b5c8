"""Keeping LSL on this machine unless the user says otherwise."""

import atexit
import os
import tempfile
from pathlib import Path

from ..base.errors import InputError
from . import lsl_config
from .liblsl import has_lsl

SCOPES = {
    "machine": {
        "ports.IPv6": "disable",
        "multicast.ResolveScope": "machine",
        "multicast.MachineAddresses": "{127.0.0.1}",
        "multicast.ListenAddress": "127.0.0.1",
        "multicast.Interfaces": "{127.0.0.1}",
        "lab.KnownPeers": "{127.0.0.1}",  # on loopback, the shared discovery port reaches only one outlet
        "log.level": "-3",
    },
    "network": {"multicast.ResolveScope": "site", "log.level": "-3"},
}
KEPT_WHEN_CONFINED = ("ports.MulticastPort", "ports.BasePort", "ports.PortRange", "lab.SessionID")


def own_configuration() -> Path | None:
    """Look for the user's LSL configuration where liblsl does, and refuse one that liblsl would reject."""
    named = os.environ.get("LSLAPICFG")
    home = os.environ.get("HOME") or os.path.expanduser("~")  # liblsl prefers HOME on Windows too
    usual = [Path("lsl_api.cfg"), Path(home, "lsl_api/lsl_api.cfg"), Path("/etc/lsl_api/lsl_api.cfg")]
    path = Path(named) if named else next((path for path in usual if os.path.isfile(path)), None)
    if path:
        _read(path)
    return path


def apply_scope(scope: str) -> str:
    """Configure liblsl, which must not have been used yet. Returns a sentence on where streams are looked for."""
    if not has_lsl():
        return ""
    if own := own_configuration():
        return f"Where LSL looks is set by {own}."
    import pylsl

    try:
        pylsl.set_config_content(lsl_config.write(SCOPES[scope]))
    except NotImplementedError:  # a liblsl older than 1.17.7 reads only files
        folder = tempfile.TemporaryDirectory()
        atexit.register(folder.cleanup)
        _use_file(Path(folder.name), SCOPES[scope])
    if scope == "network":
        return "The local network was searched."
    return "Only this machine is searched; use --lsl-scope network for an amplifier on another."


def confine(folder: Path) -> None:
    """Keep this process and its children on loopback. The user's ports and session stay, so their programs see it."""
    own = own_configuration()
    theirs = _read(own) if own else {}
    kept = {key: theirs[key] for key in KEPT_WHEN_CONFINED if key in theirs}
    _use_file(folder, SCOPES["machine"] | kept)


def _use_file(folder: Path, settings: lsl_config.Settings) -> None:
    path = folder / "lsl_api.cfg"
    path.write_text(lsl_config.write(settings), "latin-1")
    os.environ["LSLAPICFG"] = str(path)


def _read(path: Path) -> lsl_config.Settings:
    try:
        content = path.read_bytes()
        if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
            raise ValueError("it starts with a byte order mark; save it as plain ASCII")
        return lsl_config.parse(content.decode("latin-1"))
    except (OSError, ValueError) as error:
        raise InputError(
            f"The LSL configuration {path} cannot be read ({error}), and LSL would then "
            "search the whole network. Mend it, or remove it and LSLAPICFG."
        ) from error
