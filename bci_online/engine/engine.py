"""The streaming engine: samples in, one result a hop out. It knows no socket, clock, file or logger."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError
from ..base.messages import State, check_sensitivity
from ..base.tasks import REST, class_names
from ..eeg.intake import Intake, ResamplingIntake
from ..eeg.units import chosen_scale
from ..learning.trial_features import TrialFeatures
from ..learning.update import Outcome, learn, score_trial
from ..model.model import Model
from ..numerics.lanes import padded
from ..selection.rule import NONE, Rule
from .matching import match
from .monitor import Monitor, expected_of
from .scorer import Scorer
from .trial_buffer import TrialBuffer

_NATIVE = (np.dtype(np.float32), np.dtype(np.float64))
LIVE_OPTIONS = ("sensitivity", "repeat", "trust_channels", "learn")  # which can change without a new engine
DECODING = "Decoding."
WARMING = "Filling the first window."
CENTRING = "Centring on the signal, which is new or has just changed."
CHECKING = "Checking the signal, which looks wrong. Sit still; commands wait until it is found right."
PATIENCE_S = 1.5  # a doubt about the signal that passes sooner only delays a command
GOOD_HITS, GOOD_OF = 8, 10  # so many hits in the latest trials show that the cap is on the right way round


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `Decoder`."""

    unit: str | float | None = None
    without: Sequence[str] = ()
    adapt: bool = True
    sensitivity: float = 1.0
    learn: bool = False
    repeat: bool = False
    trust_channels: bool = False
    allow_unusable: bool = False
    wait_until_proven: bool = False  # for a model that the user did not name, as in bci-start
    bursts: bool = False


@dataclass(slots=True)
class Hop:
    """What one hop gave. Tasks are positions among the model's, or NONE."""

    sample: int  # input samples taken in, up to and including the newest one used
    state: State
    reason: str
    scored: bool  # false while the first window after a start or a gap fills
    probabilities: list[float] | None  # each task's and then p_active; None if the window is unusable
    progress: list[float]  # each task's evidence, where 1 fires
    fired: int
    confidence: float
    held: int
    axis: float
    warnings: tuple[str, ...]
    by_phase: np.ndarray | None = None  # (phases, heads), as in Scorer; None unless the window is trusted
    caution: float = 0.0  # what idling takes off the log-odds of any task
    outcomes: Sequence[Outcome] = ()  # of trials that were over after this hop
    # Only with the option `bursts`:
    signal: np.ndarray | None = None  # (samples, channels) in microvolts, as the views got it; zeros if they got none
    clean: bool = False  # whether the monitor found nothing wrong with the window
    left_out: Sequence[int] = ()


