"""The one update: add trials to the statistics, solve the experts, blend them, and set the threshold and the scores."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.errors import InputError
from ..base.tasks import REST
from ..model.manifest import Expectation, Manifest
from ..model.model import Model
from ..model.parts import ACTIVE, CUED, START, Experts, Readout, Record
from .blend import Blend, earn_blend
from .contrast import measure_contrast
from .experts import OFFSET_TRIALS, fit_experts
from .lesson import STEP_S, Lesson
from .promise import FEWEST_REST_S, Rehearsal
from .record import joined, latest, probabilities, score_lesson
from .statistics import CUED_REST, class_means, no_statistics, with_lessons
from .usable import guesses_in, with_usable
from .verdict import judge

FEWEST_REST_WINDOWS = 12
OVERRULING_TRIALS = 20  # in the record, before they replace the scores of a usable model that came without one


@dataclass(frozen=True)
class Outcome:
    """What became of one cued trial."""

    task: str  # or REST
    decoded: str | None  # the likeliest task before learning; with one task, that task or REST. None without a score
    problem: str  # why it was not learnt from; empty if it was
    model: Model


def learn(model: Model, lesson: Lesson) -> Outcome:
    """Score one trial with the model as it is, and then learn from it."""
    names = [*model.tasks, REST]
    task = names[lesson.label]
    problem = lesson.problem
    if task == REST and not model.manifest.learning.rest:
        problem = "this model's recipe learns no rest"
    if problem:
        return Outcome(task, None, problem, model)
    scored = score_lesson(lesson, model.experts or starting_experts(model), model.readout)
    record = latest(joined([model.record, scored])) if model.record else scored
    scores = model.manifest.scores
    counts = scores.trials if task == REST else scores.trials | {task: scores.trials.get(task, 0) + 1}
    counted = model.with_manifest(scores=scores.model_copy(update={"trials": counts}))
    try:
        learnt = fit_readout(teach(counted, [lesson]), record)
    except (np.linalg.LinAlgError, InputError):  # which a model raises if its numbers are not finite
        return Outcome(task, None, "it would have left the model without finite weights", model)
    verdict = with_usable(learnt.manifest.scores, scores, guesses_in(record), model.manifest.learning.alpha)
    return Outcome(task, names[_decoded(scored)], "", learnt.with_manifest(scores=verdict))


def _decoded(trial: Record) -> int:
    n_tasks = trial.heads.shape[1] - 1
    chances = probabilities(trial.heads[trial.roles == CUED].mean(axis=0))
    rest_was_possible = n_tasks == 1 or trial.labels[0] == n_tasks
    return n_tasks if rest_was_possible and chances[ACTIVE] <= 0.5 else int(chances[:ACTIVE].argmax())


def starting_experts(model: Model) -> Experts:
    """Before any trial: only the model's own readout has a say."""
    shape = (len(model.views) + 1, *model.readout.weights.shape)
    weights, bias, scale = np.zeros(shape), np.zeros(shape[:2]), np.zeros(shape[:2])
    weights[START], bias[START], scale[START] = model.readout.weights, model.readout.bias, 1
    return Experts(weights, bias, scale)


def teach(model: Model, lessons: Iterable[Lesson], step_s: float = STEP_S) -> Model:
    """With the lessons in its statistics and experts. `fit_readout` must follow before it decodes with them."""
    start = model.start or model.readout
    statistics = with_lessons(model, model.statistics or no_statistics(model), lessons, step_s)
    knows_rest = model.manifest.knows_rest or bool(statistics.windows[CUED_REST:].sum() >= FEWEST_REST_WINDOWS)
    manifest = model.manifest.model_copy(update={"knows_rest": knows_rest})
    experts = fit_experts(model, start, statistics)
    return replace(model, manifest=manifest, start=start, statistics=statistics, experts=experts)


def fit_readout(model: Model, record: Record | None) -> Model:
    """A taught model with the readout, threshold and scores that the record supports."""
    if not (model.experts and model.statistics and model.start):
        raise ValueError("Only a taught model has a readout to fit.")
    blend = earn_blend(model.manifest, model.experts, record)
    means, trials = class_means(model.statistics)
    trust = trials[-1] / (trials[-1] + OFFSET_TRIALS)
    readout = Readout(
        weights=np.einsum("eh,ehf->hf", blend.shares, model.experts.weights),
        bias=(blend.shares * model.experts.bias).sum(axis=0) + blend.offset,
        resting=trust * means[-1] + (1 - trust) * model.start.resting,
        coupling=blend.coupling,
    )
    if record is None:
        return replace(model, readout=readout)
    return replace(model, manifest=_assessed(model.manifest, record, blend), readout=readout, record=latest(record))


def expectations(model: Model, record: Record, rates: Iterable[float]) -> list[Expectation]:
    """What a taught model would promise for each of these rates of false commands; nothing without enough rest."""
    assert model.experts
    manifest = model.manifest
    today = Rehearsal(manifest, record, earn_blend(manifest, model.experts, record).heads(record.by_expert))
    if not manifest.knows_rest or today.rest_s < FEWEST_REST_S:
        return []
    held_out = Rehearsal(manifest, record, record.heads)
    return [held_out.expectation(*today.threshold_for(rate)) for rate in rates]


def _assessed(manifest: Manifest, record: Record, blend: Blend) -> Manifest:
    # The threshold must suit today's readout. The scores and the answers are those that no fitting has seen.
    threshold, false_per_minute = manifest.commands.threshold, None
    heads = blend.heads(record.by_expert)
    if manifest.follows_idling:
        manifest = manifest.model_copy(update={"contrast": measure_contrast(record, heads) or manifest.contrast})
    today = Rehearsal(manifest, record, heads)
    if manifest.knows_rest and today.rest_s >= FEWEST_REST_S:
        threshold, false_per_minute = today.threshold_for(manifest.learning.false_per_minute)
    commands = manifest.commands.model_copy(update={"threshold": threshold})
    manifest = manifest.model_copy(update={"commands": commands})
    scores = judge(manifest, record)
    earlier_trials = sum(manifest.scores.trials.values()) > len(record.labels)
    if scores is None or (manifest.scores.usable and earlier_trials and len(record.labels) < OVERRULING_TRIALS):
        return manifest
    expect = Rehearsal(manifest, record, record.heads).expectation(threshold, false_per_minute)
    return manifest.model_copy(update={"scores": scores.model_copy(update={"expect": expect})})
