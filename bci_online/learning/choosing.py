"""What the record of trials means for a choice: its likelihoods, and how long it will take."""

import math

import numpy as np

from ..deciding.choice import LOOK_S, Choice
from ..deciding.choice_request import READING_S, ChoiceRequest
from ..deciding.forecast import forecast_s
from ..deciding.skill import Skill
from ..deciding.versions import Form
from ..model.manifest import Manifest
from ..model.model import Model
from ..model.parts import ACTIVE, UNUSABLE, Record
from .blend import earn_blend
from .record import Windows
from .usable import FIXED_ORDER
from .verdict import FEWEST_TRIALS

# The seconds that a person has to react, and a round's length. In most people imagery shows best early on, so more
# rounds are worth more than longer ones.
QUICK, SLOW = (0.25, 1.75), (0.5, 3.5)
SLOW_MARGIN = 1.1  # by which the slow round must be better, since a short record is noisy


def measure_skill(model: Model, reading_s: float = READING_S) -> Skill | None:
    """Of today's readout, on trials that its experts had not learnt from. None if those are too few."""
    record, manifest = model.record, model.manifest
    if not (record and model.experts):
        return None
    heads = earn_blend(manifest, model.experts, record).heads(record.by_expert)
    heads[:, :ACTIVE] -= heads[:, :ACTIVE].mean(axis=1, keepdims=True)
    quick, slow = (_skill_in(manifest, record, heads, *times) for times in (QUICK, SLOW))
    if quick and slow:
        return slow if _pace(slow, reading_s) > SLOW_MARGIN * _pace(quick, reading_s) else quick
    return quick or slow


def _pace(skill: Skill, reading_s: float) -> float:
    """The separation that rounds add up to in a given time."""
    return max(skill.separation, 0.0) / math.sqrt(reading_s + skill.task_s)


def _skill_in(manifest: Manifest, record: Record, heads: np.ndarray, reaction_s: float, usual_s: float) -> Skill | None:
    first_s, windows = manifest.timing.window_s + reaction_s, Windows(record)
    task_s = min(max(usual_s, first_s + LOOK_S), manifest.learning.task_s)
    first_s = min(first_s, task_s)
    counted = (record.roles != UNUSABLE) & (record.times >= first_s) & (record.times <= task_s)
    tasks = [windows.trial_means(heads, counted & (windows.label == n)) for n in range(len(manifest.tasks))]
    # Of a pause too only as much as a round counts, since a longer mean would vary less.
    last_of_pause = (record.times <= 0) & (record.times >= first_s - task_s)
    rest = windows.trial_means(heads, windows.rest & (counted | last_of_pause))
    knows_rest = manifest.knows_rest and len(rest) >= FEWEST_TRIALS
    if min(map(len, tasks)) < FEWEST_TRIALS or (len(tasks) == 1 and not knows_rest):
        return None
    classes = [*tasks, rest] if knows_rest else tasks
    among_tasks = _variances(tasks)[:ACTIVE].sum() / max(len(tasks) - 1, 1)
    spread = np.sqrt(np.maximum([*[among_tasks] * len(tasks), _variances(classes)[ACTIVE]], 1e-12))
    means, trials = np.zeros((len(spread), len(spread))), np.zeros(len(spread))
    for label, scores in enumerate(classes):
        means[label], trials[label] = scores.mean(axis=0), len(scores)
    return Skill(means, spread, trials, first_s, task_s)


def _variances(classes: list[np.ndarray]) -> np.ndarray:
    """Of each head about its class's mean."""
    squares = sum(((scores - scores.mean(axis=0)) ** 2).sum(axis=0) for scores in classes)
    return np.asarray(squares) / sum(len(scores) - 1 for scores in classes)


def begin_choice(model: Model, request: ChoiceRequest, form: Form) -> Choice:
    """A model that has stopped working could be sure of the wrong option, so it gives no answer."""
    skill, doubt = measure_skill(model, request.reading_s), model.manifest.scores.doubt
    choice = Choice(request, model.manifest, skill, form)
    if doubt and doubt != FIXED_ORDER:
        choice.refuse(doubt)
    return choice


def sure_answer_s(model: Model) -> float | None:
    """The median time of a yes or no at the usual confidence; None if most would end without an answer."""
    skill = measure_skill(model) if not model.manifest.scores.doubt else None
    return forecast_s(model.manifest, skill) if skill else None
