"""Events from a channel or column of codes."""

import re

import numpy as np

from ..tasks import code_label
from .recording import Event

_NAMES = re.compile(r"\s*(markers?|trig(ger)?s?|trg|events?|stim\w*|sti|cue|class|label|annotations?)(?![a-z])", re.I)


def is_marker_channel(label: str) -> bool:
    return bool(_NAMES.match(label))


def marker_events(codes: np.ndarray, rate: float) -> list[Event]:
    """One event for each run of a code, which is a number or text. Zero, NaN and empty text mean none."""
    if not len(codes):
        return []
    codes = np.nan_to_num(codes) if codes.dtype.kind == "f" else codes
    starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    lengths = np.diff(starts, append=len(codes))
    return [
        Event(start / rate, length / rate, code_label(code))
        for start, length, code in zip(starts.tolist(), lengths.tolist(), codes[starts].tolist(), strict=True)
        if code
    ]
