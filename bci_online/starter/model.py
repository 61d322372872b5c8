"""A model that needs no calibration."""

from collections.abc import Sequence

import numpy as np

from ..base import limits
from ..base.errors import InputError
from ..base.settings import packaged_recipe
from ..base.tasks import HANDS, TaskSet
from ..eeg.channels import find, listing
from ..eeg.montages import Montage
from ..eeg.placing import place
from ..eeg.wiring import nearest_to_hand
from ..learning.thresholds import typical_threshold
from ..model.manifest import Adaptation, CommandRule, Learning, Manifest, Timing, ViewEntry
from ..model.model import Model
from ..model.parts import HOLD, Readout
from ..numerics.butterworth import band_pass_sections
from ..numerics.geometry import floored
from ..views.band import BandView
from ..views.kernels import KernelView, resample_kernels
from . import population as known
from .population import Population, hand_contrasts, packaged_population

FEW_CHANNELS = 8  # with fewer over the motor cortex, the frontal ones help
FASTEST_HZ, SLOWED_HZ = 512.0, 250.0  # a faster stream is resampled, since the bands gain nothing from its rate
TASK_SHRINKAGE, REST_SHRINKAGE = 0.6, 0.5  # the population fits no one person as well as it fits its own mean
KERNEL_WEIGHT = 0.3  # the kernels' features are much alike, so each counts for little


def starter_model(
    channels: Sequence[str], rate: float, tasks: Sequence[str] = HANDS, *, montage: Montage | None = None
) -> Model:
    """The packaged population model, fitted to a cap. It does not work for everyone, and is not `usable` yet.

    Parameters
    ----------
    channels : sequence of str
        The cap's channel names. It needs an electrode at or beside each of C3 and C4.
    rate : float
        The sampling rate in Hz.
    tasks : sequence of str
        One to four names. The population knows "left" and "right"; any other task must be learnt from cued trials.
    montage : str, path or dict, optional
        Where the electrodes are, if their names do not say: one of MNE's montages, a file, or each label's x, y and z.

    Returns
    -------
    Model

    Examples
    --------
    >>> decoder = Decoder(starter_model(raw.ch_names, raw.info["sfreq"]), raw.ch_names, raw.info["sfreq"], learn=True)
    """
    return fit_starter(packaged_population(), place(channels, montage), rate, TaskSet.chosen(tasks).names)


def fit_starter(population: Population, labels: Sequence[str], rate: float, tasks: tuple[str, ...]) -> Model:
    limits.check_signal(len(labels), rate)
    recipe = packaged_recipe("default")
    labels = place(labels)
    channels, c3, c4 = starter_channels(labels)
    rate = float(rate) if rate <= FASTEST_HZ else SLOWED_HZ
    centres = [population.band_centre(band, channels) for band in range(len(known.BANDS))]
    filters, log_powers = population.kernel_filters(channels)
    kernels = KernelView(
        sos=band_pass_sections(*known.KERNEL_BAND, rate, 3),
        kernels=resample_kernels(population.kernels.astype(float), known.RATE, rate),
        filters=filters,
        centre=log_powers[HOLD].mean(axis=0),
        covariance=floored(np.sum(centres, axis=0), known.FLOOR),
    )
    bands = [
        BandView(band_pass_sections(*edges, rate, 4, known.TILT), centre, recipe["tangent"]["floor"])
        for edges, centre in zip(known.BANDS, centres, strict=True)
    ]
    readouts = [population.band_readout(band, channels, tasks) for band in range(len(bands))]
    on_kernels = KERNEL_WEIGHT * np.array([hand_contrasts(phase, tasks) for phase in log_powers])
    joined = Readout.side_by_side([Readout.starting(on_kernels), *readouts])
    shrinkage = np.array([TASK_SHRINKAGE] * len(tasks) + [REST_SHRINKAGE])
    readout = Readout.starting(shrinkage[:, None] * joined.phase_weights, shrinkage * joined.phase_bias, joined.resting)
    shares, commands = {view["kind"]: view["share"] for view in recipe["views"]}, recipe["commands"]
    tangent = recipe["tangent"]
    ridge = bands[0].scaled_ridge(tangent["ridge"], tangent["ridge_features"])
    band_entry = ViewEntry(kind="band", ridge=ridge, share=shares["band"], level_noise=tangent["level_noise"])
    manifest = Manifest(
        channels=channels,
        recorded_channels=[label[:200] for label in labels],
        c3=c3,
        c4=c4,
        rate=rate,
        people=len(population.covariances),
        tasks=tasks,
        views=(
            ViewEntry(kind="kernels", ridge=recipe["lda"]["ridge"], share=shares["kernels"]),
            *[band_entry] * len(bands),
        ),
        centred=False,
        # Until there are trials of its own, the population's rest is all that it has.
        learning=Learning.from_recipe(recipe, recipe["trials"]["task_s"], from_population=False),
        timing=Timing(**recipe["timing"]),
        commands=CommandRule(
            threshold=typical_threshold(len(tasks), n_trials=0),
            smoothing_s=commands["smoothing_s"],
            refractory_s=commands["refractory_s"],
        ),
        adaptation=Adaptation(**recipe["adaptation"]),
        knows_rest=True,
        recipe="starter",
        settings=recipe,
    )
    return Model(manifest, (kernels, *bands), readout)


def starter_channels(labels: Sequence[str]) -> tuple[list[str], str, str]:
    """Return the channels of a cap that the starter uses, and the two that are nearest to the hand areas."""
    names = place(labels)

    def at(sites: Sequence[str]) -> list[str]:
        return [names[index] for site in sites if (index := find(site, names)) is not None]

    channels = at(known.SENSORIMOTOR)
    if len(channels) < FEW_CHANNELS:
        channels += at(known.FRONTAL)
    nearest = []
    for area in ("C3", "C4"):
        if (name := nearest_to_hand(area, channels)) is None:
            offered = listing([label for label in names if label]) or "no names"
            raise InputError(
                f"The starter needs an electrode at or beside {area}, and the channels have {offered}. "
                "Name them in the 10-10 system with --channels, place them with --montage, "
                "or calibrate with --c3 and --c4."
            )
        nearest.append(name)
    return channels, nearest[0], nearest[1]
