"""From epochs to a table of beta bursts and their waveforms."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..recipe import BurstSettings
from .peaks import NoiseFloor, find_peaks, find_peaks_above, nearest_extrema
from .superlets import Superlets

BURST = np.dtype(
    [
        ("trial", np.int32),
        ("channel", np.int32),
        ("sample", np.int32),  # of the centring extremum, in the epoch
        ("sign", np.int8),  # +1 where that extremum is a crest
        ("time", np.float64),  # of the map's peak, seconds from the cue
        ("frequency", np.float64),
        ("amplitude", np.float64),
        ("duration", np.float64),
        ("span", np.float64),
    ]
)


class Detection(NamedTuple):
    """One epoch's bursts, each channel's above that channel's own noise floor in this epoch."""

    table: np.ndarray  # of `BURST`
    maps: np.ndarray  # (channels, frequencies, times)
    floors: list[NoiseFloor]  # by channel


class BurstDetector:
    """Finds bursts in epochs of `n_samples` whose cue is at sample `cue`, between the two times of `span`."""

    def __init__(
        self, rate: float, n_samples: int, cue: int, span: tuple[float, float], settings: BurstSettings
    ) -> None:
        self.rate, self.n_samples, self.cue, self.settings = rate, n_samples, cue, settings
        self.superlets = Superlets(rate, n_samples, settings)
        times = self.superlets.times - cue / rate
        self.columns = slice(*np.searchsorted(times, span))
        self.times = times[self.columns]

    def maps(self, epoch: np.ndarray) -> np.ndarray:
        """Return the amplitude, (channels, frequencies, times), of one epoch, (channels, samples)."""
        return self.superlets.transform(self.superlets.spectrum(epoch), self.columns)

    def detect(self, epoch: np.ndarray, trial: int = 0) -> Detection:
        """Find the bursts of one epoch, (channels, samples), above its own noise floor."""
        spectra = self.superlets.spectrum(epoch)
        maps = self.superlets.transform(spectra, self.columns)
        tables, floors = [], []
        for channel, amplitude in enumerate(maps):
            peaks, floor = find_peaks(amplitude, self.settings.noise_sd)
            tables.append(self._describe(peaks, amplitude, spectra[channel], trial, channel))
            floors.append(floor)
        return Detection(np.concatenate(tables), maps, floors)

    def detect_above(
        self, floors: Mapping[int, NoiseFloor], epoch: np.ndarray, maps: Mapping[int, np.ndarray], trial: int
    ) -> np.ndarray:
        """Return the `BURST` table of the channels in `floors`, from maps that are already computed."""
        spectra = self.superlets.spectrum(epoch)
        tables = [
            self._describe(find_peaks_above(maps[channel], floor), maps[channel], spectra[channel], trial, channel)
            for channel, floor in floors.items()
        ]
        return np.concatenate(tables)

    def _describe(
        self, peaks: np.ndarray, amplitude: np.ndarray, spectrum: np.ndarray, trial: int, channel: int
    ) -> np.ndarray:
        """Tabulate the peaks that lie within the band, and have an extremum on which to centre a whole waveform."""
        superlets, settings = self.superlets, self.settings
        frequency, column = superlets.frequencies[peaks[:, 0]], peaks[:, 1]
        # A maximum on the map's edge is the flank of something outside it.
        inside = (settings.band[0] <= frequency) & (frequency <= settings.band[1])
        row, column, rows, columns = peaks[inside & (column > 0) & (column < len(self.times) - 1)].T
        table = np.zeros(len(row), BURST)
        table["trial"], table["channel"] = trial, channel
        table["time"], table["duration"] = self.times[column], columns * superlets.step
        table["frequency"], table["span"] = superlets.frequencies[row], rows * settings.f_step
        table["amplitude"] = amplitude[row, column]
        bands = table["frequency"][:, None] + np.outer(table["span"], [-0.5, 0.5])
        table["sample"], table["sign"] = nearest_extrema(
            spectrum, superlets.period, self.rate, table["time"] + self.cue / self.rate, bands, settings.max_shift_s
        )
        half = half_waveform(self.rate, settings)
        return table[(table["sign"] != 0) & (half <= table["sample"]) & (table["sample"] < self.n_samples - half)]


def half_waveform(rate: float, settings: BurstSettings) -> int:
    """Return the number of samples on each side of a waveform's centre."""
    return int(settings.waveform_s * rate / 2)


def regress_out(epochs: np.ndarray, evoked: np.ndarray) -> np.ndarray:
    """Return `epochs`, (trials, channels, samples), less their regression on `evoked`, (channels, samples)."""
    evoked = evoked - evoked.mean(axis=1, keepdims=True)
    slopes = np.einsum("tcs,cs->tc", epochs, evoked) / np.maximum((evoked**2).sum(axis=1), 1e-300)
    return epochs - slopes[:, :, None] * evoked


def cut_waveforms(epochs: np.ndarray, bursts: np.ndarray, half: int) -> np.ndarray:
    """Return zero-mean waveforms, (bursts, 2 half + 1), flipped so that the centre points down."""
    windows = np.lib.stride_tricks.sliding_window_view(epochs, 2 * half + 1, axis=2)
    waveforms = windows[bursts["trial"], bursts["channel"], bursts["sample"] - half]
    return (waveforms - waveforms.mean(axis=1, keepdims=True)) * -bursts["sign"][:, None]
