"""How long a sure yes or no takes, by putting the question to simulated versions of the person."""

import numpy as np

from ..base.messages import State
from ..model.manifest import Manifest
from .choice import Choice
from .choice_request import read_choice
from .skill import Skill, plausible_versions

QUESTIONS = 31


def forecast_s(manifest: Manifest, skill: Skill) -> float | None:
    """The median; None if most choices end without an answer."""
    rng = np.random.default_rng(1)
    seconds = np.median([_ask(manifest, skill, version, rng) for version in plausible_versions(skill, rng)[:QUESTIONS]])
    return float(seconds) if np.isfinite(seconds) else None


def _ask(manifest: Manifest, skill: Skill, version: np.ndarray, rng: np.random.Generator) -> float:
    choice, probabilities = Choice(read_choice(["yes", "no"]), manifest, skill), np.full(len(version), 0.5)
    choice.follow(State.DECODING)
    while True:
        topic, fields = choice.step(probabilities.tolist()) or ("", {})
        if topic == "choice":
            return fields["seconds"] if fields["option"] else np.inf
        if topic == "round":
            side = ["yes" in dealt for dealt in fields["sides"].values()].index(True)
            heads = skill.centre + skill.spread * rng.normal(version[side])
            probabilities = np.append(np.exp(heads[:-1] - heads[:-1].max()), 0.5 + 0.5 * np.tanh(heads[-1] / 2))
