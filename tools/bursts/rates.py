"""Burst rates at the two hand areas: by condition, over time, and by waveform."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.stats import t as student

from .windows import BASELINE

SIDES = ("C3", "C4")
BIN_S, SMOOTHING_S = 0.05, 0.2
SCORE_BINS = 7


def mean_and_interval(values: pd.DataFrame) -> pd.DataFrame:
    """Return each column's mean and 95 % confidence interval, over the rows that have a value."""
    mean, reach = values.mean(), values.sem() * student.ppf(0.975, values.count() - 1)
    return pd.DataFrame({"rate": mean, "low": (mean - reach).clip(lower=0), "high": mean + reach})


def unit_of(windows: pd.DataFrame) -> str:
    """Return what intervals are taken over: people or, for one person, trials."""
    return "subject" if windows.subject.nunique() > 1 else "trial"


def condition_rates(table: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """Return the bursts a second of each side and condition, with their interval."""
    cells = [unit_of(windows), "condition"]
    seconds = windows.groupby(cells).seconds.sum()
    counts = {
        side: table[table.side == side].groupby(cells).size().reindex(seconds.index, fill_value=0) for side in SIDES
    }
    rates = pd.concat({side: mean_and_interval((counts[side] / seconds).unstack()) for side in SIDES}, names=["side"])
    return rates.reset_index()


def time_edges(windows: pd.DataFrame) -> np.ndarray:
    return np.arange(windows.start_s.min(), windows.stop_s.max() + BIN_S / 2, BIN_S)


def smoothed_rates(table: pd.DataFrame, windows: pd.DataFrame, edges: np.ndarray, by: str) -> pd.DataFrame:
    """Return bursts a second over time, with a row for each value of the column `by`, and NaN where none was sought."""
    overlap = np.minimum(windows.stop_s.to_numpy()[:, None], edges[1:])
    overlap -= np.maximum(windows.start_s.to_numpy()[:, None], edges[:-1])
    seconds = pd.DataFrame(overlap.clip(0)).groupby(windows[by].to_numpy()).sum()
    rows = seconds.index.get_indexer(table[by])
    counts = np.histogram2d(rows, table.time_from_cue_s, [np.arange(len(seconds) + 1), edges])[0]
    counts, smoothed = (gaussian_filter1d(values, SMOOTHING_S / BIN_S) for values in (counts, seconds.to_numpy()))
    # A brief gap, as between the task that was searched and the trial's end, is bridged.
    observed = smoothed > 0.4 * smoothed.max(axis=1, keepdims=True)
    return pd.DataFrame(counts / np.where(observed, smoothed, np.nan), seconds.index)


def change_by_waveform(
    table: pd.DataFrame, windows: pd.DataFrame, edges: np.ndarray, column: str, cue: str
) -> np.ndarray:
    """Return the rate's change in per cent, (SCORE_BINS, times), in the trials of `cue`, for each bin in `column`.

    It is against the rate in the baselines of all trials or, if there are none, in the whole of them. The bursts and
    seconds of several people are pooled.
    """
    resting = {BASELINE} if (windows.period == BASELINE).any() else set(windows.period)
    counts = np.bincount(table[column][table.period.isin(resting)], minlength=SCORE_BINS)
    reference = np.where(counts, counts, np.nan) / windows.seconds[windows.period.isin(resting)].sum()
    table, windows = table[table.cue == cue], windows[windows.cue == cue]
    each_bin = pd.concat([windows.assign(**{column: number}) for number in range(SCORE_BINS)])
    return 100 * (smoothed_rates(table, each_bin, edges, column).to_numpy() / reference[:, None] - 1)


def score_bins(scores: np.ndarray) -> np.ndarray:
    """Return each burst's bin along each component. The bins hold equally many, so that they are equally noisy."""
    return scores.argsort(axis=0).argsort(axis=0) * SCORE_BINS // len(scores)
