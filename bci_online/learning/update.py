"""The one update: add trials to the statistics, solve the experts, blend them, and set the threshold and the scores."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.errors import InputError
from ..base.tasks import REST
from ..model.manifest import Expectation, Manifest
from ..model.model import Model
from ..model.parts import HOLD, START, Experts, HeldOutScores, Readout
from .blend import Blend, earn_blend
from .contrast import measure_contrast
from .experts import OFFSET_TRIALS, fit_experts
from .held_out import joined, latest, probabilities, score_held_out
from .scores import judge
from .statistics import CUED_REST, class_means, no_statistics, with_trials
from .thresholds import FEWEST_REST_S, STARTER_TRIALS, RuleSimulation
from .trial_features import STEP_S, TrialFeatures
from .usable import guesses_in, with_usable

FEWEST_REST_WINDOWS = 12
OVERRULING_TRIALS = 20  # in the record, before they replace the scores of a usable model that came without one


@dataclass(frozen=True)
class Outcome:
    """What became of one cued trial."""

    task: str  # or REST
    decoded: str | None  # the likeliest task before learning; with one task, that task or REST. None without a score
    problem: str  # why it could not be scored or learnt from; empty if it could
    model: Model
    p: dict[str, float] | None = None  # each task's probability, and with one task rest's, from the whole trial
    onset: float = 0.0  # of its cue, in seconds of signal
    learnt: bool = False


def score_trial(model: Model, trial: TrialFeatures) -> Outcome:
    """Score one trial with the model as it is, and learn nothing."""
    names, n_tasks = [*model.tasks, REST], len(model.tasks)
    if trial.problem:
        return Outcome(names[trial.label], None, trial.problem, model, onset=trial.onset)
    readout = model.readout
    heads = readout.whole_trial(readout.phase_heads(trial.phases), trial.seen)
    *chances, active = probabilities(heads, model.manifest.knows_rest).tolist()
    p = dict(zip(names, chances if n_tasks > 1 else [active, 1 - active], strict=False))
    rest_was_possible = n_tasks == 1 or trial.label == n_tasks
    decoded = REST if rest_was_possible and active <= 0.5 else names[np.argmax(chances)]
    return Outcome(names[trial.label], decoded, "", model, p, trial.onset)


def learn(model: Model, trial: TrialFeatures) -> Outcome:
    """Score one trial with the model as it is, and then learn from it."""
    outcome = score_trial(model, trial)
    task = outcome.task
    if task == REST and not model.manifest.learning.rest:
        return replace(outcome, decoded=None, problem="this model's recipe learns no rest")
    if outcome.problem:
        return outcome
    scored = score_held_out(trial, model.experts or starting_experts(model), model.readout)
    record = latest(joined([model.record, scored])) if model.record else scored
    scores = model.manifest.scores
    counts = scores.trials if task == REST else scores.trials | {task: scores.trials.get(task, 0) + 1}
    counted = model.with_manifest(scores=scores.model_copy(update={"trials": counts}))
    try:
        learnt = fit_readout(add_trials(counted, [trial]), record)
    except (np.linalg.LinAlgError, InputError):  # which a model raises if its numbers are not finite
        problem = "it would have left the model without finite weights"
        return Outcome(task, None, problem, model, onset=trial.onset)
    verdict = with_usable(learnt.manifest.scores, scores, guesses_in(record), model.manifest.learning.alpha)
    learnt = learnt.with_manifest(scores=verdict)
    if trial.baseline and learnt.usable and (trial.good_sitting or not model.usable):
        # Only a signal on which the model has been seen to work may become the one that the monitor expects.
        learnt = replace(learnt, baseline=trial.baseline).with_manifest(people=1)
    return replace(outcome, model=learnt, learnt=True)


def starting_experts(model: Model) -> Experts:
    """Return the experts before any trial, when only the model's own readout has a say."""
    readout = model.readout
    is_start = np.eye(len(model.views) + 1)[START]
    weights = np.einsum("e,phf->pehf", is_start, readout.phase_weights)
    bias = np.einsum("e,ph->peh", is_start, readout.phase_bias)
    return Experts(weights, bias, np.outer(is_start, np.ones_like(readout.bias)))


