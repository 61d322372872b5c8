"""Measuring, on the record of held-out trials, how well the scores of a round will tell its sides apart."""

import math
from dataclasses import replace

import numpy as np

from ..model.model import Model
from ..model.parts import ACTIVE, HOLD, HOLD_ONLY, ONSET, REBOUND, UNUSABLE, HeldOutScores
from ..selection.choice_request import READING_S
from ..selection.skill import Skill, side_scores
from .blend import Blend, earn_blend
from .held_out import Windows
from .scores import FEWEST_TRIALS
from .trial_features import phase_spans

# In most people imagery shows best early on, so more rounds are worth more than longer ones.
QUICK_S, SLOW_S = 1.75, 3.5
AMPLE = 2.5  # a greater separation saves no rounds, since an answer takes a few in any case
# A round is expected to show this share of the record's swing, and as much of a typical one, which equals its spread.
SWING_SHARE = 0.4


def measure_skill(model: Model, reading_s: float = READING_S) -> Skill | None:
    """Return the skill for the length of task that gathers evidence fastest, or None if the trials are too few."""
    record, manifest = model.record, model.manifest
    if not (record and model.experts):
        return None
    blend = replace(earn_blend(manifest, model.experts, record), coupling=0.0)
    lengths = (min(max(usual_s, manifest.timing.window_s), manifest.learning.task_s) for usual_s in (QUICK_S, SLOW_S))
    skills = filter(None, (_skill_in(model, record, blend, task_s, reading_s) for task_s in lengths))
    return max(
        skills, key=lambda skill: min(skill.total_separation, AMPLE) ** 2 / (reading_s + skill.task_s), default=None
    )


def _skill_in(model: Model, record: HeldOutScores, blend: Blend, task_s: float, reading_s: float) -> Skill | None:
    spans, windows, n_tasks = phase_spans(model.manifest, task_s), Windows(record), len(model.tasks)
    heads, (first_s, last_s) = blend.heads(record.by_expert), spans[HOLD]
    counted = (record.roles != UNUSABLE) & (record.times >= first_s - 1e-6) & (record.times <= last_s + 1e-6)
    trials = np.unique(windows.trial[counted])
    labels, holds, phases = record.labels[trials], windows.trial_means(heads, counted), blend.own_phases(record)[trials]
    # Of a pause only as much is taken as of a task, since a longer mean would vary less.
    rests = windows.trial_means(
        heads, windows.rest & (counted | (record.times <= 0) & (record.times >= first_s - last_s))
    )
    sides, shares = [labels == side for side in range(max(n_tasks, 2))], blend.phase_shares
    during = [(shares[ONSET] * phases[:, ONSET] + shares[HOLD] * holds)[side] for side in sides]
    after = [phases[side & (record.seen[trials, REBOUND] > 0), REBOUND] for side in sides]
    if n_tasks == 1 and sides[1].sum() < FEWEST_TRIALS:  # rest was never cued, so the pauses stand in for it
        during, shares = [holds[sides[0]], rests], np.outer(HOLD_ONLY, np.ones(2))
    if (fewest := min(map(len, during))) < FEWEST_TRIALS:
        return None
    centre, spread, separation = map(np.array, zip(_contrast(during), _contrast(after), strict=True))
    # A short reading holds less of the rebound than the record does, so its mean varies more.
    opens_s, closes_s = spans[REBOUND] - task_s - [model.manifest.timing.window_s, 0]
    precision = np.array([1, math.sqrt((min(reading_s, closes_s) - opens_s) / (closes_s - opens_s))])
    swing, swing_spread = 0.0, 1.0
    if n_tasks > 1 and model.manifest.knows_rest and len(rests) >= FEWEST_TRIALS:
        active, resting = holds[labels < n_tasks, ACTIVE], rests[:, ACTIVE]
        swing_spread = math.sqrt(active.var() + resting.var() + 1e-12)
        swing = SWING_SHARE * (max(active.mean() - resting.mean(), 0.0) + swing_spread)
    return Skill(centre, spread / precision, separation * precision, fewest, swing, swing_spread, task_s, spans, shares)


def _contrast(heads: list[np.ndarray]) -> tuple[np.ndarray, float, float]:
    """Return the centre, spread and separation of the scores. Each side has an array, (trials, heads)."""
    if min(map(len, heads)) < FEWEST_TRIALS:
        return np.zeros(len(heads)), 1.0, 0.0
    sides = [side_scores(side) for side in heads]
    means, dimensions = np.array([scores.mean(axis=0) for scores in sides]), len(sides) - 1
    squares = sum(((scores - mean) ** 2).sum() for scores, mean in zip(sides, means, strict=True))
    spread = math.sqrt(squares / sum(len(scores) - 1 for scores in sides) / dimensions + 1e-12)
    return means.mean(axis=0), spread, max(float(np.trace(means)) * math.sqrt(2) / dimensions / spread, 0.0)
