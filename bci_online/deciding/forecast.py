"""How long a sure yes or no takes, by putting the question to simulated versions of the person."""

import math

import numpy as np

from ..base.messages import State
from ..model.manifest import Manifest
from .choice import Choice
from .choice_request import read_choice
from .skill import Skill
from .versions import Versions

QUESTIONS = 25
HOP_S = 0.5  # coarser than a model's, which makes it quick
LONGEST_S = 90.0


def forecast_s(manifest: Manifest, skill: Skill) -> float | None:
    """The median; None if most choices take over LONGEST_S or end without an answer."""
    coarse = manifest.model_copy(update={"timing": manifest.timing.model_copy(update={"hop_s": HOP_S})})
    rng = np.random.default_rng(1)
    seconds = np.median([_ask(coarse, skill, version, rng) for version in Versions(skill).means[:QUESTIONS]])
    return float(seconds) if math.isfinite(seconds) else None


def _ask(manifest: Manifest, skill: Skill, version: np.ndarray, rng: np.random.Generator) -> float:
    def window(side: int) -> list[float]:
        heads = skill.centre + skill.spread * rng.normal(version[side])
        return [*np.exp(heads[:-1] - heads[:-1].max()), 0.5 + 0.5 * math.tanh(heads[-1] / 2)]

    choice, coming = Choice(read_choice(["yes", "no"]), manifest, skill), [window(-1)]
    choice.follow(State.DECODING)
    for _ in range(round(LONGEST_S / HOP_S)):
        topic, fields = choice.step(coming.pop(0)) or ("", {})
        if topic == "choice":
            return fields["seconds"] if fields["option"] else math.inf
        if topic == "round":
            side = ["yes" in dealt for dealt in fields["sides"].values()].index(True)
            coming = [window(-1)] * round(fields["reading_s"] / HOP_S)
            coming += [window(side)] * math.ceil(fields["seconds"] / HOP_S)
    return math.inf
