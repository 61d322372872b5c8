"""LabRecorder's XDF files."""

import itertools
import logging
from collections import defaultdict
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np
import pyxdf

from ...base.errors import InputError
from ...cues.codes import channel_sources, looks_like_codes, number_labels
from ...cues.streams import MARKER_TYPES, MarkerReader, is_marker_stream, is_own, stream_source
from ...eeg.channels import is_auxiliary, listing
from ...eeg.units import declared_scale
from ..options import ReadOptions
from ..recording import Event, MarkerSource, Recording, numbered_channels
from ..timing.repeats import remove_repeats
from ..timing.timebase import Clock, StatedRate, TimeBase, work_out

# What `bci-serve` sends: its answers, which must never be learnt from as if they were the cues.
OWN_STREAMS, OWN_SOURCE = ("bci-commands", "bci-scores"), "bci-online-output"
REGULAR_S = 0.5


class _Stream:
    """One of pyxdf's streams, with at least one sample. `labelled` says whether the `labels` are its own."""

    def __init__(self, loaded: dict) -> None:
        info = loaded["info"]
        self.values, self.stamps = np.asarray(loaded["time_series"]), loaded["time_stamps"]
        self.name, self.type = _field(info, "name"), _field(info, "type").upper()
        self.rate = float(_field(info, "nominal_srate"))
        self.is_output = self.name in OWN_STREAMS or _field(info, "source_id").startswith(OWN_SOURCE)
        self.is_markers = is_marker_stream(self.type, _field(info, "channel_format") == "string", self.rate)
        count = self.values.shape[1]
        self.described = (_child(_child(info, "desc"), "channels").get("channel") or [])[:count]
        labels = [_field(channel, "label") for channel in self.described]
        self.labelled = len(labels) == count and all(labels)
        self.labels = labels if self.labelled else numbered_channels(count)


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    """Markers are placed by the samples' own time stamps, so a slow clock or a gap does not move them."""
    loaded_streams, is_damaged = _load(path)
    recorded = [_Stream(loaded) for loaded in loaded_streams if len(loaded["time_stamps"])]
    streams = [stream for stream in recorded if not stream.is_output]
    if is_damaged and all(stream.is_markers for stream in streams):
        raise InputError(f"{path} is truncated or damaged, and no signal is left in it. Copy it again.")
    eeg = _choose([stream for stream in streams if not stream.is_markers], path, options.stream)
    signal, stamps, base = _samples(eeg, path, options)
    if is_damaged:
        base.notes.append("The file is truncated or damaged, as when its recorder dies. All that is left is read.")
    if len(streams) < len(recorded):
        base.notes.append("The commands that bci-serve sent are in the file; they are no cues, and are ignored.")

    labels, described = eeg.labels, eeg.described
    kinds = {label: _field(channel, "type").upper() for label, channel in zip(labels, described, strict=False)}
    left_out = {name: f"typed {kind}" for name, kind in kinds.items() if "EEG" in kinds.values() and kind != "EEG"}
    amplifiers = [stream.name for stream in streams if stream.type == "EEG"]
    sources = [
        _placed(replace(source, own=is_own(stream.name, eeg.name, amplifiers)), stamps, base)
        for stream in streams
        if stream is not eeg
        for source in _stream_sources(stream, options)
    ]
    triggers = [label for label, kind in kinds.items() if kind in MARKER_TYPES]
    channels = channel_sources(dict(zip(labels, signal, strict=True)), triggers, base.rate, options)
    sources += [replace(source, own=source.usual or None) for source in channels]
    units = (
        _field(channel, "unit") for label, channel in zip(labels, described, strict=False) if label not in left_out
    )
    scale = declared_scale(next(units, ""))
    if scale and options.unit is None:
        signal *= scale
    events = base.gap_events()
    recording = Recording(path.name, signal, base.rate, labels, events, left_out, base.notes, eeg.labelled, bool(scale))
    recording.sources, recording.positions = sources, dict(zip(labels, map(_location, described), strict=False))
    return recording


def _load(path: Path) -> tuple[list[dict], bool]:
    """Return pyxdf's streams, and whether it had to skip a part of the file."""
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(10_000)
    logger.addHandler(log)
    propagates, logger.propagate = logger.propagate, False
    try:
        # Its smoothing would spread lost samples over the whole stream.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        logger.removeHandler(log)
        logger.propagate = propagates
    return streams, any(record.levelno >= logging.ERROR for record in log.buffer)


def _choose(streams: list[_Stream], path: Path, name: str | None) -> _Stream:
    named = [stream for stream in streams if stream.name == name]
    typed = [stream for stream in streams if stream.type == "EEG"]
    chosen = named if name else typed or streams
    if len(chosen) != 1:
        found = listing([repr(stream.name) for stream in streams]) or "none"
        raise InputError(f"{path} must hold one EEG stream; its signal streams are: {found}. Pick one with --stream.")
    return chosen[0]