class Engine:
    """How the samples are chunked changes nothing.

    A cued trial is scored as soon as its rebound is over, and with `options.learn` it is then learnt from. If
    `deferred`, it waits instead for the caller to take it with `next_trial` and hand its outcome to `conclude`.
    """

    def __init__(
        self, model: Model, channels: Sequence[str] | None, rate: float | None, options: Options, deferred: bool = False
    ) -> None:
        labels = model.channels if channels is None else list(channels)
        manifest, sizes = model.manifest, model.hop_sizes
        self.rate = float(model.rate if rate is None else rate)
        self.match = match(manifest, labels, self.rate, options.without)
        columns, absent = self.match.columns, self.match.absent
        self._width, self._hops, self._deferred = len(labels), len(sizes), deferred
        self._intake = ResamplingIntake(columns, self.rate, model.rate) if self.match.resampled else Intake(columns)
        buffer = padded((max(sizes), len(columns)))
        self._blocks = [buffer[:size] for size in sizes]
        scale = None if options.unit is None else chosen_scale(options.unit)
        cap = () if model.usable else manifest.recorded_channels  # leads that have proved themselves should stay
        self.monitor = Monitor(model.channels, model.rate, manifest.timing, absent, scale, expected_of(model), cap)
        self.scorer = Scorer(model, absent, options.adapt)
        self._reading = self.monitor.left_out, False  # what the scorer does without: channels, and the reference
        self._patience = round(PATIENCE_S / manifest.timing.hop_s)
        self._rule = Rule(manifest.commands, len(manifest.tasks), manifest.timing.hop_s, options.repeat)
        self._buffer = TrialBuffer(model)
        self._cue_times: deque[float] = deque()  # of the buffered trials, on the caller's clock
        self._hits: deque[bool] = deque(maxlen=GOOD_OF)
        self.options = options
        self.gives_phases = True  # a caller with no question open clears it, and a hop then allocates no array
        # Sham feedback decodes another signal's next hop in place of this one's, whose quality is still checked.
        self.substitute: Callable[[int], Monitor] | None = None
        self._source: Monitor | None = None  # whose signal the views got in this hop
        self._samples = 0
        self._follow_due, self._scored_until = False, 0.0
        self.model = model
        self.adopt(model)
        self._compile()
        self.reset()

    @property
    def classes(self) -> list[str]:
        """What can be cued."""
        return [*self.model.tasks, REST]

    @property
    def in_trial(self) -> bool:
        return self._buffer.in_trial

    @property
    def samples_wanted(self) -> int:
        """Fewer input samples than this cannot complete the next hop."""
        missing = len(self._blocks[self._hop % self._hops]) - self._filled
        return int((missing - 1) * self.rate / self.model.rate) + 1 if self.match.resampled else missing

    def change(self, **options: Any) -> None:
        """Set some of LIVE_OPTIONS."""
        changed = replace(self.options, **{name: options[name] for name in LIVE_OPTIONS if name in options})
        self.options = replace(changed, sensitivity=check_sensitivity(changed.sensitivity))
        self.monitor.trust_channels = bool(self.options.trust_channels)
        manifest = self.model.manifest
        repeat = self.options.repeat or manifest.commands.repeat or not manifest.knows_rest
        self._rule.configure(manifest.commands, repeat, self.options.sensitivity)

    def adopt(self, model: Model) -> None:
        """Go on with what the present model has become by learning."""
        self.prepare()
        if model.baseline is not self.model.baseline:
            self.monitor.expect(expected_of(model))
        self.model = model
        self.scorer.adopt(model)
        self._follow_caution()
        self.change()

    def assess(self, trial: TrialFeatures) -> Outcome:
        """Score a trial, and learn from it if the options say so."""
        return self.conclude((learn if self.options.learn else score_trial)(self.model, trial))

    def conclude(self, outcome: Outcome) -> Outcome:
        """Take what became of a trial."""
        if outcome.decoded and outcome.task in class_names(self.model.manifest.tasks):
            self._hits.append(outcome.decoded == outcome.task)
        if outcome.learnt:
            self.adopt(outcome.model)
        return outcome

    def check_cue(self, task: str, seconds: float | None) -> None:
        if task not in self.classes:
            raise InputError(f"The model has no task {task!r}. Cue one of {', '.join(self.classes)}.")
        if seconds is not None and not 0 < seconds < np.inf:
            raise InputError(f"A trial cannot last {seconds!r} seconds. Give a positive number, or none.")

    def begin_trial(
        self,
        task: str,
        seconds: float | None = None,
        samples_ago: int = 0,
        rest_s: float = np.inf,
        problem: str = "",
        preview_s: float = 0.0,
        time: float | None = None,
    ) -> None:
        """A trial of `task`, or of rest, begins with the next sample, or began a while ago.

        It was announced `preview_s` earlier, and at most `rest_s` before that are rest. With a `problem` it is neither
        scored nor learnt from. `time` is the `onset` of its outcome, by default in seconds of signal.
        """
        self.check_cue(task, seconds)
        self.prepare()
        onset = (self._samples - samples_ago) / self.rate
        self.scorer.cue(task != REST, onset, seconds or self.model.manifest.learning.task_s)
        self._cue_times.append(onset if time is None else time)
        self._buffer.begin(self.classes.index(task), onset, seconds, rest_s, problem, preview_s)

    def expect_trial(self, samples_ago: int) -> None:
        """A task's marker has come, which ends the trial before. `begin_trial` follows once the markers are clear."""
        self.prepare()
        self.scorer.cue(True, (self._samples - samples_ago) / self.rate, self.model.manifest.learning.task_s)
        self.flush_trials(samples_ago)

    def end_trial(self) -> None:
        """The open trial is over, however long it was meant to last."""
        self._buffer.finish(self._samples / self.rate)

    def flush_trials(self, samples_ago: int = 0) -> None:
        """Wait for no more of any trial or rebound: the signal has ended, or another task has begun."""
        self._buffer.flush((self._samples - samples_ago) / self.rate)

    def void_trial(self, why: str) -> None:
        """Do not learn from the open trial, nor from the time before now."""
        self._buffer.interrupt(self._samples / self.rate, why)

    def next_trial(self) -> TrialFeatures | None:
        """Return the next trial that is over. It brings today's baseline along, for a model that has none yet."""
        if not self._buffer.finished:
            return None
        baseline = self.monitor.measured_baseline() if self.options.learn else None
        good = len(self._hits) == GOOD_OF and sum(self._hits) >= GOOD_HITS
        trial = self._buffer.finished.popleft()
        return replace(trial, onset=self._cue_times.popleft(), baseline=baseline, good_sitting=good)

    def reset(self) -> None:
        """Say that samples were lost here. No window spans the gap; the engine warms up again."""
        self.prepare()
        self.void_trial("samples were lost")
        self._intake.reset()
        self.monitor.reset()
        self._start_window(State.WARMING_UP, WARMING)
        self._hop = self._filled = 0

    def push(self, samples: ArrayLike) -> list[Hop]:
        """Take `samples`, (samples, channels), and return the hops that they complete."""
        chunk: Any = samples
        if type(chunk) is not np.ndarray or chunk.dtype not in _NATIVE or not chunk.flags.carray:
            chunk = np.asarray(chunk)
            self.monitor.counts |= chunk.dtype.kind in "iu"
            chunk = np.array(chunk, float, order="C")
        if chunk.ndim != 2 or chunk.shape[1] != self._width:
            if chunk.size == 0:
                return []
            raise InputError(f"Expected samples shaped (n, {self._width}), got {chunk.shape}. Is it transposed?")
        hops, start = [], 0
        while True:
            block = self._blocks[self._hop % self._hops]
            start, self._filled = self._intake.fill(chunk, start, block, self._filled)
            if self._filled < len(block):
                break
            self._filled = 0
            hops.append(self._decode(block, self._samples + start))
            if start == len(chunk) and not self.match.resampled:
                break
        self._samples += start
        return hops

    def prepare(self) -> None:
        """Do now the upkeep that the next hop would otherwise begin with. It changes no result."""
        if self._follow_due:
            self._follow_due = False
            if self.scorer.follow(self._scored_until, self._rule.held != NONE):
                self._rule.reset()  # its evidence came from a signal that the model did not fit
            self._follow_caution()
        self.monitor.upkeep()

    def _follow_caution(self) -> None:
        self._caution = self.scorer.caution
        self._rule.be_cautious(self._caution)

    def _decode(self, block: np.ndarray, sample: int) -> Hop:
        if self._follow_due:
            self.prepare()
        scorer, rule = self.scorer, self._rule
        usable = self._score(block)
        suspect = self.monitor.suspect
        trusted = usable and scorer.follower.settled and not suspect
        fired = rule.step(scorer.probabilities) if trusted else NONE
        if usable and suspect:
            self._stand_still()
        elif usable:
            self._doubted = 0
            self.state, self.reason = (State.DECODING, DECODING) if trusted else (State.WARMING_UP, CENTRING)
            self._follow_due = scorer.follower.adapts and not self._hop % self._hops
            self._scored_until = sample / self.rate
        hop = Hop(
            sample,
            self.state,
            self.reason,
            self._hop >= self._hops,
            scorer.probabilities.tolist() if usable else None,
            rule.progress.tolist(),
            fired,
            0.0 if fired == NONE else rule.confidence,
            rule.held,
            rule.axis if trusted else 0.0,
            self.monitor.warnings,
            scorer.by_phase.copy() if trusted and self.gives_phases else None,
            self._caution,
        )
        if self.options.bursts:
            source = self._source
            hop.signal = source.signal[: len(block)] * source.scale if source else np.zeros_like(block)
            hop.clean, hop.left_out = usable and not suspect, self.monitor.left_out
        self._buffer.take(sample / self.rate, scorer.features if trusted else None)
        if self._buffer.finished and not (self._deferred and self.options.learn):
            hop.outcomes = [self.assess(trial) for trial in iter(self.next_trial, None)]
        return hop

    def _score(self, block: np.ndarray) -> bool:
        """Returns whether the window that ends with this block is usable."""
        monitor, slot = self.monitor, self._hop % self._hops
        self._hop += 1
        if not monitor.process(block):
            self._start_window(State.BAD_SIGNAL if monitor.reason else State.WARMING_UP, monitor.reason or WARMING)
            return False
        if self._reading != (reading := (monitor.left_out, monitor.rereferenced)):
            self._reading = reading
            self.scorer.follower.leave_out(*reading)
        full = self._clean + 1 >= self._hops
        self._source = source = self.substitute(len(block)) if self.substitute else monitor
        finite = self.scorer.process(source.signal, len(block), slot, not self._clean, source.scale if full else 0.0)
        self._clean += 1
        if full and not finite:
            self._start_window(State.BAD_SIGNAL, "The model gives no finite score for this signal. Calibrate again.")
        return finite

    def _start_window(self, state: State, reason: str) -> None:
        self._clean = self._doubted = 0
        self._source = None
        self._rule.reset()
        self.scorer.forget_windows()
        self.state, self.reason = state, reason

    def _stand_still(self) -> None:
        """While the monitor has a doubt, nothing adapts and no evidence is gathered. A lasting one is told."""
        self.scorer.forget_windows()
        self._doubted += 1
        if self._doubted > self._patience or self.state is not State.DECODING:
            self._rule.reset()
            self.state, self.reason = State.WARMING_UP, CHECKING

    def _compile(self) -> None:
        """Run every compiled function once, so that the first real sample waits for none."""
        block = self._blocks[0]
        self.monitor.compile_notches()
        for intake in (Intake([0]), ResamplingIntake([0], 1, 1)):  # the next stream may have another rate
            for dtype in _NATIVE:
                intake.fill(np.zeros((0, 1), dtype), 0, np.zeros((1, 1)), 0)
        self.scorer.process(np.ones_like(self.monitor.signal), len(block), 0, True, 1.0)
        self._rule.step(np.zeros_like(self.scorer.probabilities))
        if self.options.learn:
            self._rule.simulate(np.zeros((0, len(self.scorer.probabilities))), np.zeros(0, bool), 1.0)
