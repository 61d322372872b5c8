"""Marker sources from channels or columns of codes."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..base.tasks import TaskSet, code_label, plain_label
from ..eeg.channels import grid_position
from .events import CueOptions, Event, MarkerSource

MOST_CODES = 64  # a column with more different values holds no cues, unless its name says so
FILLER = 0.9  # zeros in more of the samples than this are what lies between pulses
BIOSEMI_TRIGGER_BITS = 0xFFFF  # those above are the amplifier's status
_NAMES = re.compile(
    r"\s*(markers?|trig(ger)?s?|trg|events?|stim[a-z]*|sti|cues?|class(es)?|labels?|annotations?|condition)"
    r"(code|id|value|type|name)?(?![a-z])",
    re.I,
)
_COUNTER = re.compile(
    r"((trial|block|run|session|subject|frame)s?(id|n[or]|num(ber)?)?|n|id|seq|.*(index|idx|count|counter|time))"
)
_SEVERAL = re.compile(r"\s*[:;|]\s*")


def is_marker_channel(label: str) -> bool:
    return bool(_NAMES.match(label))


def is_counter(name: str) -> bool:
    """Return whether a channel or field has a name like `trial` or `MkIdx`, so that its numbers cue nothing."""
    return bool(_COUNTER.fullmatch(plain_label(name)))


def switch_label(name: str) -> str:
    """Return `left` for an on/off channel called `stim_left`."""
    return _NAMES.sub("", name, 1).strip(" _-.:")


def without_status(name: str, codes: np.ndarray) -> np.ndarray:
    return (codes.astype(np.int64) & BIOSEMI_TRIGGER_BITS).astype(float) if name == "Status" else codes


def looks_like_codes(values: np.ndarray) -> bool:
    """Return whether the values are a few whole numbers that change now and then."""
    head = values[:2000]
    if (head[1:] != head[:-1])[np.isfinite(head[1:])].sum() > len(head) / 4:  # spares a pass over each EEG channel
        return False
    values = np.nan_to_num(values)
    changed = values[1:][values[1:] != values[:-1]]
    whole = bool((changed == np.round(changed)).all())
    return whole and 0 < len(changed) <= len(values) / 10 and len(np.unique(changed)) <= MOST_CODES


def number_labels(values: np.ndarray, tasks: TaskSet, zero_share: float | None = None) -> np.ndarray:
    """Return a label for each value. NaN has none, nor has a code that a trigger port only passes through.

    Zero has one only if the user made it a cue and it is no filler. `zero_share` is its share of all samples so far.
    """
    codes, index = np.unique(values, return_inverse=True)
    zero_counts = tasks.cued_by("0") and (zero_share or (values == 0).mean()) <= FILLER
    labels = [code_label(code + 0) if np.isfinite(code) and (code or zero_counts) else "" for code in codes.tolist()]
    labelled = np.array(labels, object)[index]
    labelled[_unsettled(values)] = ""
    return labelled


def _unsettled(values: np.ndarray) -> np.ndarray:
    """Return the samples at which only some of a port's bits have changed yet, as the 1 in 0, 1, 3, 3."""
    changes = values[1:] != values[:-1]
    rows = np.flatnonzero(changes[:-1] & changes[1:] & (np.abs(values[1:-1]) >= 1)) + 1
    before, code, after = (np.clip(np.nan_to_num(values[rows + n]), -1, 2**31).astype(np.int64) for n in (-1, 0, 1))
    return rows[(code > 0) & (before >= 0) & (after >= 0) & ((code ^ before) & (code ^ after) == 0)]


def label_events(labels: np.ndarray, rate: float, tasks: TaskSet, cuts: Sequence[int] | np.ndarray = ()) -> list[Event]:
    """Return one event for each run of a label. A run also ends at each of the rows in `cuts`."""
    if not len(labels):
        return []
    starts = np.union1d(np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]]), cuts).astype(int)
    lengths = np.diff(starts, append=len(labels))
    parts = {label: split_codes(label, tasks) for label in set(labels[starts].tolist())}
    return [
        Event(start / rate, length / rate, part)
        for start, length, label in zip(starts.tolist(), lengths.tolist(), labels[starts].tolist(), strict=True)
        for part in parts[label]
    ]


def split_codes(label: str, tasks: TaskSet) -> list[str]:
    """OpenViBE writes the codes of one instant as `769:33282`. Words are split only to get at a cue."""
    parts = _SEVERAL.split(label)
    several = all(part.isdigit() for part in parts) or any(tasks.cued_by(part) for part in parts)
    return [part for part in (parts if several and not tasks.cued_by(label) else [label]) if part]


def joined_switches(sources: list[MarkerSource]) -> list[MarkerSource]:
    """If each task has an on/off column, such as `stim_left`, return one source with their names as labels."""
    labels = {source.name: switch_label(source.name) for source in sources}
    switches = [
        source
        for source in sources
        if {event.label.casefold() for event in source.events} in ({"1"}, {"true"}, {"true", "false"})
        and labels[source.name][:1].isalpha()
    ]
    if len(switches) < 2:
        return []
    events = [
        event._replace(label=labels[source.name])
        for source in switches
        for event in source.events
        if event.label.casefold() != "false"
    ]
    name = "+".join(source.name for source in switches)
    return [MarkerSource(name, f"{switches[0].kind}s", sorted(events), usual=False)]


def channel_sources(
    channels: Mapping[str, np.ndarray], triggers: Sequence[str], rate: float, options: CueOptions
) -> list[MarkerSource]:
    """Return a source for each channel that holds codes. `triggers` are those that the file types as such."""
    sources = []
    for name, values in channels.items():
        usual = (name in triggers or is_marker_channel(name)) and not is_counter(name)
        chosen = options.markers is not None and plain_label(name) == plain_label(options.markers)
        if grid_position(name) and not (usual or chosen):
            continue
        codes = values if name in triggers else whole_numbers(values)
        if codes is not None and (usual or chosen or looks_like_codes(codes)):
            events = label_events(number_labels(codes, options.tasks), rate, options.tasks)
            sources.append(MarkerSource(name, "channel", events, usual))
    return sources + joined_switches(sources)


def whole_numbers(values: np.ndarray) -> np.ndarray | None:
    """Return a trigger's codes, which may have been stored as a voltage, or None if they are not whole numbers."""
    values = np.nan_to_num(values)
    codes = values * 1e6 if np.abs(values).max(initial=0) < 0.5 else values
    return np.round(codes) if np.allclose(codes, np.round(codes), rtol=0, atol=0.1) else None