def add_trials(model: Model, examples: Iterable[TrialFeatures], step_s: float = STEP_S) -> Model:
    """Add the trials to the model's statistics and experts. `fit_readout` must follow before it decodes with them."""
    start = model.start or model.readout
    statistics = with_trials(model, model.statistics or no_statistics(model), examples, step_s)
    knows_rest = model.manifest.knows_rest or bool(statistics.windows[HOLD, CUED_REST:].sum() >= FEWEST_REST_WINDOWS)
    manifest = model.manifest.model_copy(update={"knows_rest": knows_rest})
    experts = fit_experts(model, start, statistics)
    return replace(model, manifest=manifest, start=start, statistics=statistics, experts=experts)


def fit_readout(model: Model, record: HeldOutScores | None) -> Model:
    """Give a taught model the readout, threshold and scores that the record supports."""
    if not (model.experts and model.statistics and model.start):
        raise ValueError("Only a taught model has a readout to fit.")
    blend = earn_blend(model.manifest, model.experts, record)
    means, trials = (values[HOLD] for values in class_means(model.statistics))
    trust = trials[-1] / (trials[-1] + OFFSET_TRIALS)
    readout = Readout(
        phase_weights=np.einsum("peh,pehf->phf", blend.shares, model.experts.weights),
        phase_bias=blend.by_phase(model.experts.bias),
        resting=trust * means[-1] + (1 - trust) * model.start.resting,
        coupling=blend.coupling,
        phase_shares=blend.phase_shares,
        trial_bias=blend.trial_bias,
    )
    if record is None:
        return replace(model, readout=readout)
    return replace(model, manifest=_assessed(model.manifest, record, blend), readout=readout, record=latest(record))


def expectations(model: Model, record: HeldOutScores, rates: Iterable[float]) -> list[Expectation]:
    """Return what to expect of a taught model at each rate of false commands, or nothing without enough rest."""
    assert model.experts
    manifest = model.manifest
    today = RuleSimulation(manifest, record, earn_blend(manifest, model.experts, record).heads(record.by_expert))
    if not manifest.knows_rest or today.rest_s < FEWEST_REST_S:
        return []
    held_out = RuleSimulation(manifest, record, record.heads)
    return [held_out.expectation(*today.threshold_for(rate)) for rate in rates]


def _assessed(manifest: Manifest, record: HeldOutScores, blend: Blend) -> Manifest:
    # The threshold must suit today's readout. The scores and the answers are those that no fitting has seen.
    threshold, false_per_minute = manifest.commands.threshold, None
    heads = blend.heads(record.by_expert)
    if manifest.follows_idling:
        manifest = manifest.model_copy(update={"contrast": measure_contrast(record, heads) or manifest.contrast})
    today = RuleSimulation(manifest, record, heads)
    if manifest.knows_rest and (today.rest_s >= FEWEST_REST_S or today.n_trials >= STARTER_TRIALS / 2):
        threshold, rate = today.threshold_for(manifest.learning.false_per_minute)
        false_per_minute = rate if today.rest_s >= FEWEST_REST_S else None
    commands = manifest.commands.model_copy(update={"threshold": threshold})
    manifest = manifest.model_copy(update={"commands": commands})
    scores = judge(manifest, record)
    earlier_trials = sum(manifest.scores.trials.values()) > len(record.labels)
    if scores is None or (manifest.scores.usable and earlier_trials and len(record.labels) < OVERRULING_TRIALS):
        return manifest
    expect = RuleSimulation(manifest, record, record.heads).expectation(threshold, false_per_minute)
    return manifest.model_copy(update={"scores": scores.model_copy(update={"expect": expect})})
