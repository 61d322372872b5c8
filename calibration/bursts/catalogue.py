"""The bursts of a set of trials. Their time-frequency maps are computed once and shared by every fold.

A trial's own noise floor rises and falls with its beta activity, so every trial holds about as many bursts above it.
That suits a study of their shapes. A rate needs a floor that trials share: the median of the training trials' own
floors, which an artefact in a few of them does not move. Each recording and channel has its own, since the signal's
gain differs from day to day.
"""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np

from bci_online.base.tasks import HANDS

from ..montage import named_columns
from ..progress import Progress, silent
from ..recipe import Recipe
from ..threads import parallel_map
from ..trials import MARGIN_S, Trials
from . import cleaning
from .detect import BurstDetector, cut_waveforms, half_waveform, regress_out
from .kernels import C3, C4, ELSEWHERE, BurstSample
from .peaks import NoiseFloor

ZAPLINE_CHANNELS = 24  # enough to isolate a line, and few enough for one trial to estimate


@dataclass(frozen=True)
class Bursts:
    """A `BURST` table of all trials, and the cleaned epochs, (trials, channels, samples), it points into."""

    table: np.ndarray
    epochs: np.ndarray
    lines: tuple[float, ...]


@dataclass(frozen=True)
class _Search:
    """The results that depend on one trial alone, which folds can therefore share without a leak."""

    bursts: Bursts
    floors: np.ndarray  # (trials, channels, the fields of NoiseFloor)
    maps: list[dict[int, np.ndarray]]  # by trial and channel


class BurstCatalogue:
    """Rates are given for C3 and C4 unless `rates_everywhere`, since they need each trial's maps kept in memory."""

    def __init__(
        self, trials: Trials, recipe: Recipe, progress: Progress = silent, rates_everywhere: bool = False
    ) -> None:
        self._trials, self._recipe, self._progress = trials, recipe, progress
        self._columns = named_columns(trials.channels, recipe.bursts.channels, trials.hand_columns)
        self.channels = [trials.channels[column] for column in self._columns]
        self.hemispheres = np.array([{trials.c3: C3, trials.c4: C4}.get(name, ELSEWHERE) for name in self.channels])
        everywhere = rates_everywhere or recipe.bursts.floor_for_kernels == "shared"
        self._rate_channels = np.flatnonzero(everywhere | (self.hemispheres != ELSEWHERE)).tolist()
        baseline = recipe.trials.baseline_s
        self._span = trials.span(-baseline - MARGIN_S, trials.task_s + MARGIN_S)
        length, cue = len(trials.signal[0, 0, self._span]), int(trials.at(0)) - self._span.start
        self.detector = BurstDetector(trials.rate, length, cue, (-baseline, trials.task_s), recipe.bursts)
        self._spectra = cleaning.spectra(trials.signal[:, self._columns, self._span], trials.rate)
        self._found: dict[tuple[float, ...], _Search] = {}
        self._lock = threading.Lock()

    def bursts(self, training: np.ndarray) -> Bursts:
        """Return all trials' bursts, for kernels. Interference and any shared floor come from the `training` trials."""
        search = self._searched(training)
        if self._recipe.bursts.floor_for_kernels == "shared":
            return self._above_shared_floor(search, training)
        return search.bursts

    def bursts_for_rates(self, training: np.ndarray) -> Bursts:
        """Return the bursts above the floor that the recipe sets for rates."""
        search = self._searched(training)
        if self._recipe.bursts.floor_for_rates == "shared":
            return self._above_shared_floor(search, training)
        table = search.bursts.table
        return replace(search.bursts, table=table[np.isin(table["channel"], self._rate_channels)])

    def waveforms(self, bursts: Bursts, training: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the waveforms of `rows` of the table, less the evoked response of the `training` trials."""
        induced = regress_out(bursts.epochs, bursts.epochs[training].mean(axis=0))
        return cut_waveforms(induced, rows, half_waveform(self._trials.rate, self._recipe.bursts))

    def sample(self, training: np.ndarray) -> BurstSample:
        """Return the `training` trials' waveforms and labels, from which kernels are learnt."""
        bursts = self.bursts(training)
        rows = bursts.table[np.isin(bursts.table["trial"], training)]
        return BurstSample(
            waveforms=self.waveforms(bursts, training, rows),
            hemisphere=self.hemispheres[rows["channel"]],
            label=self._trials.labels[rows["trial"]],
            in_task=rows["time"] >= 0,
            two_hands=self._trials.tasks == HANDS,
        )

    def _searched(self, training: np.ndarray) -> _Search:
        settings, (frequencies, power) = self._recipe.cleaning, self._spectra
        lines: tuple[float, ...] = ()
        if settings.zapline:
            highest = min(settings.lowpass_hz, 0.48 * self._trials.rate)
            lines = cleaning.interference(frequencies, np.median(power[training], axis=0), highest)
        with self._lock:
            if lines not in self._found:
                self._found[lines] = self._search(lines)
        return self._found[lines]

    def _search(self, lines: tuple[float, ...]) -> _Search:
        epochs = np.array([self._clean(trial, lines) for trial in self._trials.signal])

        def detect(trial: int) -> tuple[np.ndarray, list[NoiseFloor], dict[int, np.ndarray]]:
            table, maps, floors = self.detector.detect(epochs[trial], trial)
            return table, floors, {channel: maps[channel].astype(np.float32) for channel in self._rate_channels}

        tables, floors, maps = zip(
            *parallel_map(detect, range(len(epochs)), "Finding bursts", self._progress), strict=True
        )
        return _Search(Bursts(self._within_trials(np.concatenate(tables)), epochs, lines), np.array(floors), list(maps))

    def _above_shared_floor(self, search: _Search, training: np.ndarray) -> Bursts:
        groups, tables = self._floor_groups(), []
        for trial, epoch in enumerate(search.bursts.epochs):
            peers = training[groups[training] == groups[trial]]
            medians = np.median(search.floors[peers if len(peers) else training], axis=0)
            floors = {channel: NoiseFloor(*medians[channel]) for channel in self._rate_channels}
            tables.append(self.detector.detect_above(floors, epoch, search.maps[trial], trial))
        return replace(search.bursts, table=self._within_trials(np.concatenate(tables)))

    def _floor_groups(self) -> np.ndarray:
        """Number the trials by recording. Recordings that lack a class share -1, or the classes would be levelled."""
        runs, labels = self._trials.run, self._trials.labels
        complete = [run for run in np.unique(runs) if set(labels[runs == run]) == set(labels)]
        return np.where(np.isin(runs, complete), runs, -1)

    def _within_trials(self, table: np.ndarray) -> np.ndarray:
        """Drop the bursts that lie before a trial's real baseline, in mirrored signal or in the previous trial."""
        return table[table["time"] >= -self._trials.lead[table["trial"]]]

    def _clean(self, trial: np.ndarray, lines: tuple[float, ...]) -> np.ndarray:
        others = [column for column in range(len(trial)) if column not in self._columns] if lines else []
        helpers = others[:: max(math.ceil(len(others) / ZAPLINE_CHANNELS), 1)]
        epoch = trial[self._columns + helpers, self._span].astype(float)
        epoch = cleaning.low_pass(epoch, self._recipe.cleaning.lowpass_hz, self._trials.rate)
        return (cleaning.zapline(epoch, lines, self._trials.rate) if lines else epoch)[: len(self._columns)]
