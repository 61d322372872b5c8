"""A table of text as a Recording."""

import itertools
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.tasks import TaskSet
from ...cues.codes import joined_switches, label_events, number_labels
from ...eeg.channels import is_auxiliary, listing
from ..formats.sidecars import add_emotiv_markers
from ..options import ReadOptions
from ..recording import Event, MarkerSource, Recording
from ..timing.clock import skipped_samples
from ..timing.repeats import remove_repeats
from ..timing.timebase import Clock, StatedRate, TimeBase, work_out
from .cells import Column, Table, read_cells
from .names import name_columns
from .roles import Roles, assign_roles, read_clock

SHORTEST_TRIAL_S = 1.5  # a column that counts shorter epochs counts packets


def read_table(path: Path, options: ReadOptions) -> Recording:
    """Read one row a sample. Titles, the separator, the decimal mark and the vendor are found from the file."""
    table = read_cells(path)
    layout, names, labelled = name_columns(table, path, len(options.channels or ()))
    roles = assign_roles(table, names, layout, options.markers, str(path))
    if not roles.signal:
        raise InputError(f"{path} has no column of EEG among {listing(names, 20)}. Export the raw signal.")
    notes = [f"The columns are read as {layout.name} writes them."] if layout.name else []
    labels = {index: _labels(table.columns[index], options.tasks) for index in roles.markers + roles.codes}
    varying = [index for index, held in labels.items() if (held != held[0]).any()]  # listed as markers instead
    skipped = list(
        dict.fromkeys(names[index] or f"column {index + 1}" for index in roles.skipped if index not in varying)
    )
    if skipped and not layout.columns:
        notes.append(f"Columns that hold no EEG were skipped: {listing(skipped, 12)}.")
    if layout.event_rows:
        has_samples = np.isfinite(table.columns[next(iter(roles.signal))].numbers)
        sampled = np.flatnonzero(has_samples)
        _merge_rows(
            table, labels, sampled[np.searchsorted(sampled, np.arange(len(has_samples))).clip(max=len(sampled) - 1)]
        )
    stated = StatedRate(options.rate, roles.rate, layout.rate)
    base, clock = _time_base(table, names, roles, labels, stated, str(path))

    sources, events = [], base.gap_events()
    for index, held in labels.items():
        trials = [table.columns[column] for column in roles.trials if column != index]
        cuts = _trial_starts(held, trials, base)
        marked = _from_time_zero(label_events(held, base.rate, options.tasks, cuts), clock, base)
        sources.append(MarkerSource(names[index], "column", marked, usual=index in roles.markers))
    signal = np.empty((len(roles.signal), len(table.lines)))
    for row, index in enumerate(roles.signal):
        signal[row] = table.columns[index].numbers
        table.columns[index].numbers = signal[row]  # frees the column, so that the samples are not held twice
    if roles.scale and options.unit is None:
        signal *= roles.scale
    recording = Recording(
        path.name,
        signal,
        base.rate,
        list(roles.signal.values()),
        events,
        {
            name: "not EEG, by its name"
            for index, name in roles.signal.items()
            if index in roles.counters + roles.trials
        },
        notes + base.notes,
        labelled,
        unit_known=roles.scale is not None,
        sources=sources + joined_switches(sources),
    )
    add_emotiv_markers(recording, path, clock.times if clock else None)
    return recording


def _labels(column: Column, tasks: TaskSet) -> np.ndarray:
    labels = number_labels(column.numbers, tasks)
    labels[column.text_rows] = column.texts
    # Zero is the filler between markers only if it fills most of the rows. Otherwise it is a class.
    zeros = column.numbers == 0
    if 0 < zeros.mean() < 0.4 and (labels[~zeros] != "").all() and len(set(labels[~zeros].tolist())) > 1:
        labels[zeros] = "0"
    return labels


def _merge_rows(table: Table, labels: dict[int, np.ndarray], target: np.ndarray) -> None:
    """Keep the rows that are their own `target`. Each of the others gives that row its markers, if it has none."""
    is_kept = target == np.arange(len(target))
    rows = np.flatnonzero(is_kept)
    for index, held in labels.items():
        moved = np.flatnonzero(~is_kept & (held != "") & (held[target] == ""))
        held[target[moved]] = held[moved]
        labels[index] = held[rows]
    table.keep(rows)


def _time_base(
    table: Table, names: list[str], roles: Roles, labels: dict[int, np.ndarray], stated: StatedRate, where: str
) -> tuple[TimeBase, Clock | None]:
    """Return the rows that were written twice are taken out of `table` and `labels` first."""
    clock, notes = read_clock(table, names, roles.clocks)
    others = roles.counters + roles.trials + roles.codes
    eeg = [table.columns[c].numbers for c, name in roles.signal.items() if c not in others and not is_auxiliary(name)]
    cleaned = remove_repeats(where, eeg, clock, stated.chosen or stated.declared)
    if cleaned.original is not None:
        _merge_rows(table, labels, cleaned.original)
    clock, notes = cleaned.clock, notes + cleaned.notes
    counters = (table.columns[index].numbers for index in roles.counters)
    counter = next((values for values in counters if skipped_samples(values) is not None), None)
    base = work_out(where, len(table.lines), clock, stated, counter)
    base.notes = notes + base.notes
    return base, clock


def _trial_starts(labels: np.ndarray, trials: list[Column], base: TimeBase) -> np.ndarray:
    """Return the rows at which a held label begins a new trial, even though the trial before had the same label."""
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    candidates = [base.holes, *(np.flatnonzero(np.diff(np.nan_to_num(column.numbers))) + 1 for column in trials)]
    cuts = base.restarts
    for rows in candidates:
        # A dropout in the middle of a trial starts no new one. Joins show by the labels that change on them.
        on_joins = np.isin(changes, np.union1d(rows, cuts)).sum() >= len(changes) / 2
        if len(rows) and on_joins and np.median(np.diff(rows, prepend=0)) >= SHORTEST_TRIAL_S * base.rate:
            cuts = np.union1d(cuts, rows)
    return cuts


def _from_time_zero(events: list[Event], clock: Clock | None, base: TimeBase) -> list[Event]:
    """In a table of epochs, a label fills its whole epoch, and the cue is where the time is zero."""
    if clock is None or not len(base.restarts):
        return events
    edges = [0, *base.restarts.tolist(), len(clock.times)]
    ends = dict(itertools.pairwise(edges))
    moved = []
    for event in events:
        start, length = round(event.onset * base.rate), round(event.duration * base.rate)
        if ends.get(start) == start + length and clock.times[start] < 0 < clock.times[start + length - 1]:
            lead = int(np.abs(clock.times[start : start + length]).argmin()) / base.rate
            event = Event(event.onset + lead, event.duration - lead, event.label)
        moved.append(event)
    return moved
