"""Channel names as labs spell them, and finding a model's channels among an input's."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ..base.errors import InputError

AT, ELSEWHERE = "@", "elsewhere"  # in the names that `placing` gives
_PREFIX = re.compile(r"^EEG[\s:_-]*(?=[A-Z])")
_REFERENCE = re.compile(r"[\s:_-]+(REF\d?|A1|A2|A1A2|A12|M1|M2|LE|RE|AR|AV|AVG|CAR|LM)$")
_SITE = re.compile(r"(FP|AF|FT|FC|TP|CP|PO|F|C|T|P|O|I)(Z|10|[1-9])")
_PAIR = re.compile(r"([A-Z]{1,3}(?:Z|\d+)H?)\.*(?:\s*[:/_–−-]\s*|\s+VS\.?\s+|\s*(?=[(\[]))(\S.*)")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}
_AUXILIARY = re.compile(
    r"EOG|EMG|ECG|EKG|TRIG|MARKER|COUNT|ACCEL|GYRO|BATTERY|TIMESTAMP|INDEX|PACKAGE|PACKET|VALIDATION|INTERPOLATED"
    r"|^(STI|STIM|STATUS|TRG|EVENTS?|ACC|AUX|MAG|GSR|EDA|PPG|RESP|TEMP|MISC|TIME|SAMPLE|ANALOG|DIGITAL|OTHER|NOT USED)"
    r"([XYZ]|[^A-Z].*)?$|^[XYZ](_DIR)?$"
)


def bare(label: str) -> str:
    """Return the label in upper case, without dots, an `EEG` before it or a usual reference after it."""
    return _REFERENCE.sub("", _PREFIX.sub("", label.strip().upper()).strip(". ")).strip(". ")


@lru_cache(maxsize=4096)
def canonical(label: str) -> str:
    """Return `C3` for `c3`, `C3..`, `EEG C3` or `C3-REF`. A label that names no electrode site is only trimmed."""
    name = bare(label)
    name = _OLD_NAMES.get(name, name)
    return name.replace("Z", "z").replace("FP", "Fp") if _SITE.fullmatch(name) else " ".join(label.split())


def site_name(name: str) -> str:
    """Return the 10-10 site that a name stands for: `C3` for `c3` or `D19@C3`, or nothing if there is none."""
    site = canonical(name.rpartition(AT)[2])
    return site if _SITE.fullmatch(site.upper()) else ""


def own_label(name: str) -> str:
    """Return what the amplifier calls the channel: `D19` for `D19@C3`."""
    label, _, place = name.rpartition(AT)
    return canonical(label if label and (place == ELSEWHERE or site_name(place)) else name)


def at_site(name: str, site: str | None) -> str:
    """Return the name of this channel if it is at that site, or at none."""
    label = own_label(name)
    if site is None:
        return label + AT + ELSEWHERE if site_name(label) else label
    return label if label == site else label + AT + site


def split_reference(label: str) -> tuple[str, str] | None:
    """Return the electrode and what it is measured against, for a label such as `EEG C3 - Pz`."""
    pair = _PAIR.fullmatch(bare(label))
    return (canonical(pair[1]), pair[2]) if pair else None


def key(label: str) -> str:
    """Return a key that is equal for two spellings of one channel, and for two caps' electrodes at one site."""
    return (site_name(label) or canonical(label)).casefold()


def is_auxiliary(label: str) -> bool:
    """Return whether the label names something that is not EEG, whatever type it was given."""
    return bool(_AUXILIARY.search(_PREFIX.sub("", label.strip().upper())))


def grid_position(label: str) -> tuple[int, int] | None:
    """Return the steps of the 10-10 system to the right of and in front of Cz, or None for another label."""
    site = _SITE.fullmatch(site_name(label).upper())
    if not site:
        return None
    number = 0 if site[2] == "Z" else int(site[2])
    return (number + 1) // 2 * (-1 if number % 2 else 1), _ROWS.get(site[1], -5)


def listing(labels: Sequence[str], most: int = 70) -> str:
    """Join labels for a message."""
    return ", ".join(labels[:most]) + (f" and {len(labels) - most} more" if len(labels) > most else "")


def find(label: str, offered: Sequence[str]) -> int | None:
    """Return the position of one channel. A name that occurs twice is refused, not guessed."""
    wanted = key(label)
    found = [index for index, name in enumerate(offered) if key(name) == wanted]
    if len(found) > 1:
        raise InputError(
            f"{len(found)} channels are called {label} ({listing([offered[i] for i in found])}). "
            "Give each channel its own name, in order, with --channels."
        )
    return found[0] if found else None


def find_typed(label: str, offered: Sequence[str]) -> int | None:
    """Find a name that the user gave. The amplifier's own label is tried first."""
    own, pair = [own_label(name) for name in offered], split_reference(label)
    searches = [(label, own)] * (AT not in label) + [(label, offered)] + ([(pair[0], own)] if pair else [])
    return next((index for search in searches if (index := find(*search)) is not None), None)


def positions(labels: Sequence[str], offered: Sequence[str]) -> list[int]:
    """Return the positions of channels that are known to be there, once each."""
    keys = [key(name) for name in offered]
    return [keys.index(key(label)) for label in labels]


def rename(labels: Sequence[str], names: Sequence[str] | None) -> list[str]:
    """Return the user's `names` in place of the first `labels`, or of those that are not auxiliary."""
    if names is None:
        return list(labels)
    eeg = [column for column, label in enumerate(labels) if not is_auxiliary(label)]
    if len(names) == len(eeg):
        given = dict(zip(eeg, names, strict=True))
        return [given.get(column, label) for column, label in enumerate(labels)]
    rest = labels[len(names) :]
    if len(names) > len(labels) or not all(map(is_auxiliary, rest)):
        others = f", or just the {len(eeg)} of EEG" if 0 < len(eeg) < len(labels) else ""
        raise InputError(
            f"--channels gives {len(names)} names for {len(labels)} channels. Name every one{others}, in order."
        )
    return [*names, *rest]


def name_hand_channels(labels: Sequence[str], chosen: dict[str, str | None]) -> list[str]:
    """Return `labels`, with each channel that is a value of `chosen` renamed to its key."""
    renamed = list(labels)
    for role, name in chosen.items():
        if name is not None:
            if (index := find_typed(name, labels)) is None:
                raise InputError(f"There is no channel {name}; there are {listing(labels)}. Check --c3 and --c4.")
            if any(AT in label for label in labels) and site_name(role):  # the user's word overrules the positions
                renamed = [at_site(label, None) if key(label) == key(role) else label for label in renamed]
                renamed[index] = role if AT in role else at_site(labels[index], role)
            else:
                renamed[index] = role
    return renamed
