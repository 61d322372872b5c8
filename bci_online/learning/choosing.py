"""What the record of trials means for a choice: its likelihoods, and how long it will take."""

import numpy as np

from ..deciding.belief import Form
from ..deciding.choice import Choice, counted_span
from ..deciding.choice_request import ChoiceRequest
from ..deciding.forecast import forecast_s
from ..deciding.skill import Skill
from ..model.model import Model
from ..model.parts import ACTIVE, UNUSABLE
from .blend import earn_blend
from .record import Windows
from .usable import FIXED_ORDER
from .verdict import FEWEST_TRIALS


def measure_skill(model: Model) -> Skill | None:
    """Of today's readout, on trials that its experts had not learnt from. None if those are too few."""
    record, manifest = model.record, model.manifest
    if not (record and model.experts):
        return None
    windows, heads = Windows(record), earn_blend(manifest, model.experts, record).heads(record.by_expert)
    heads[:, :ACTIVE] -= heads[:, :ACTIVE].mean(axis=1, keepdims=True)
    first_s, last_s = counted_span(manifest)
    counted = (record.roles != UNUSABLE) & (record.times >= first_s) & (record.times <= last_s)
    tasks = [windows.trial_means(heads, counted & (windows.label == n)) for n in range(len(manifest.tasks))]
    rest = windows.trial_means(heads, windows.rest)
    knows_rest = manifest.knows_rest and len(rest) >= FEWEST_TRIALS
    if min(map(len, tasks)) < FEWEST_TRIALS or (len(tasks) == 1 and not knows_rest):
        return None
    classes = [*tasks, rest] if knows_rest else tasks
    among_tasks = _variances(tasks)[:ACTIVE].sum() / max(len(tasks) - 1, 1)
    spread = np.sqrt(np.maximum([*[among_tasks] * len(tasks), _variances(classes)[ACTIVE]], 1e-12))
    means, trials = np.zeros((len(spread), len(spread))), np.zeros(len(spread))
    for label, scores in enumerate(classes):
        means[label], trials[label] = scores.mean(axis=0), len(scores)
    return Skill(means, spread, trials, last_s - first_s)


def _variances(classes: list[np.ndarray]) -> np.ndarray:
    """Of each head about its class's mean."""
    squares = sum(((scores - scores.mean(axis=0)) ** 2).sum(axis=0) for scores in classes)
    return np.asarray(squares) / sum(len(scores) - 1 for scores in classes)


def begin_choice(model: Model, request: ChoiceRequest, form: Form) -> Choice:
    """A model that has stopped working could be sure of the wrong option, so it gives no answer."""
    choice, doubt = Choice(request, model.manifest, measure_skill(model), form), model.manifest.scores.doubt
    if doubt and doubt != FIXED_ORDER:
        choice.refuse(doubt)
    return choice


def sure_answer_s(model: Model) -> float | None:
    """The median time of a yes or no at the usual confidence; None if most would end without an answer."""
    skill = measure_skill(model) if not model.manifest.scores.doubt else None
    return forecast_s(model.manifest, skill) if skill else None
