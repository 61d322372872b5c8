"""Sham feedback: the engine decodes simulated EEG that follows the cues, while its monitor checks the real EEG.

This is the only substitution. Scores, commands, trials, bursts, rhythms and the model that learns all lie behind it.
"""

from dataclasses import dataclass, field

import numpy as np

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.daemon.setup import Setup
from bci_online.engine.engine import Engine
from bci_online.engine.monitor import Monitor
from bci_online.numerics.lanes import padded
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson

from .design import Design

# The hit rates of people, and of one person's sittings, differ. A sham in which they did not would stand out.
PERSON_SPREAD, SITTING_SPREAD = 0.1, 0.05
# The simulated person needs about this much skill for each unit of hit rate above one half, and twice that to raise a
# rhythm. It sets the staircase's start and its step.
SKILL_FOR_HITS = {"decoder": 2.0, "mu": 3.0, "beta": 3.0, "bursts": 5.0}
STEP = 0.07


class Surrogate:
    """Set `task` to what is cued, and report each outcome to `follow`. Only if `is_shown` is it decoded.

    It is computed in both groups, so that neither the load nor the latency gives the group away.
    """

    def __init__(self, design: Design, person: int, sitting: int, part: int) -> None:
        self.task: str | None = None
        self.is_shown = False
        self._head, self._day = person, np.random.default_rng([person, sitting, part])
        offset = np.random.default_rng(person).uniform(-PERSON_SPREAD, PERSON_SPREAD)
        offset += np.random.default_rng([person, sitting]).uniform(-SITTING_SPREAD, SITTING_SPREAD)
        self.target = float(np.clip(design.sham_hit_rate + offset, 0.5, 0.97))
        self._level = self.target - 0.5
        self._gain = SKILL_FOR_HITS[design.feedback] * (-2 if design.direction == "raise" else 1)
        self._person: SimulatedPerson | None = None

    def follow(self, hit: bool) -> None:
        """Take one step of a weighted up-down staircase, which settles where the hit rate is the target."""
        self._level = min(max(self._level + STEP * (self.target - hit), 0.0), CLEAR / abs(self._gain))

    def attach(self, engine: Engine) -> None:
        model = engine.model
        if not (self._person and (self._person.channels, self._person.rate) == (list(model.channels), model.rate)):
            self._person = SimulatedPerson(int(self._day.integers(2**32)), model.rate, model.channels, head=self._head)
        person, conditioned = self._person, Monitor(model.channels, model.rate, model.manifest.timing, scale=1.0)
        buffer = padded((max(model.hop_sizes), len(model.channels)))

        def next_hop(n_samples: int) -> Monitor:
            person.skill = self._gain * self._level
            buffer[:n_samples, : len(person.channels)] = person.generate(n_samples, self.task)
            conditioned.process(buffer[:n_samples])
            return conditioned if self.is_shown else engine.monitor

        engine.substitute = next_hop


@dataclass(frozen=True)
class BlindSetup(Setup):
    """A setup whose every engine has the surrogate attached."""

    surrogate: Surrogate = field(kw_only=True)

    def engine(self, layout: StreamLayout | None = None) -> Engine:
        engine = super().engine(layout)
        self.surrogate.attach(engine)
        return engine
