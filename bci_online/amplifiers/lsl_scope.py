"""Keeping LSL on this machine unless the user says otherwise."""

import configparser
import os
from pathlib import Path

from ..errors import InputError
from .liblsl import has_lsl

SCOPES = {
    "machine": """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
""",
    "network": """\
[multicast]
ResolveScope = site
[log]
level = -3
""",
}


def own_configuration() -> Path | None:
    """The user's LSL configuration, looked for where liblsl looks. A broken one is refused."""
    named = os.environ.get("LSLAPICFG")
    usual = [Path("lsl_api.cfg"), Path(os.path.expanduser("~/lsl_api/lsl_api.cfg")), Path("/etc/lsl_api/lsl_api.cfg")]
    path = Path(named) if named else next((path for path in usual if os.path.isfile(path)), None)
    if path:
        try:
            _parse(path.read_text("latin-1"))
        except (OSError, configparser.Error) as error:
            raise InputError(
                f"The LSL configuration {path} cannot be read ({str(error).splitlines()[0]}), and LSL would then "
                "search the whole network. Mend it, or remove it and LSLAPICFG."
            ) from error
    return path


def apply_scope(scope: str) -> str:
    """Configure liblsl, which must not have been used yet. Returns a sentence on where streams are looked for."""
    if not has_lsl():
        return ""
    if own := own_configuration():
        return f"Where LSL looks is set by {own}."
    import pylsl

    pylsl.set_config_content(SCOPES[scope])
    if scope == "network":
        return "The local network was searched."
    return "Only this machine is searched; use --lsl-scope network for an amplifier on another."


def confine(folder: Path) -> None:
    """Keep this process and its children on loopback. The user's ports and session stay, so their programs see it."""
    confined, own = _parse(SCOPES["machine"]), own_configuration()
    theirs = _parse(own.read_text("latin-1") if own else "")
    for section, name in (
        ("ports", "MulticastPort"),
        ("ports", "BasePort"),
        ("ports", "PortRange"),
        ("lab", "SessionID"),
    ):
        if theirs.has_option(section, name):
            confined[section][name] = theirs[section][name]
    with (folder / "lsl_api.cfg").open("w", encoding="latin-1") as file:
        confined.write(file)
    os.environ["LSLAPICFG"] = file.name


def _parse(text: str) -> configparser.ConfigParser:
    parser = configparser.ConfigParser(interpolation=None)
    parser.optionxform = str  # type: ignore[method-assign, assignment]  # liblsl's names are case-sensitive
    parser.read_string(text)
    return parser
