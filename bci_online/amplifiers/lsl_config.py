"""Judging an `lsl_api.cfg` as liblsl does. At any error liblsl drops the whole file, and searches the network.

Its format is not that of configparser: only a `;` in the first column starts a comment, and sections may repeat.
"""

import ipaddress
import re

Settings = dict[str, str]  # by names such as "ports.BasePort"
BLANKS = " \t\r\n"
IPV6_MODES = ("allow", "allowed", "disable", "disabled", "force", "forced")
SCOPE_NAMES = ("machine", "link", "site", "organization", "global")  # each includes those before it
LOG_LEVELS = range(-3, 10)
COMMENT_RULE = "a comment needs a line of its own that starts with ;"


def parse(text: str) -> Settings:
    """Return the settings, or raise a ValueError that says what liblsl would reject."""
    settings: Settings = {}
    prefix = ""
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(";") or not line.strip(BLANKS):
            continue
        if line.startswith("["):
            if "]" not in line:
                raise ValueError(f"line {number} lacks its ]")
            prefix = line[1 : line.index("]")] + "."
            continue
        name, equals, value = (part.strip(BLANKS) for part in line.partition("="))
        if not (name and equals):
            raise ValueError(f"line {number} is neither [section] nor name = value; {COMMENT_RULE}")
        if not value:
            raise ValueError(f"line {number} gives {name} no value")
        if prefix + name in settings:
            raise ValueError(f"line {number} sets {name} a second time")
        settings[prefix + name] = value
    _check_values(settings)
    return settings


def write(settings: Settings) -> str:
    sections: dict[str, str] = {}
    for key, value in settings.items():
        section, _, name = key.partition(".")
        sections[section] = sections.get(section, "") + f"{name} = {value}\n"
    return "".join(f"[{section}]\n{lines}" for section, lines in sections.items())


def _check_values(settings: Settings) -> None:
    level = re.match(r"[-+]?[0-9]+", settings.get("log.level", ""))  # liblsl ignores what follows a number
    if level and int(level[0]) not in LOG_LEVELS:
        raise ValueError("level must be from -3 to 9")
    for key, allowed in (("ports.IPv6", IPV6_MODES), ("multicast.ResolveScope", SCOPE_NAMES)):
        if key in settings and settings[key] not in allowed:
            raise ValueError(f"{settings[key]!r} is none of {', '.join(allowed)}; {COMMENT_RULE}")
    for key in ("multicast.AddressesOverride", "multicast.Interfaces"):
        # liblsl takes such a value for an empty list, which lifts the limit that the user meant to set.
        if key in settings and not _is_list(settings[key]):
            raise ValueError(f"{settings[key]!r} is not a list in braces; {COMMENT_RULE}")
    for address in _addresses_in_use(settings):
        ipaddress.ip_address(address)


def _addresses_in_use(settings: Settings) -> list[str]:
    scopes = SCOPE_NAMES[: SCOPE_NAMES.index(settings.get("multicast.ResolveScope", "site")) + 1]
    groups = [address for scope in scopes for address in _items(settings, f"multicast.{scope.title()}Addresses")]
    if "link" in scopes and "multicast.IPv6MulticastGroup" in settings:
        groups.append(f"FF02:{settings['multicast.IPv6MulticastGroup']}")
    return (_items(settings, "multicast.AddressesOverride") or groups) + _items(settings, "multicast.Interfaces")


def _is_list(value: str) -> bool:
    return value.startswith("{") and value.endswith("}")


def _items(settings: Settings, key: str) -> list[str]:
    value = settings.get(key, "")
    return [item.strip() for item in value[1:-1].split(",") if item.strip()] if _is_list(value) else []
