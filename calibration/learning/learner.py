"""Fits a model to any subset of a person's trials. Nothing of the other trials reaches it."""

from dataclasses import dataclass

import numpy as np

from bci_online.model.manifest import CommandRule, Manifest
from bci_online.model.model import ACTIVE, SIDE, Arrays, Model

from ..bursts.catalogue import BurstCatalogue
from ..bursts.kernels import KernelFit, fit_kernels
from ..bursts.rejection import autoreject_keeps
from ..montage import model_columns
from ..progress import Progress, silent
from ..recipe import Recipe
from ..signals import convolve, quality_sos, window_powers
from ..trials import Trials
from .anatomy import Anatomy
from .confounds import muscle_channels
from .csp import csp_filters, with_mirror_image
from .linear import plain_lda, shrunk_lda
from .measures import Measures
from .tangent import TangentSpace, to_matrix
from .transfer import Transfer
from .windows import TrainingWindows

FEWEST_REST_WINDOWS = 12


@dataclass(frozen=True)
class Fit:
    """A model, not yet validated, and what went into it."""

    model: Model
    columns: list[int]  # of the trials' channels
    kept: np.ndarray  # trial numbers
    kernel_fit: KernelFit | None  # None if the kernels were reused
    patterns: np.ndarray  # (kernels, components, channels)
    muscle: list[str]  # channels left out


