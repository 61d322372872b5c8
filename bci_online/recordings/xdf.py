"""LabRecorder's XDF files."""

import logging
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np
import pyxdf

from ..eeg.channels import listing
from ..eeg.units import declared_scale
from ..errors import InputError
from .markers import code_label
from .options import ReadOptions
from .recording import GAP, Event, Recording, numbered_channels

BREAK_S = 0.3  # a longer pause between time stamps is a gap; a shorter one is jitter


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    """Markers are placed by the samples' own time stamps, so a slow clock or a gap does not move them."""
    streams = [stream for stream in _load(path) if len(stream["time_stamps"])]
    eeg = _choose([stream for stream in streams if not _is_markers(stream)], path, options.stream)
    stamps, rate = np.maximum.accumulate(eeg["time_stamps"]), float(_field(eeg["info"], "nominal_srate"))
    signal = np.array(eeg["time_series"], float).T
    notes = []
    effective = float(eeg["info"]["effective_srate"])
    if effective > 0 and abs(effective / rate - 1) > 0.01:
        notes.append(f"The stream declares {rate:g} Hz and delivered {effective:.1f} Hz.")
        rate = rate if abs(effective / rate - 1) < 0.15 else round(effective)
    events = [Event(start / rate, 0.0, GAP) for start, _ in eeg["info"]["segments"][1:]]
    for stream in filter(_is_markers, streams):
        positions = np.interp(stream["time_stamps"], stamps, np.arange(len(stamps)), left=np.nan, right=np.nan)
        for position, (value, *_) in zip(positions, np.asarray(stream["time_series"]).tolist(), strict=True):
            if np.isfinite(position):
                events.append(Event(position / rate, 0.0, code_label(value)))
    described = (_child(_child(eeg["info"], "desc"), "channels").get("channel") or [])[: len(signal)]
    labels = [_field(channel, "label") for channel in described]
    labelled = len(labels) == len(signal) and all(labels)
    labels = labels if labelled else numbered_channels(len(signal))
    kinds = {label: _field(channel, "type").upper() for label, channel in zip(labels, described, strict=False)}
    left_out = {name: f"typed {kind}" for name, kind in kinds.items() if "EEG" in kinds.values() and kind != "EEG"}
    scale = declared_scale(_field(described[0], "unit")) if described else None
    if scale and options.unit is None:
        signal *= scale
    return Recording(path.name, signal, rate, labels, events, left_out, notes, labelled, unit_known=bool(scale))


def _load(path: Path) -> list[dict]:
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(10_000)
    logger.addHandler(log)
    propagates, logger.propagate = logger.propagate, False
    try:
        streams, _ = pyxdf.load_xdf(path, jitter_break_threshold_seconds=BREAK_S, jitter_break_threshold_samples=2)
    finally:
        logger.removeHandler(log)
        logger.propagate = propagates
    if any(record.levelno >= logging.ERROR for record in log.buffer):
        raise InputError(f"{path} is truncated or damaged. Copy it again, or export what is left of it as FIF.")
    return streams


def _choose(streams: list[dict], path: Path, name: str | None) -> dict:
    named = [stream for stream in streams if _field(stream["info"], "name") == name]
    typed = [stream for stream in streams if _field(stream["info"], "type").upper() == "EEG"]
    chosen = named if name else typed or streams
    if len(chosen) != 1:
        found = listing([repr(_field(stream["info"], "name")) for stream in streams]) or "none"
        raise InputError(f"{path} must hold one EEG stream; its signal streams are: {found}. Pick one with --stream.")
    return chosen[0]


def _is_markers(stream: dict) -> bool:
    info = stream["info"]
    return _field(info, "channel_format") == "string" or float(_field(info, "nominal_srate")) == 0


def _child(node: dict | None, name: str) -> dict:
    return ((node or {}).get(name) or [None])[0] or {}


def _field(node: dict | None, name: str) -> str:
    return str(_child(node, name) or "")
