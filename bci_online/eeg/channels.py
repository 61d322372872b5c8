"""Channel names as labs spell them, and finding a model's channels among an input's."""

import re
from collections.abc import Sequence

from ..base.errors import InputError

_PREFIX = re.compile(r"^EEG[\s:_-]*(?=[A-Z])")
_REFERENCE = re.compile(r"[\s:_-]+(REF\d?|A1|A2|A1A2|A12|M1|M2|LE|RE|AR|AV|AVG|CAR|LM)$")
_SITE = re.compile(r"(FP|AF|FT|FC|TP|CP|PO|F|C|T|P|O|I)(Z|10|[1-9])")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}
_AUXILIARY = re.compile(
    r"EOG|EMG|ECG|EKG|TRIG|MARKER|COUNT|ACCEL|GYRO|BATTERY|TIMESTAMP|INDEX|PACKAGE|PACKET|VALIDATION|INTERPOLATED"
    r"|^(STI|STIM|STATUS|TRG|EVENTS?|ACC|AUX|MAG|GSR|EDA|PPG|RESP|TEMP|MISC|TIME|SAMPLE|ANALOG|DIGITAL|OTHER|NOT USED)"
    r"([XYZ]|[^A-Z].*)?$|^[XYZ](_DIR)?$"
)


def canonical(label: str) -> str:
    """`C3` for `c3`, `C3..`, `EEG C3` or `C3-REF`. A label that names no electrode site is only trimmed."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", label.strip().upper()).strip(". ")).strip(". ")
    bare = _OLD_NAMES.get(bare, bare)
    return bare.replace("Z", "z").replace("FP", "Fp") if _SITE.fullmatch(bare) else " ".join(label.split())


def key(label: str) -> str:
    """Equal for two spellings of one channel."""
    return canonical(label).casefold()


def is_auxiliary(label: str) -> bool:
    """Whether the label names something that is not EEG, whatever type it was given."""
    return bool(_AUXILIARY.search(_PREFIX.sub("", label.strip().upper())))


def grid_position(label: str) -> tuple[int, int] | None:
    """Steps of the 10-10 system to the right of and in front of Cz, or None for another label."""
    site = _SITE.fullmatch(canonical(label).upper())
    if not site:
        return None
    number = 0 if site[2] == "Z" else int(site[2])
    return (number + 1) // 2 * (-1 if number % 2 else 1), _ROWS.get(site[1], -5)


def listing(labels: Sequence[str], most: int = 70) -> str:
    """Labels for a message."""
    return ", ".join(labels[:most]) + (f" and {len(labels) - most} more" if len(labels) > most else "")


def find(label: str, offered: Sequence[str]) -> int | None:
    """The position of one channel. A name that occurs twice is refused, not guessed."""
    wanted = key(label)
    found = [index for index, name in enumerate(offered) if key(name) == wanted]
    if len(found) > 1:
        raise InputError(
            f"{len(found)} channels are called {label} ({listing([offered[i] for i in found])}). "
            "Give each channel its own name, in order, with --channels."
        )
    return found[0] if found else None


def positions(labels: Sequence[str], offered: Sequence[str]) -> list[int]:
    """Of channels that are known to be there, once each."""
    keys = [key(name) for name in offered]
    return [keys.index(key(label)) for label in labels]


def rename(labels: Sequence[str], names: Sequence[str] | None) -> list[str]:
    """The user's `names` in place of the first `labels`; only auxiliary channels may stay unnamed."""
    if names is None:
        return list(labels)
    rest = labels[len(names) :]
    if len(names) > len(labels) or not all(map(is_auxiliary, rest)):
        raise InputError(f"--channels gives {len(names)} names for {len(labels)} channels. Name every one, in order.")
    return [*names, *rest]


def name_hand_channels(labels: Sequence[str], chosen: dict[str, str | None]) -> list[str]:
    """`labels`, with each channel that is a value of `chosen` renamed to its key."""
    renamed = list(labels)
    for role, name in chosen.items():
        if name is not None:
            if (index := find(name, labels)) is None:
                raise InputError(f"There is no channel {name}; there are {listing(labels)}. Check --c3 and --c4.")
            renamed[index] = role
    return renamed