def _samples(eeg: _Stream, path: Path, options: ReadOptions) -> tuple[np.ndarray, np.ndarray, TimeBase]:
    """Return the signal, (channels, samples), each sample's time on the streams' clock, and the time base."""
    signal, declared = eeg.values.astype(float).T, eeg.rate or None
    stated = StatedRate(None if declared else options.rate, declared)
    clock = Clock("the stream's clock", eeg.stamps)
    channels = [row for row, label in zip(signal, eeg.labels, strict=True) if not is_auxiliary(label)]
    cleaned = remove_repeats(str(path), channels, clock, declared or options.rate)
    if cleaned.original is not None:
        signal = signal[:, np.unique(cleaned.original)]
    clock = cleaned.clock or clock
    base = work_out(str(path), signal.shape[1], clock, stated, trust_clock=True)
    base.notes += cleaned.notes
    if declared and options.rate and options.rate != base.rate:
        base.notes.append(f"--rate is not used: the stream states {declared:g} Hz.")
    return signal, _smoothed(clock.times, base), base


def _smoothed(stamps: np.ndarray, base: TimeBase) -> np.ndarray:
    """Remove the stamps' jitter with a straight line from each gap to the next, unless samples are lost."""
    smooth = stamps.copy()
    for start, stop in itertools.pairwise([0, *base.gaps.tolist(), len(stamps)]):
        if stop - start > 2 and not base.lost:
            rows = np.arange(stop - start)
            smooth[start:stop] = stamps[start] + np.polyval(
                np.polyfit(rows, stamps[start:stop] - stamps[start], 1), rows
            )
    return np.maximum.accumulate(smooth)


def _stream_sources(stream: _Stream, options: ReadOptions) -> list[MarkerSource]:
    """Return a source for each channel or field that holds markers. Onsets are still time stamps."""
    values, stamps = stream.values, stream.stamps
    # Many marker streams declare a rate, and yet send only when something happens.
    is_regular = stream.rate > 0 and len(stamps) > 1 and np.median(np.diff(stamps)) < REGULAR_S
    if is_regular and values.dtype.kind in "fi":
        return _regular_sources(stream, options)
    durations = np.zeros(len(stamps))
    if is_regular:
        starts = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)])
        values, stamps, durations = values[starts], stamps[starts], np.diff(stamps[starts], append=stamps[-1])
    reader, found = MarkerReader(stream.name, stream.labels, options.tasks), defaultdict(list)
    for stamp, duration, row in zip(stamps.tolist(), durations.tolist(), values.tolist(), strict=True):
        for name, label in reader.read(row):
            found[name].append(Event(stamp, duration, label))
    sources = [stream_source(name, events) for name, events in found.items()]
    return [replace(source, usual=source.usual and stream.is_markers) for source in sources]


def _regular_sources(stream: _Stream, options: ReadOptions) -> list[MarkerSource]:
    """A regular stream repeats its code, or a filler, with every sample."""
    stamps, sources = stream.stamps, []
    for index, column in enumerate(stream.values.T):
        if (usual := stream.is_markers and index == 0) or looks_like_codes(column):
            labels = number_labels(column.astype(float), options.tasks)
            starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
            spans = zip(stamps[starts].tolist(), np.diff(stamps[starts], append=stamps[-1]).tolist(), strict=True)
            events = [Event(*span, str(label)) for span, label in zip(spans, labels[starts], strict=True) if label]
            name = stream.name if index == 0 else f"{stream.name}/{stream.labels[index]}"
            sources.append(MarkerSource(name, "stream", events, usual))
    return sources


def _placed(source: MarkerSource, stamps: np.ndarray, base: TimeBase) -> MarkerSource:
    """Turn the source's time stamps into seconds of signal."""
    onsets = np.array([event.onset for event in source.events])
    slack = 1 / base.rate
    inside = (onsets >= stamps[0] - slack) & (onsets <= stamps[-1] + slack)
    if len(onsets) and not inside.any():
        apart = min(abs(onsets[0] - stamps[-1]), abs(onsets[-1] - stamps[0]))
        source.problem = (
            f"the markers of {source} are stamped {apart:,.0f} s away from the EEG, so one of the two is on another "
            "clock. Have both senders stamp with LSL's local_clock(), or subtract the offset and save the file as FIF."
        )
        return source
    positions = np.interp(onsets, stamps, np.arange(len(stamps)))
    # A marker within a hole goes to the last sample before it, where no trial can begin.
    in_hole = np.isin(np.ceil(positions), base.holes) & (positions % 1 > 0) & (positions % 1 < 0.99)
    positions[in_hole] = np.floor(positions[in_hole])
    placed = zip(source.events, (positions / base.rate).tolist(), inside, strict=True)
    source.events = [event._replace(onset=onset) for event, onset, is_inside in placed if is_inside]
    if source.usual and not inside.all():
        base.notes.append(f"Markers of {source} that lie outside the signal were skipped: {(~inside).sum()}.")
    return source


def _location(channel: dict) -> list[float] | None:
    try:
        return [float(_field(_child(channel, "location"), axis)) for axis in "XYZ"]
    except ValueError:
        return None


def _child(node: dict | None, name: str) -> dict:
    return ((node or {}).get(name) or [None])[0] or {}


def _field(node: dict | None, name: str) -> str:
    return str(_child(node, name) or "")