class Learner:
    """One set of trials and one recipe. Its fits share the bursts and measures of single trials."""

    def __init__(
        self, trials: Trials, recipe: Recipe, transfer: Transfer | None = None, progress: Progress = silent
    ) -> None:
        self.trials, self.recipe, self.transfer = trials, recipe, transfer
        self.catalogue = BurstCatalogue(trials, recipe, progress)
        self.windows = TrainingWindows(trials, recipe)
        self._prior = transfer if transfer and transfer.reuse == "prior" else None
        self._fixed_columns = transfer.columns(trials, recipe) if transfer else None
        example = trials.signal[0, :, trials.span(-1, 0)]
        self._columns = self._fixed_columns or model_columns(trials.channels, trials.hand_columns, recipe, example)
        self.measures = Measures(trials, self._columns, self.windows, recipe)

    def accepted(self, training: np.ndarray) -> np.ndarray:
        """The training trials that autoreject keeps, if the recipe asks it."""
        trials, recipe = self.trials, self.recipe
        if not recipe.cleaning.autoreject:
            return training
        epochs = trials.signal[..., trials.span(-recipe.trials.baseline_s, trials.task_s)][training][:, self._columns]
        return training[autoreject_keeps(epochs, trials.hands[training], trials.rate, recipe.seed)]

    def fit(self, training: np.ndarray, kernels: np.ndarray | None = None) -> Fit:
        """From the trials numbered `training`, with given `kernels` or with ones learnt from those trials."""
        trials, recipe = self.trials, self.recipe
        kept = self.accepted(training)
        live = self._without_muscle(kept)
        columns = [self._columns[position] for position in live]
        channels = [trials.channels[column] for column in columns]
        anatomy = Anatomy(channels, trials.c3, trials.c4)
        kernel_fit = None
        if self.transfer:
            kernels = self.transfer.kernels(trials.rate)
        elif kernels is None:
            kernel_fit = fit_kernels(self.catalogue.sample(kept), recipe.kernels)
            kernels = kernel_fit.kernels
        amplitudes, covariances = self.measures.levels
        covariance = covariances[kept].mean(axis=0)[live][:, live]
        limited = self.measures.kernel_input[kept[:, None], live]
        by_hand = self._kernel_covariances(limited, kernels, trials.hands[kept])
        if self.transfer and self._fixed_columns:
            filters = self.transfer.filters(channels, covariance)
        else:
            mirror = recipe.csp.mirror * anatomy.symmetric
            blended = [with_mirror_image(pair, anatomy.mirror, mirror) if mirror else pair for pair in by_hand]
            filters = np.array([csp_filters(pair, recipe.csp.components, recipe.csp.shrinkage) for pair in blended])
        kernel_weights, kernel_bias = self._fit_kernel_view(limited, kernels, filters, kept)
        own_rest = self.windows.rest[kept].sum() >= FEWEST_REST_WINDOWS
        knows_rest = recipe.commands.rest and bool(own_rest or (self._prior and self._prior.model.manifest.knows_rest))
        spaces, band_weights, band_bias = self._fit_bands(kept, live, channels, anatomy, knows_rest)
        n_bands, n = len(spaces), len(channels)
        # Left against right is the mean of all views. Rest shows best in the bands, so it is theirs alone.
        shares = np.array([np.full(1 + n_bands, 1 / (1 + n_bands)), np.r_[0, np.full(n_bands, 1 / max(n_bands, 1))]])
        arrays = Arrays(
            quality_sos=quality_sos(trials.rate),
            amplitude=np.median(amplitudes[kept], axis=0)[:, live],
            covariance=covariance,
            kernel_sos=self.measures.kernel_sos,
            kernels=kernels,
            filters=filters,
            kernel_weights=np.array([kernel_weights, np.zeros_like(kernel_weights)]),
            band_sos=self.measures.band_sos,
            band_means=np.array([space.mean for space in spaces]).reshape(-1, n, n),
            band_floors=np.array([space.floor for space in spaces]),
            whiteners=np.array([space.whitener for space in spaces]).reshape(-1, n, n),
            band_weights=band_weights,
            view_shares=shares,
            bias=(shares * np.c_[[kernel_bias, 0], band_bias]).sum(axis=1),
            slope=self._prior.model.arrays.slope if self._prior else np.ones(2),
            drift_limits=np.zeros(0),
        )
        muscle = [trials.channels[column] for column in self._columns if column not in columns]
        model = Model(self._manifest(channels, knows_rest), arrays)
        return Fit(model, columns, kept, kernel_fit, filters @ by_hand.mean(axis=1), muscle)

    def covariances_of(self, fit: Fit) -> np.ndarray:
        """The band covariances of a fit's own trials and channels."""
        live = [self._columns.index(column) for column in fit.columns]
        return self.measures.band_covariances[fit.kept][..., live, :][..., live]

    def _without_muscle(self, kept: np.ndarray) -> list[int]:
        tense = np.zeros(len(self._columns), bool)
        if self.recipe.channels.drop_muscle and not self._fixed_columns:
            tense = muscle_channels(self.measures.muscle[kept][:, self._columns], self.trials.hands[kept])
        return [p for p, column in enumerate(self._columns) if not tense[p] or column in self.trials.hand_columns]

    def _kernel_covariances(self, limited: np.ndarray, kernels: np.ndarray, hands: np.ndarray) -> np.ndarray:
        """Of the convolved task period: (kernels, hands, channels, channels)."""
        span, taps = self.windows.task_span, kernels.shape[1]
        sums = np.zeros((len(kernels), 2, limited.shape[1], limited.shape[1]))
        for trial, hand in zip(limited, hands, strict=True):
            convolved = convolve(trial[:, span.start - taps : span.stop], kernels[:, None])[..., taps:].astype(float)
            sums[:, max(hand, 0)] += convolved @ convolved.mT / convolved.shape[-1] / (hands == hand).sum()
        return sums

    def _fit_kernel_view(
        self, limited: np.ndarray, kernels: np.ndarray, filters: np.ndarray, kept: np.ndarray
    ) -> tuple[np.ndarray, float]:
        windows = self.windows
        starts, ends = windows.starts[windows.task[0]], windows.ends[windows.task[0]]
        first = starts[0] - kernels.shape[1]
        convolved = (
            convolve(filters.astype(np.float32) @ trial[:, first : ends[-1]], kernels[:, None]) for trial in limited
        )
        powers = np.array([window_powers(trial, starts - first, ends - first) for trial in convolved])
        features = np.log(powers.reshape(len(kept), -1, len(ends)).mT + 1e-30)
        features = self._per_person(features, kept, np.ones(features.shape[:2], bool)).reshape(-1, features.shape[-1])
        hands = np.repeat(self.trials.hands[kept], len(ends))
        if self._prior:
            return shrunk_lda(features, hands, self.recipe.prior.ridge, self._prior.model.arrays.kernel_weights[SIDE])
        ridge = self.recipe.lda.ridge
        return shrunk_lda(features, hands, ridge) if ridge else plain_lda(features, hands)

    def _fit_bands(
        self, kept: np.ndarray, live: list[int], channels: list[str], anatomy: Anatomy, knows_rest: bool
    ) -> tuple[list[TangentSpace], np.ndarray, np.ndarray]:
        settings, prior = self.recipe.tangent, self._prior
        task, rest = self.windows.task[kept], self.windows.rest[kept]
        hands = np.broadcast_to(self.trials.hands[kept, None], task.shape)
        spaces = []
        weights, bias = np.zeros((2, len(settings.bands), len(live), len(live))), np.zeros((2, len(settings.bands)))
        heads = {SIDE: (task, hands)} | ({ACTIVE: (task | rest, task.astype(int))} if knows_rest else {})
        for band in range(len(settings.bands)):
            rows, columns = np.nonzero(task | rest)
            covariances = self.measures.band_covariances[kept[rows], columns, band]
            covariances = covariances if len(live) == len(self._columns) else covariances[:, live][..., live]
            spaces.append(TangentSpace.fit(covariances, settings.floor))
            vectors = np.zeros((*task.shape, len(live) * (len(live) + 1) // 2))
            vectors[task | rest] = spaces[band].vectors(covariances)
            for head, (used, labels) in heads.items():
                start = anatomy.start(settings) if head == SIDE else None
                vector, bias[head, band] = shrunk_lda(
                    self._per_person(vectors, kept, used)[used],
                    labels[used],
                    self.recipe.prior.ridge if prior else settings.ridge,
                    prior.band_weights(head, band, channels) if prior else start,
                    anatomy.freedom(settings, lateral=head == SIDE),
                )
                weights[head, band] = to_matrix(vector)
        return spaces, weights, bias

    def _per_person(self, features: np.ndarray, kept: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Features, (trials, windows, n), with every person moved to the common mean."""
        people = self.trials.person[kept]
        if len(set(people)) == 1:
            return features
        moved, common = features.copy(), features[used].mean(axis=0)
        for person in set(people):
            moved[people == person] += common - features[used & (people == person)[:, None]].mean(axis=0)
        return moved

    def _manifest(self, channels: list[str], knows_rest: bool) -> Manifest:
        trials, recipe = self.trials, self.recipe
        threshold = self._prior.model.manifest.commands.threshold if self._prior else recipe.commands.threshold
        return Manifest(
            channels=channels,
            recorded_channels=trials.recorded_channels,
            c3=trials.c3,
            c4=trials.c4,
            rate=trials.rate,
            people=len(set(trials.person)),
            timing=recipe.timing,
            commands=CommandRule(
                threshold=threshold, smoothing_s=recipe.commands.smoothing_s, refractory_s=recipe.commands.refractory_s
            ),
            adaptation=recipe.adaptation,
            knows_rest=knows_rest,
            recipe="",
            settings=recipe.model_dump(mode="json"),
        )
