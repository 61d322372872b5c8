"""The bursts of a set of trials, found once and shared by every fold."""

import threading
from dataclasses import dataclass

import numpy as np

from ..montage import named_columns
from ..progress import Progress, silent
from ..recipe import Recipe
from ..threads import each
from ..trials import MARGIN_S, Trials
from . import cleaning
from .detect import BurstDetector, cut_waveforms, half_waveform, regress_out
from .kernels import C3, C4, ELSEWHERE, BurstSample

ZAPLINE_CHANNELS = 24  # enough to isolate a line, and few enough for one trial to estimate


@dataclass(frozen=True)
class Bursts:
    """A `BURST` table of all trials, and the cleaned epochs, (trials, channels, samples), it points into."""

    table: np.ndarray
    epochs: np.ndarray
    lines: tuple[float, ...]


class BurstCatalogue:
    """Each trial is cleaned and searched on its own, so sharing the result between folds leaks nothing."""

    def __init__(self, trials: Trials, recipe: Recipe, progress: Progress = silent) -> None:
        self._trials, self._recipe, self._progress = trials, recipe, progress
        self._columns = named_columns(trials.channels, recipe.bursts.channels, trials.hand_columns)
        self.channels = [trials.channels[column] for column in self._columns]
        self.hemispheres = np.array([{trials.c3: C3, trials.c4: C4}.get(name, ELSEWHERE) for name in self.channels])
        baseline = recipe.trials.baseline_s
        self._span = trials.span(-baseline - MARGIN_S, trials.task_s + MARGIN_S)
        length, cue = len(trials.signal[0, 0, self._span]), int(trials.at(0)) - self._span.start
        self.detector = BurstDetector(trials.rate, length, cue, (-baseline, trials.task_s), recipe.bursts)
        self._spectra = cleaning.spectra(trials.signal[:, self._columns, self._span], trials.rate)
        self._found: dict[tuple[float, ...], Bursts] = {}
        self._lock = threading.Lock()

    def bursts(self, training: np.ndarray) -> Bursts:
        """All trials' bursts, after removing the interference that the `training` trials show."""
        settings, (frequencies, power) = self._recipe.cleaning, self._spectra
        lines: tuple[float, ...] = ()
        if settings.zapline:
            highest = min(settings.lowpass_hz, 0.48 * self._trials.rate)
            lines = cleaning.interference(frequencies, np.median(power[training], axis=0), highest)
        with self._lock:
            if lines not in self._found:
                self._found[lines] = self._search(lines)
        return self._found[lines]

    def waveforms(self, bursts: Bursts, training: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Waveforms of `rows` of the table, less the evoked response of the `training` trials."""
        induced = regress_out(bursts.epochs, bursts.epochs[training].mean(axis=0))
        return cut_waveforms(induced, rows, half_waveform(self._trials.rate, self._recipe.bursts))

    def sample(self, training: np.ndarray) -> BurstSample:
        """What kernels are learnt from."""
        bursts = self.bursts(training)
        rows = bursts.table[np.isin(bursts.table["trial"], training)]
        return BurstSample(
            waveforms=self.waveforms(bursts, training, rows),
            hemisphere=self.hemispheres[rows["channel"]],
            label=self._trials.hands[rows["trial"]],
            in_task=rows["time"] >= 0,
            two_hands=True,
        )

    def _search(self, lines: tuple[float, ...]) -> Bursts:
        trials = self._trials
        epochs = np.array([self._clean(trial, lines) for trial in trials.signal])

        def detect(trial: int) -> np.ndarray:
            table = self.detector.detect(epochs[trial], trial)
            return table[table["time"] >= -trials.lead[trial]]

        tables = each(detect, range(len(epochs)), "Finding bursts", self._progress)
        return Bursts(np.concatenate(tables), epochs, lines)

    def _clean(self, trial: np.ndarray, lines: tuple[float, ...]) -> np.ndarray:
        others = [column for column in range(len(trial)) if column not in self._columns] if lines else []
        helpers = others[:: max(-(-len(others) // ZAPLINE_CHANNELS), 1)]
        epoch = trial[self._columns + helpers, self._span].astype(float)
        epoch = cleaning.low_pass(epoch, self._recipe.cleaning.lowpass_hz, self._trials.rate)
        return (cleaning.zapline(epoch, lines, self._trials.rate) if lines else epoch)[: len(self._columns)]
